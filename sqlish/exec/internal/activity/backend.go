// Package activity keeps what an operator sees of statements: what each connection is doing now, and how each shape of
// statement has fared. It also stops one connection's work on behalf of another.
//
// Nothing that it gives out holds a password or a bound value. To run a statement again takes no lock and allocates
// nothing. A [Backend] is written by its connection's goroutine alone; any number of goroutines may use the rest.
package activity

import (
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

// processStart lets a statement be timed by the monotonic clock alone, where time.Now would read the wall clock too.
var processStart = time.Now()

// Now returns the time in the form that a [Backend] takes.
func Now() time.Duration { return time.Since(processStart) }

// Peer is a client on the network. Its methods may be called from any goroutine, and none waits.
type Peer interface {
	Address() netip.AddrPort
	// MaxConnections is the limit of its server.
	MaxConnections() int
	// Progress reports whether the client is still owed an answer, and whether the server waits to read from it or
	// to write to it in the course of that.
	Progress() (busy, reading, writing bool)
	// Cancel ends the running statement, if there is one. Terminate ends the connection.
	Cancel()
	Terminate()
}

// Backend is one connection as others see it. Its exported fields are set before [Registry.Add].
type Backend struct {
	PID      int32
	Identity *rights.Identity
	Database string
	// Peer is nil for a connection that a program makes without a server.
	Peer Peer

	// The other times are told from these two readings of one moment, so that each always prints the same.
	startedAt time.Time
	started   time.Duration
	gone      chan struct{}

	application atomic.Pointer[string]
	query       atomic.Pointer[Query]
	// A statement is running while began is after ended.
	began, ended atomic.Int64
	// block is the transaction's status in the protocol, and blockBegan is set while that is not 'I'.
	block      atomic.Uint32
	blockBegan atomic.Int64
}

// SetApplication records application_name.
func (b *Backend) SetApplication(name string) { b.application.Store(&name) }

// Begin records that q starts to run, and returns the time. With nil, the last query goes on.
func (b *Backend) Begin(q *Query) time.Duration {
	if q != nil && b.query.Load() != q {
		b.query.Store(q)
	}
	now := Now()
	b.began.Store(max(int64(now), b.ended.Load()+1))
	return now
}

// End records that the statement is over, and returns the time.
func (b *Backend) End(status byte) time.Duration {
	b.setStatus(status)
	now := Now()
	b.ended.Store(max(int64(now), b.began.Load()))
	return now
}

func (b *Backend) setStatus(status byte) {
	previous := b.block.Load()
	if previous == uint32(status) {
		return
	}
	if previous == 'I' {
		b.blockBegan.Store(b.began.Load())
	}
	b.block.Store(uint32(status))
}

// Sighting is a backend at one moment. A time that does not apply is zero.
type Sighting struct {
	*Backend
	Application                                       string
	Address                                           netip.AddrPort
	Started, TransactionStart, QueryStart, StateStart time.Time
	// State and Wait are in PostgreSQL's words. Wait is empty unless the server waits for the client.
	State, Wait string
	// Query is the running statement or else the last, and nil before the first.
	Query *Query
}

var idleStates = map[uint32]string{'I': "idle", 'T': "idle in transaction", 'E': "idle in transaction (aborted)"}

func (b *Backend) sight() Sighting {
	began, ended, block := b.began.Load(), b.ended.Load(), b.block.Load()
	s := Sighting{Backend: b, Started: b.startedAt, Query: b.query.Load()}
	if name := b.application.Load(); name != nil {
		s.Application = *name
	}
	if s.Query != nil {
		s.QueryStart = b.timeOf(began)
	}
	var busy, reading, writing bool
	if b.Peer != nil {
		s.Address = b.Peer.Address()
		busy, reading, writing = b.Peer.Progress()
	}
	if busy || began > ended {
		s.State, s.StateStart, s.TransactionStart = "active", s.QueryStart, s.QueryStart
	} else {
		s.State, s.StateStart, reading = idleStates[block], b.timeOf(ended), true
	}
	switch {
	case reading:
		s.Wait = "ClientRead"
	case writing:
		s.Wait = "ClientWrite"
	}
	if block != 'I' {
		s.TransactionStart = b.timeOf(b.blockBegan.Load())
	}
	return s
}

func (b *Backend) timeOf(reading int64) time.Time {
	return b.startedAt.Add(time.Duration(reading) - b.started)
}
