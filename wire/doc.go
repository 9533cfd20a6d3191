// Package wire serves an [exec.Executor] over version 3.0 of PostgreSQL's protocol.
//
// It promises that no write is acknowledged before it is durable, that nothing runs for a client before it has
// logged in, that a result of ordinary size leaves in one write
// to the socket, and that nothing a client sends can stop the server or make it hold memory for bytes that never
// arrive. The methods of a [Server] may be called from any goroutine.
//
// Its exported names are meant for users who serve an embedded database to PostgreSQL's clients.
//
// # What psql-wire does, and what is done here
//
// psql-wire accepts connections, reads the startup packet, negotiates the version, routes cancel requests and runs
// each connection's read loop. It sees a connection only through a shim (see shim.go), which buffers what it writes
// and feeds it Sync, Flush and Terminate. The shim does TLS and logins, and answers the other messages itself.
// The library's handlers for them panic on a negative length, drop the connection on an unknown statement, close portals that are in use, fix a
// query's columns before it runs, cannot send notices or error positions, and box every value.
//
// The shim relies on two habits of the pinned version of the library, which the message traces in the tests check:
// it writes one whole message at a time, and it calls ReadByte once for each message that it reads.
package wire
