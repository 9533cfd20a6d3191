package analytic

/*
#include "guard.h"

void tidalRelease(void *);

static inline void *handle_as_pointer(uintptr_t handle) { return (void *)handle; }
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime/cgo"
	"unsafe"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// scanFunction is the table function behind every relation. Its arguments are the handle of an execution and the
// number of one of its scans.
const scanFunction = "tidal_scan"

// lend returns a pointer that stands for value until DuckDB passes it to tidalRelease.
func lend[T any](value *T) unsafe.Pointer {
	return C.handle_as_pointer(C.uintptr_t(cgo.NewHandle(value)))
}

func borrowed[T any](pointer unsafe.Pointer) *T { return cgo.Handle(pointer).Value().(*T) }

//export tidalRelease
func tidalRelease(pointer unsafe.Pointer) { cgo.Handle(pointer).Delete() }

// executionOf returns nil for a number that is not the handle of one.
func executionOf(handle int64) *execution {
	defer func() { _ = recover() }() // a stale handle panics
	e, _ := cgo.Handle(handle).Value().(*execution)
	return e
}

func registerScan(conn *connection) error {
	f := duckdb.CreateTableFunction()
	defer duckdb.DestroyTableFunction(&f)
	duckdb.TableFunctionSetName(f, scanFunction)
	withType(schema.Int8, func(t duckdb.LogicalType) {
		duckdb.TableFunctionAddParameter(f, t)
		duckdb.TableFunctionAddParameter(f, t)
	})
	duckdb.TableFunctionSupportsProjectionPushdown(f, true)
	duckdb.TableFunctionSetBind(f, C.tidal_bind_scan)
	duckdb.TableFunctionSetInit(f, C.tidal_open_scan)
	duckdb.TableFunctionSetFunction(f, C.tidal_fill_scan)
	if duckdb.RegisterTableFunction(conn.handle, f) == duckdb.StateError {
		return errors.New("the table function was refused")
	}
	return nil
}

//export tidalBindScan
func tidalBindScan(pointer unsafe.Pointer) {
	info := duckdb.BindInfo{Ptr: pointer}
	argument := func(i duckdb.IdxT) int64 {
		v := duckdb.BindGetParameter(info, i)
		defer duckdb.DestroyValue(&v)
		return duckdb.GetInt64(v)
	}
	e, number := executionOf(argument(0)), argument(1)
	bound := e != nil && e.attempt(func() error {
		s := &scan{execution: e, columns: e.Query.Scans[number].Relation.Columns, source: &e.Sources[number]}
		for i, column := range s.columns {
			withType(column.Type, func(t duckdb.LogicalType) { duckdb.BindAddResultColumn(info, fmt.Sprint("c", i), t) })
		}
		duckdb.BindSetCardinality(info, duckdb.IdxT(s.source.Rows), false)
		duckdb.BindSetBindData(info, lend(s), C.tidalRelease)
		return nil
	})
	if !bound {
		duckdb.BindSetError(info, callbackFailed)
	}
}

//export tidalOpenScan
func tidalOpenScan(pointer unsafe.Pointer) {
	info := duckdb.InitInfo{Ptr: pointer}
	s := borrowed[scan](duckdb.InitGetBindData(info))
	opened := s.execution.attempt(func() error {
		wanted := make([]int, duckdb.InitGetColumnCount(info))
		for i := range wanted {
			// DuckDB asks for a column that is not there when it only counts rows.
			wanted[i] = int(min(duckdb.InitGetColumnIndex(info, duckdb.IdxT(i)), duckdb.IdxT(len(s.columns))))
		}
		return s.execution.fenced(func() error {
			duckdb.InitSetInitData(info, lend(s.open(wanted)), C.tidalRelease)
			return nil
		})
	})
	if !opened {
		duckdb.InitSetError(info, callbackFailed)
	}
}

//export tidalFillScan
func tidalFillScan(pointer, output unsafe.Pointer) {
	info := duckdb.FunctionInfo{Ptr: pointer}
	p := borrowed[pass](duckdb.FunctionGetInitData(info))
	fill := func() error { return p.fill(duckdb.DataChunk{Ptr: output}) }
	if !p.execution.attempt(func() error { return p.execution.fenced(fill) }) {
		duckdb.FunctionSetError(info, callbackFailed)
	}
}

func registerFunctions(conn *connection, functions []dialect.GoFunction) error {
	overloads := make(map[string][]*dialect.GoFunction)
	for i, f := range functions {
		overloads[f.Name] = append(overloads[f.Name], &functions[i])
	}
	for name, group := range overloads {
		if !registerOverloads(conn, name, group) {
			return fmt.Errorf("the function %s was refused", name)
		}
	}
	return nil
}

func registerOverloads(conn *connection, name string, overloads []*dialect.GoFunction) bool {
	set := duckdb.CreateScalarFunctionSet(name)
	defer duckdb.DestroyScalarFunctionSet(&set)
	for _, def := range overloads {
		f := duckdb.CreateScalarFunction()
		duckdb.ScalarFunctionSetName(f, name)
		for _, arg := range append([]schema.Type{schema.Int8}, def.Args...) {
			withType(arg, func(t duckdb.LogicalType) { duckdb.ScalarFunctionAddParameter(f, t) })
		}
		withType(def.Result, func(t duckdb.LogicalType) { duckdb.ScalarFunctionSetReturnType(f, t) })
		duckdb.ScalarFunctionSetSpecialHandling(f) // of NULL
		duckdb.ScalarFunctionSetExtraInfo(f, lend(def), C.tidalRelease)
		duckdb.ScalarFunctionSetFunction(f, C.tidal_call_function)
		state := duckdb.AddScalarFunctionToSet(set, f)
		duckdb.DestroyScalarFunction(&f)
		if state == duckdb.StateError {
			return false
		}
	}
	return duckdb.RegisterScalarFunctionSet(conn.handle, set) == duckdb.StateSuccess
}

//export tidalCallFunction
func tidalCallFunction(pointer, input, output unsafe.Pointer) {
	info, chunk := duckdb.FunctionInfo{Ptr: pointer}, duckdb.DataChunk{Ptr: input}
	if duckdb.DataChunkGetSize(chunk) == 0 {
		return
	}
	def := borrowed[dialect.GoFunction](duckdb.ScalarFunctionGetExtraInfo(info))
	e := executionOf(*(*int64)(duckdb.VectorGetData(duckdb.DataChunkGetVector(chunk, 0))))
	if e == nil || !e.attempt(func() error { return e.call(def, chunk, openVector(duckdb.Vector{Ptr: output})) }) {
		duckdb.ScalarFunctionSetError(info, callbackFailed)
	}
}
