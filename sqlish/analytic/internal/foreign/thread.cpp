#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <exception>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "foreign.h"

extern "C" void tidalWork(uintptr_t);
extern "C" void tidalStrand(uintptr_t);

thread_local tidal_thread *tidal_self;

namespace {

#ifdef __linux__
// Linux leaves a mapping that is marked as a stack out of RLIMIT_DATA, so this one costs only the pages that are touched.
const int stack_flags = MAP_PRIVATE | MAP_ANON | MAP_NORESERVE | MAP_STACK | MAP_GROWSDOWN;
#else
const int stack_flags = MAP_PRIVATE | MAP_ANON;
#endif
const size_t guard_bytes = 1 << 20;

std::terminate_handler usual_terminate;

// An exception that leaves a destructor cannot be caught, and its thread can never go on. The process can.
void strand() {
	if (tidal_self) {
		tidalStrand(tidal_self->handle);
	}
	usual_terminate();
}

// This runs before Go starts its first thread.
__attribute__((constructor)) void configure_process() {
	usual_terminate = std::set_terminate(strand);
#ifdef __GLIBC__
	// Goroutines have stacks of their own, so Go's threads need room only for the scheduler and shallow calls into C.
	pthread_attr_t attributes;
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, 256 << 10);
	pthread_setattr_default_np(&attributes);
	pthread_attr_destroy(&attributes);

	// A fixed threshold keeps large blocks in mappings of their own, which free unmaps.
	mallopt(M_MMAP_THRESHOLD, 128 << 10);
	mallopt(M_TRIM_THRESHOLD, 2 << 20);
	// Only the first arena ever unmaps what it has grown by, and only if no fast bin pins its end.
	rlimit data;
	if (getrlimit(RLIMIT_DATA, &data) == 0 && data.rlim_cur != RLIM_INFINITY) {
		mallopt(M_ARENA_MAX, 1);
		mallopt(M_MXFAST, 0);
	}
#endif
}

void *serve(void *argument) {
	tidal_thread *t = tidal_self = static_cast<tidal_thread *>(argument);
	for (;;) {
		pthread_mutex_lock(&t->mutex);
		while (!t->has_work && !t->retired) {
			pthread_cond_wait(&t->woken, &t->mutex);
		}
		bool retired = t->retired;
		t->has_work = 0;
		pthread_mutex_unlock(&t->mutex);
		if (retired) {
			tidal_self = nullptr;
			return nullptr;
		}
		tidalWork(t->handle);
	}
}

void raise_flag(tidal_thread *t, int *flag) {
	pthread_mutex_lock(&t->mutex);
	*flag = 1;
	pthread_mutex_unlock(&t->mutex);
	pthread_cond_signal(&t->woken);
}

void discard(tidal_thread *t) {
	if (t->stack != MAP_FAILED) {
		munmap(t->stack, TIDAL_STACK_BYTES);
	}
	pthread_cond_destroy(&t->woken);
	pthread_mutex_destroy(&t->mutex);
	free(t);
}

} // namespace

tidal_thread *tidal_start(uintptr_t handle) {
	auto t = static_cast<tidal_thread *>(calloc(1, sizeof(tidal_thread)));
	if (!t) {
		return nullptr;
	}
	t->handle = handle;
	pthread_mutex_init(&t->mutex, nullptr);
	pthread_cond_init(&t->woken, nullptr);
	t->stack = static_cast<char *>(mmap(nullptr, TIDAL_STACK_BYTES, PROT_READ | PROT_WRITE, stack_flags, -1, 0));
	pthread_attr_t attributes;
	pthread_attr_init(&attributes);
	bool started = t->stack != MAP_FAILED && mprotect(t->stack, guard_bytes, PROT_NONE) == 0 &&
		pthread_attr_setstack(&attributes, t->stack + guard_bytes, TIDAL_STACK_BYTES - guard_bytes) == 0 &&
		pthread_create(&t->id, &attributes, serve, t) == 0;
	pthread_attr_destroy(&attributes);
	if (!started) {
		discard(t);
		return nullptr;
	}
	return t;
}

void tidal_wake(tidal_thread *t) { raise_flag(t, &t->has_work); }

void tidal_retire(tidal_thread *t) {
	raise_flag(t, &t->retired);
	pthread_join(t->id, nullptr);
	discard(t);
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}
