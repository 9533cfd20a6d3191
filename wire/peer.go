package wire

import (
	"net"
	"net/netip"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The executor finds these methods on its client, and other connections call them for pg_stat_activity,
// pg_cancel_backend and pg_terminate_backend.

// Address returns the client's, which is not valid unless it came over TCP.
func (c *conn) Address() netip.AddrPort {
	tcp, _ := c.socket.RemoteAddr().(*net.TCPAddr)
	return tcp.AddrPort()
}

// MaxConnections returns the server's limit.
func (c *conn) MaxConnections() int { return c.server.maxConnections }

// Progress reports whether the client is owed a ReadyForQuery, and whether the connection is at its socket.
func (c *conn) Progress() (busy, reading, writing bool) {
	return c.busy.Load(), c.awaited.Load(), c.out.writing.Load()
}

// Cancel does as a cancel request.
func (c *conn) Cancel() { c.cancellation.cancel() }

// Terminate ends the connection, whatever it is doing.
func (c *conn) Terminate() {
	c.terminated.Store(true)
	c.cancellation.cancel()
	c.interrupt()
}

func errTerminated() error {
	return schema.Errorf(schema.ShuttingDown, "terminating connection due to administrator command")
}

// dismissal returns the reason, if any, why a client that has logged in may not stay.
func (c *conn) dismissal() error {
	if c.terminated.Load() {
		return errTerminated()
	}
	return c.exec.Revoked()
}

// endIfDismissed stops the work and the waiting of such a client. One that is still being written to at the next call is
// not reading, and cannot be told why.
func (c *conn) endIfDismissed() {
	if !c.loggedIn.Load() || c.dismissal() == nil {
		return
	}
	c.cancellation.cancel()
	c.interrupt()
	if c.warned && c.out.writing.Load() {
		c.disconnect()
	}
	c.warned = true
}
