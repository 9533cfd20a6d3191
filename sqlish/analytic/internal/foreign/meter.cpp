// Every C++ allocation of the process comes through here. Those of other threads than ours go straight to malloc.

#include <stdlib.h>

#include <exception>
#include <new>

#ifdef __APPLE__
#include <malloc/malloc.h>
#define malloc_usable_size malloc_size
#else
#include <malloc.h>
#endif

#include "foreign.h"

extern "C" int64_t tidalLend(uintptr_t, int64_t);

namespace {

const int64_t grace_bytes = 1 << 20;
const int64_t deep_bytes = 1 << 20;
// What malloc keeps in front of each block.
const int64_t header_bytes = 8;

void halt(tidal_meter *m, int reason) { __atomic_store_n(&m->halted, reason, __ATOMIC_RELAXED); }

bool admit(size_t size) {
	tidal_thread *t = tidal_self;
	if (!t || !t->meter.refusable) {
		return true;
	}
	if (size > INT64_MAX / 2) {
		return false;
	}
	tidal_meter *m = &t->meter;
	int64_t bytes = size;
	// A recursion allocates as it goes, so this stops it with half of the stack left for taking apart what it has built.
	int64_t depth = t->stack + TIDAL_STACK_BYTES - static_cast<char *>(__builtin_frame_address(0));
	if (depth > deep_bytes) {
		m->deep = 1;
		if (depth > TIDAL_STACK_BYTES / 2) {
			halt(m, TIDAL_TOO_DEEP);
		}
	}
	if (__atomic_load_n(&m->halted, __ATOMIC_RELAXED) == TIDAL_RUNNING) {
		if (m->used + bytes > m->granted) {
			m->granted += tidalLend(t->handle, m->used + bytes - m->granted);
		}
		if (m->used + bytes <= m->granted) {
			return true;
		}
		halt(m, TIDAL_STOPPED);
	}
	if (bytes <= m->grace || std::uncaught_exceptions() > 0) {
		m->grace -= bytes;
		return true;
	}
	m->grace = grace_bytes;
	return false;
}

void *count(void *block, int sign) {
	if (block && tidal_self) {
		tidal_self->meter.used += sign * (int64_t(malloc_usable_size(block)) + header_bytes);
	}
	return block;
}

void *allocate(size_t size) { return admit(size) ? count(malloc(size ? size : 1), 1) : nullptr; }

void release(void *block) { free(count(block, -1)); }

} // namespace

void tidal_halt(tidal_thread *t) { halt(&t->meter, TIDAL_STOPPED); }

int tidal_set_refusable(int refusable) {
	if (!tidal_self) {
		return 0;
	}
	int was = tidal_self->meter.refusable;
	tidal_self->meter.refusable = refusable;
	return was;
}

// The standard library builds the forms for arrays, and those that do not throw, on these.
void *operator new(size_t size) {
	void *block = allocate(size);
	if (!block) {
		throw std::bad_alloc();
	}
	return block;
}

void operator delete(void *block) noexcept { release(block); }

void operator delete(void *block, size_t) noexcept { release(block); }

// On Linux the linker sends DuckDB's buffers here in place of its jemalloc, which never unmaps what it has freed.
extern "C" {

void *__wrap_duckdb_je_malloc(size_t size) { return allocate(size); }

void __wrap_duckdb_je_free(void *block) { release(block); }

void *__wrap_duckdb_je_realloc(void *block, size_t size) {
	if (!admit(size)) {
		return nullptr;
	}
	void *moved = realloc(count(block, -1), size ? size : 1);
	count(moved ? moved : block, 1);
	return moved;
}
}
