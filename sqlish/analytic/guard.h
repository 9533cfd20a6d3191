#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// These call the functions of DuckDB's that have the same names. They return TIDAL_THREW in place of an exception.
enum { TIDAL_THREW = -1 };
int tidal_prepare(void *connection, const char *query, void **prepared);
int tidal_pending_prepared_streaming(void *prepared, void **pending);
int tidal_pending_execute_task(void *pending);
int tidal_execute_pending(void *pending, void *result);
int tidal_fetch_chunk(void *result, void **chunk);
int tidal_assign_string(void *vector, uint64_t index, const char *text, uint64_t length);
int tidal_resize_list(void *vector, uint64_t size);

// These call Go's functions of the same names, in which no allocation is refused.
void tidal_bind_scan(void *);
void tidal_open_scan(void *);
void tidal_fill_scan(void *, void *);
void tidal_call_function(void *, void *, void *);

#ifdef __cplusplus
}
#endif
