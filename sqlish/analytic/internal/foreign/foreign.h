#ifndef TIDAL_FOREIGN_H
#define TIDAL_FOREIGN_H

#include <pthread.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Why a thread's allocations are refused.
enum { TIDAL_RUNNING, TIDAL_STOPPED, TIDAL_TOO_DEEP };

// tidal_meter counts what one thread has allocated, less what it has freed. Only halted is for other threads.
typedef struct {
	int64_t used, granted;
	// grace is what may still be allocated after a refusal, since reporting one takes memory too.
	int64_t grace;
	int halted;
	// refusable is set while an exception would be caught before it reaches Go.
	int refusable;
	// deep is set once much of the stack has been touched.
	int deep;
} tidal_meter;

typedef struct {
	tidal_meter meter;
	uintptr_t handle; // of the Go side
	char *stack;
	pthread_t id;
	pthread_mutex_t mutex;
	pthread_cond_t woken;
	int has_work, retired; // guarded by mutex
} tidal_thread;

enum { TIDAL_STACK_BYTES = 64 << 20 };

// tidal_start returns NULL if the system has no room for another thread.
tidal_thread *tidal_start(uintptr_t handle);
void tidal_wake(tidal_thread *);
void tidal_halt(tidal_thread *);
// tidal_retire ends an idle thread, and gives back to the system what it has freed.
void tidal_retire(tidal_thread *);

// tidal_set_refusable sets the calling thread's refusable, and returns what it was.
int tidal_set_refusable(int);

#ifdef __cplusplus
}

extern thread_local tidal_thread *tidal_self;
#endif

#endif
