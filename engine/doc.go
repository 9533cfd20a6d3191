// Package engine is the database as a Go library: a log, a state machine in memory, and a store of checkpoints.
//
// Every name of this package is meant for users, and so are the values, definitions and errors of package schema, the
// syntax tree of package expr, and the queries, plans and results of package rank. The other packages under engine are
// its parts: their exported names stay for compatibility, and no program should need them.
//
// A DB is safe for concurrent use. A [Tx] serves one goroutine at a time. Errors that a user can act on are
// [*schema.Error].
//
// # A write
//
// A Tx stages its writes as one record. Only once that record is durable in the log is it applied to memory, and only
// then acknowledged. Applying a record reads no clock and no setting, and is where conflicts are decided, so recovery is
// nothing but applying the same records again to the last checkpoint.
//
// # Locks
//
// Package internal/state owns all locking of the tables. A goroutine that holds several locks takes them in this order:
//
//  1. The checkpoint lock, in internal/checkpoint, lets one checkpoint run at a time. A commit holds it
//     if a checkpoint beside it would take too much memory.
//  2. The writer's turn, taken by State.Write, is held by whoever changes the state: the log's goroutine, a checkpoint
//     as it starts and ends, a digest, and upkeep. Its holder may read anything. No read ever needs it.
//  3. Each table has a door. The writer closes it while it changes that table in place, and readers of that table wait.
//     Only the writer ever closes one, so it may close several in any order. A mutex guards the door for a few
//     instructions at a time.
//  4. The sessions with their counts of refused signals, the rate limiter, the memory budget and each vector
//     index have locks of their own.
//     Their holders take none of the locks above.
//
// A read holds no lock while it runs. The slots of the gate, in package load, only share out the processors: the writer
// never waits for one.
//
// # The life of a snapshot
//
// A table has one current version. A read counts itself into that version as it passes the door, and out again when it
// is done. Before a change, the writer closes the door and waits for the count to reach zero, but for 10 ms at most,
// and not at all for a reader that has said it will be long. If a reader remains, the writer forks: the version is
// frozen and left to its readers, and the writer goes on in a new one. That frozen version is a snapshot.
//
// A fork copies no data. The two versions share their pages, and the writer copies a page before it first changes it.
// It stops doing so once the snapshot's last reader has left, and the garbage collector then frees the pages that only
// the snapshot had. A [Snapshot] that is never closed never leaves, so each page is copied once after it.
//
// A bulk commit forks first and keeps the door open, so readers go on in the snapshot until all of the commit can be
// shown, unless memory is too short for the copies. A checkpoint forks too, and writes from the snapshot.
package engine
