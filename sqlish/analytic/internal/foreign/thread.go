// Package foreign runs C and C++ code so that it cannot take the process down with it.
//
// Such code runs on a [Thread], whose stack is large whatever ulimit -s says, and whose C++ allocations are counted as
// they are made. An allocation that is refused throws, which bounds memory exactly, and also stops work that looks at no
// interrupt flag, such as planning. Linking the package gives all other threads small stacks, and has malloc return
// what is freed to the system.
//
// A Thread serves one goroutine at a time, but any may halt it.
package foreign

/*
#cgo CXXFLAGS: -std=c++17
#cgo linux LDFLAGS: -Wl,--wrap=duckdb_je_malloc -Wl,--wrap=duckdb_je_realloc -Wl,--wrap=duckdb_je_free
#include "foreign.h"
*/
import "C"

import (
	"errors"
	"runtime"
	"runtime/cgo"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// ErrStranded says that a thread met an exception that nothing could catch. It never goes on, so it keeps its memory
// and its locks, and must not be used or released.
var ErrStranded = errors.New("an exception could not be caught")

// CountsBuffers reports whether a thread counts DuckDB's buffers too, and not only what C++ allocates with new.
const CountsBuffers = runtime.GOOS == "linux"

const maxIdleThreads = 8

var idle = make(chan *Thread, maxIdleThreads)

// Thread is a thread of the system.
type Thread struct {
	c    *C.tidal_thread
	work chan func()
	done chan error
	lend func(bytes int64) int64
}

// Take returns an idle thread. When it needs some bytes more than it was given, it calls lend, which returns at least
// as many or else zero. Memory is refused only to code that has called tidal_set_refusable.
func Take(lend func(bytes int64) int64) (*Thread, error) {
	var t *Thread
	select {
	case t = <-idle:
	default:
		t = &Thread{work: make(chan func(), 1), done: make(chan error, 1)}
		handle := cgo.NewHandle(t)
		if t.c = C.tidal_start(C.uintptr_t(handle)); t.c == nil {
			handle.Delete()
			return nil, schema.Errorf(schema.OutOfMemory, "out of memory: the system has no room for another thread").
				WithHint("Run fewer SELECTs at once, or raise the process's limits.")
		}
	}
	t.c.meter, t.lend = C.tidal_meter{}, lend
	return t, nil
}

// Start calls work on the thread. The channel gives nil once work has returned, or else why it never will.
func (t *Thread) Start(work func()) <-chan error {
	t.work <- work
	C.tidal_wake(t.c)
	return t.done
}

// Halt refuses the thread's allocations from now until it is released.
func (t *Thread) Halt() { C.tidal_halt(t.c) }

// TooDeep reports whether the thread was halted for the depth of its stack. It must be idle, or be the caller.
func (t *Thread) TooDeep() bool { return t.c.meter.halted == C.TIDAL_TOO_DEEP }

// Release gives up an idle thread. With trim, which takes a moment, what it has freed goes back to the system.
func (t *Thread) Release(trim bool) {
	t.lend = nil
	if !trim && t.c.meter.deep == 0 {
		select {
		case idle <- t:
			return
		default:
		}
	}
	handle := cgo.Handle(t.c.handle)
	C.tidal_retire(t.c)
	handle.Delete()
}

func threadOf(handle C.uintptr_t) *Thread { return cgo.Handle(handle).Value().(*Thread) }

//export tidalWork
func tidalWork(handle C.uintptr_t) {
	t := threadOf(handle)
	var err error
	defer func() {
		if cause := recover(); cause != nil {
			err = schema.Errorf(schema.Internal, "SELECT failed: %v", cause)
		}
		t.done <- err
	}()
	(<-t.work)()
}

//export tidalLend
func tidalLend(handle C.uintptr_t, bytes C.int64_t) C.int64_t {
	return C.int64_t(threadOf(handle).lend(int64(bytes)))
}

//export tidalStrand
func tidalStrand(handle C.uintptr_t) {
	threadOf(handle).done <- ErrStranded
	select {}
}
