package analytic

/*
#cgo CXXFLAGS: -std=c++17
#include "guard.h"
*/
import "C"

import (
	"unsafe"

	duckdb "github.com/duckdb/duckdb-go-bindings"
)

// An exception cannot pass through Go, so each call that can allocate much is made from C++, which catches it. Only
// within these calls does a thread refuse memory.

// threw is the message for an exception that DuckDB let out. Only a failed allocation does that.
const threw = "Out of Memory Error: an allocation failed"

// outcome returns the message of a call that has failed, or "".
func outcome(state, failed C.int, message func() string) string {
	switch state {
	case C.TIDAL_THREW:
		return threw
	case failed:
		if text := message(); text != "" {
			return text
		}
		return threw
	default:
		return ""
	}
}

// handles are what DuckDB holds for one statement. Its methods return DuckDB's message if they fail, or else "".
type handles struct {
	prepared duckdb.PreparedStatement
	pending  duckdb.PendingResult
	result   duckdb.Result
	chunk    duckdb.DataChunk
}

// prepare takes a text that ends in a zero byte.
func (h *handles) prepare(conn *connection, sql string) string {
	state := C.tidal_prepare(conn.handle.Ptr, (*C.char)(unsafe.Pointer(unsafe.StringData(sql))), &h.prepared.Ptr)
	return outcome(state, C.int(duckdb.StateError), func() string { return duckdb.PrepareError(h.prepared) })
}

func (h *handles) begin() string {
	state := C.tidal_pending_prepared_streaming(h.prepared.Ptr, &h.pending.Ptr)
	return outcome(state, C.int(duckdb.StateError), func() string { return duckdb.PendingError(h.pending) })
}

// work does one task, and reports whether the first rows are ready.
func (h *handles) work() (ready bool, message string) {
	state := C.tidal_pending_execute_task(h.pending.Ptr)
	// There is no task while the buffer of rows is full.
	ready = state == C.int(duckdb.PendingStateResultReady) || state == C.int(duckdb.PendingStateNoTasksAvailable)
	return ready, outcome(state, C.int(duckdb.PendingStateError), func() string { return duckdb.PendingError(h.pending) })
}

func (h *handles) openResult() string {
	state := C.tidal_execute_pending(h.pending.Ptr, unsafe.Pointer(&h.result))
	return outcome(state, C.int(duckdb.StateError), func() string { return duckdb.ResultError(&h.result) })
}

// fetch sets the chunk, which is nil at the end.
func (h *handles) fetch() string {
	switch {
	case C.tidal_fetch_chunk(unsafe.Pointer(&h.result), &h.chunk.Ptr) == C.TIDAL_THREW:
		return threw
	case h.chunk.Ptr == nil:
		return duckdb.ResultError(&h.result)
	default:
		return ""
	}
}

func (h *handles) destroy() {
	duckdb.DestroyDataChunk(&h.chunk)
	duckdb.DestroyResult(&h.result)
	duckdb.DestroyPending(&h.pending)
	duckdb.DestroyPrepare(&h.prepared)
}

func assignString(v duckdb.Vector, i int, s string) error {
	if C.tidal_assign_string(v.Ptr, C.uint64_t(i), (*C.char)(unsafe.Pointer(unsafe.StringData(s))), C.uint64_t(len(s))) != 0 {
		return errOutOfMemory()
	}
	return nil
}

func resizeList(v duckdb.Vector, size duckdb.IdxT) error {
	if C.tidal_resize_list(v.Ptr, C.uint64_t(size)) != 0 {
		return errOutOfMemory()
	}
	return nil
}
