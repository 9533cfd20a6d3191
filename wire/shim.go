package wire

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"

	psqlwire "github.com/jeroenrinzema/psql-wire"
	"github.com/jeroenrinzema/psql-wire/pkg/buffer"
	"github.com/jeroenrinzema/psql-wire/pkg/types"
)

// newLibrary returns a psql-wire server whose hooks lead to the connections of s.
func newLibrary(s *Server) (*psqlwire.Server, error) {
	return psqlwire.NewServer(nil,
		psqlwire.Logger(slog.New(slog.DiscardHandler)), // it would log ordinary disconnections as errors
		psqlwire.MessageBufferSize(maxStartupBytes),    // it allocates this much until login, and reads nothing larger
		psqlwire.SessionAuthStrategy(authenticate),
		psqlwire.CancelRequest(s.cancelRequest),
		psqlwire.BackendKeyData(func(ctx context.Context) (id, secret int32) {
			c := shimOf(ctx).conn
			return c.id, c.secret
		}),
		psqlwire.FlushConn(func(ctx context.Context) error {
			shimOf(ctx).conn.out.release()
			return nil
		}),
		psqlwire.SyncConn(func(ctx context.Context, _ bool) error {
			shimOf(ctx).conn.sync()
			return nil
		}),
		psqlwire.TxStatus(func(ctx context.Context) types.ServerStatus {
			return types.ServerStatus(shimOf(ctx).conn.finishCycle())
		}),
	)
}

// authenticate is where the library shows its reader, and so where the shim takes over its input.
func authenticate(ctx context.Context, _ *buffer.Writer, reader *buffer.Reader) (context.Context, error) {
	s := shimOf(ctx)
	reader.Buffer = s
	startup := make(map[string]string)
	for name, value := range psqlwire.ClientParameters(ctx) {
		startup[string(name)] = value
	}
	return ctx, s.conn.hangUp(s.conn.login(startup))
}

// shim is what the library takes for a client's socket.
type shim struct {
	net.Conn
	conn    *conn
	started bool
	unread  []byte // the rest of the message that the library is reading
}

// address carries a shim to the library's hooks, whose context holds nothing else of a connection's.
type address struct {
	net.Addr
	shim *shim
}

func shimOf(ctx context.Context) *shim { return psqlwire.RemoteAddress(ctx).(address).shim }

func (s *shim) RemoteAddr() net.Addr { return address{Addr: s.Conn.RemoteAddr(), shim: s} }

// Read gives the startup packet, and later the rest of each message that ReadByte begins. It gives no more, so that
// the library cannot read ahead.
func (s *shim) Read(p []byte) (int, error) {
	if !s.started {
		s.started = true
		var err error
		if s.unread, err = s.conn.readStartup(); err != nil {
			return 0, s.conn.hangUp(err)
		}
	}
	if len(s.unread) == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// emptyBody is the length of a message that has no body.
var emptyBody = []byte{0, 0, 0, lengthBytes}

// ReadByte answers messages until one arrives for the library, and returns that one's type.
func (s *shim) ReadByte() (byte, error) {
	kind, err := s.conn.serve()
	s.unread = emptyBody
	return kind, s.conn.hangUp(err)
}

// ReadString completes the interface of the library's reader, which never calls it.
func (s *shim) ReadString(byte) (string, error) { return "", errors.ErrUnsupported }

// Write buffers one message of the library's, except for its ParameterStatus, which gives a wrong server version.
func (s *shim) Write(message []byte) (int, error) {
	out := &s.conn.out
	if message[0] != backendParameterStatus {
		out.append(message)
	}
	if message[0] == backendReadyForQuery {
		out.release()
	}
	return len(message), nil
}

func (s *shim) Close() error {
	s.conn.close()
	return nil
}
