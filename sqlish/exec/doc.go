// Package exec runs tidal-pg statements against an engine, on behalf of one client connection at a time.
//
// A statement is parsed and bound to the schema once and may then run any number of times; it binds itself again
// when its table changes. Writes are staged until their transaction, pipeline or multi-statement query ends, and
// a statement that fails stages nothing. Every error returned is a [*schema.Error].
//
// An [Executor] may be used by any number of goroutines. A [Conn], and the statements and results that it makes,
// belong to one goroutine at a time.
//
// # Names for users
//
// A program that runs statements without a server needs [New], [Executor.Connect] or [Executor.ConnectAs] with a
// [Client] of its own, and then [Conn.Parse] or [Conn.Prepare], [Conn.Execute], [Conn.Sync] and [Conn.Close], with
// [Statement], [Result] and [Column]. A Client is handed a [Severity] and a [CopySpec]. [NewObserved] and [Observer]
// serve metrics, [Executor.LimitSelects] bounds SELECT, and [Executor.Close] frees its memory.
// [Executor.Supervise] sets the default timeout and the slow log. The other exported names
// are there for the package wire. They keep working, but are not meant for other programs.
//
// # Layout
//
// This package keeps the connection, its transaction and the life of a statement: statement.go parses it, plan.go
// binds it to a plan, and execute.go begins, runs and ends it. The work is done under internal, where a package
// imports only those on the lines below its own, and none knows a Conn:
//
//	selection           SELECT and the relations that it can name
//	ddl, listing        the schema statements; SHOW TABLES and its like
//	ranking, write      RETRIEVE and SEARCH; INSERT, UPDATE, DELETE and SIGNAL
//	relation, cursor    a table and its companions; DECLARE's cursors
//	bind, setting       expressions, types and options; SET and SHOW
//	library             the part of SELECT's functions that other statements have
//	activity            what each connection is doing, and how each shape of statement has fared
//	advisory            advisory locks
//	rights, result      who may do what; rows and command tags
//	fault               the place of an error in the text
package exec
