package wire

import (
	"cmp"
	"container/list"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// conn is one client's connection. It belongs to the goroutine that the library starts for it. Others may only
// interrupt it, disconnect it, evict it, use its cancellation and call the methods in peer.go.
type conn struct {
	server       *Server
	socket       net.Conn
	stream       net.Conn      // what messages are read from: secure, or else the socket
	secure       *secureStream // nil without TLS
	id, secret   int32         // what a cancel request must give
	cancellation cancellation
	in           input
	out          output
	exec         *exec.Conn // nil until login
	statements   statements
	portals      portals

	// place and arrived are the lobby's.
	place   *list.Element
	arrived time.Time
	evicted atomic.Bool

	loginDeadline time.Time // zero after login
	idleDeadline  time.Time // zero unless a transaction with a timeout waits for its client
	loggedIn      atomic.Bool
	admitted      bool
	closed        bool
	// busy holds from when a statement runs until ReadyForQuery. A shutdown waits for that before it dismisses the client.
	busy atomic.Bool
	// awaited holds while a busy connection reads from its socket.
	awaited    atomic.Bool
	terminated atomic.Bool
	warned     bool // the watcher has seen that it is dismissed
	// skipping holds from an error in the extended protocol until Sync.
	skipping bool
	copying  *copyReader // during COPY FROM
	source   string      // the text that the position of an error or notice refers to
}

func newConn(server *Server, socket net.Conn) *conn {
	var secret [4]byte
	rand.Read(secret[:])
	c := &conn{
		server:        server,
		socket:        socket,
		stream:        socket,
		secret:        int32(binary.BigEndian.Uint32(secret[:])),
		out:           output{socket: socket, timeout: server.writeTimeout},
		loginDeadline: time.Now().Add(server.loginTimeout),
	}
	c.in.receive = c.receive
	c.cancellation.renew(server.base)
	_ = socket.SetReadDeadline(c.loginDeadline) // on a broken socket the first read fails too
	server.register(c)
	server.lobby.enter(c)
	return c
}

// receive reads from the socket. Only here does a connection wait for its client, so this is where answers are sent:
// never while a whole message is at hand, and always before the client could be waiting for them.
func (c *conn) receive(p []byte) (int, error) {
	if err := c.out.flush(); err != nil {
		return 0, err
	}
	if c.busy.Load() {
		c.awaited.Store(true)
		defer c.awaited.Store(false)
	}
	for {
		if err := c.interruption(); err != nil {
			return 0, err
		}
		n, err := c.stream.Read(p)
		if n > 0 {
			if c.copying == nil {
				c.cancellation.renew(c.server.base) // a request that came while nothing ran cancels nothing
			}
			return n, nil
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, err
		}
		if err := c.socket.SetReadDeadline(cmp.Or(c.loginDeadline, c.idleDeadline)); err != nil {
			return 0, err
		}
	}
}

// interrupt makes receive look again for an interruption, whose cause must have been set already.
func (c *conn) interrupt() {
	_ = c.socket.SetReadDeadline(time.Unix(1, 0)) // it fails only once the socket is closed
}

// interruption returns the reason, if any, to stop waiting for the client.
func (c *conn) interruption() error {
	switch {
	case !c.busy.Load() && c.server.draining.Load():
		return errTerminated()
	case !c.loginDeadline.IsZero() && !time.Now().Before(c.loginDeadline):
		return schema.Errorf(schema.Cancelled, "login did not finish within %s", c.server.loginTimeout)
	case c.exec == nil && c.evicted.Load():
		return schema.Errorf(schema.TooManyConnections, "too many clients are logging in, and this one took the longest")
	case c.exec == nil:
		return nil
	case !c.idleDeadline.IsZero() && !time.Now().Before(c.idleDeadline):
		return &codedError{code: stateIdleInTransaction, message: "terminating connection due to idle-in-transaction timeout"}
	case c.copying != nil:
		return cmp.Or(c.dismissal(), c.copying.ctx.Err())
	default:
		return c.dismissal()
	}
}

// Notice implements [exec.Client].
func (c *conn) Notice(severity exec.Severity, notice *schema.Error) {
	response := noticeResponse(severity, notice, c.source)
	c.recode((*pgproto3.ErrorResponse)(response))
	c.out.encode(response)
}

// ProcessID implements [exec.Client].
func (c *conn) ProcessID() int32 { return c.id }

// ParameterStatus implements [exec.Client].
func (c *conn) ParameterStatus(name, value string) {
	value, _ = c.charset().Encode(printable(value))
	c.out.encode(&pgproto3.ParameterStatus{Name: printable(name), Value: value})
}

// recode puts the texts of a response into the client's encoding, as far as that goes.
func (c *conn) recode(r *pgproto3.ErrorResponse) *pgproto3.ErrorResponse {
	for _, text := range []*string{&r.Message, &r.Detail, &r.Hint, &r.Where, &r.TableName, &r.ColumnName, &r.ConstraintName} {
		*text, _ = c.charset().Encode(*text)
	}
	return r
}

// fail reports an error that ends the statement and its transaction, but not the connection.
func (c *conn) fail(err error) {
	c.exec.Fail()
	c.out.encode(c.recode(errorResponse("ERROR", err, c.source)))
	c.out.release()
}

// hangUp passes on an error that ends the connection, having told the client of it unless the socket is its cause.
func (c *conn) hangUp(err error) error {
	_, described := errors.AsType[*schema.Error](err)
	if _, coded := errors.AsType[*codedError](err); described || coded {
		response := c.recode(errorResponse("FATAL", err, ""))
		c.server.logger.Debug("connection dropped", "client", c.socket.RemoteAddr(), "sqlstate", response.Code)
		c.out.encode(response)
		c.out.release()
	}
	return err
}

// catchPanic, when deferred, turns a panic into an error.
func (c *conn) catchPanic(err *error) {
	if cause := recover(); cause != nil {
		c.server.logger.Error("internal error", "panic", cause, "stack", string(debug.Stack()))
		*err = schema.Errorf(schema.Internal, "internal error: %v", cause).WithHint("The server's log has the details.")
	}
}

func (c *conn) disconnect() {
	_ = c.socket.Close() // nothing more can be done for this client
}

func (c *conn) close() {
	if c.closed {
		return
	}
	c.closed = true
	c.closeExec()
	c.cancellation.cancel()
	if err := c.out.flush(); errors.Is(err, os.ErrDeadlineExceeded) {
		c.server.logger.Warn("dropped a client that stopped reading", "client", c.socket.RemoteAddr())
	}
	c.server.unregister(c) // first, so that a client that sees the end can take the place at once
	c.endTLS()
	c.disconnect()
}

func (c *conn) closeExec() {
	defer c.catchPanic(new(error))
	if c.exec != nil {
		c.exec.Close()
	}
}
