#include "guard.h"

extern "C" {

// As duckdb.h has them. It lies in another module, where the compiler cannot find it.
struct duckdb_result {
	uint64_t counts[3];
	void *pointers[3];
};
int duckdb_prepare(void *, const char *, void **);
int duckdb_pending_prepared_streaming(void *, void **);
int duckdb_pending_execute_task(void *);
int duckdb_execute_pending(void *, void *);
void *duckdb_fetch_chunk(duckdb_result);
void duckdb_unsafe_vector_assign_string_element_len(void *, uint64_t, const char *, uint64_t);
int duckdb_list_vector_reserve(void *, uint64_t);
int duckdb_list_vector_set_size(void *, uint64_t);

int tidal_set_refusable(int);

void tidalBindScan(void *);
void tidalOpenScan(void *);
void tidalFillScan(void *, void *);
void tidalCallFunction(void *, void *, void *);
}

namespace {

// Refusable says, while it lives, whether this thread's allocations may be refused.
struct Refusable {
	int was;
	explicit Refusable(bool is) : was(tidal_set_refusable(is)) {}
	~Refusable() { tidal_set_refusable(was); }
};

template <typename Call> int guarded(Call call) {
	Refusable refusable(true);
	try {
		return call();
	} catch (...) {
		return TIDAL_THREW;
	}
}

} // namespace

int tidal_prepare(void *connection, const char *query, void **prepared) {
	return guarded([=] { return duckdb_prepare(connection, query, prepared); });
}

int tidal_pending_prepared_streaming(void *prepared, void **pending) {
	return guarded([=] { return duckdb_pending_prepared_streaming(prepared, pending); });
}

int tidal_pending_execute_task(void *pending) {
	return guarded([=] { return duckdb_pending_execute_task(pending); });
}

int tidal_execute_pending(void *pending, void *result) {
	return guarded([=] { return duckdb_execute_pending(pending, result); });
}

int tidal_fetch_chunk(void *result, void **chunk) {
	return guarded([=] {
		*chunk = duckdb_fetch_chunk(*static_cast<duckdb_result *>(result));
		return 0;
	});
}

int tidal_assign_string(void *vector, uint64_t index, const char *text, uint64_t length) {
	return guarded([=] {
		duckdb_unsafe_vector_assign_string_element_len(vector, index, text, length);
		return 0;
	});
}

int tidal_resize_list(void *vector, uint64_t size) {
	return guarded([=] { return duckdb_list_vector_reserve(vector, size) || duckdb_list_vector_set_size(vector, size); });
}

void tidal_bind_scan(void *info) {
	Refusable refusable(false);
	tidalBindScan(info);
}

void tidal_open_scan(void *info) {
	Refusable refusable(false);
	tidalOpenScan(info);
}

void tidal_fill_scan(void *info, void *output) {
	Refusable refusable(false);
	tidalFillScan(info, output);
}

void tidal_call_function(void *info, void *input, void *output) {
	Refusable refusable(false);
	tidalCallFunction(info, input, output);
}
