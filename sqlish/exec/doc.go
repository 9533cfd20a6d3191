// Package exec runs tidal-pg statements against an engine, on behalf of one client connection at a time.
//
// A statement is parsed and bound to the schema once and may then run any number of times; it binds itself again
// when its table changes. Writes are staged until their transaction, pipeline or multi-statement query ends, and
// a statement that fails stages nothing. Every error returned is a [*schema.Error].
//
// An [Executor] may be used by any number of goroutines. A [Conn], and the statements and results that it makes,
// belong to one goroutine at a time.
package exec
