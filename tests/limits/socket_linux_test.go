package limits

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// socket is a client that streams what it sends, and reads only when told to.
type socket struct {
	server *harness.Server
	t      *testing.T
	conn   net.Conn
	out    *bufio.Writer // keeps its first error for Flush
	in     *pgproto3.Frontend
}

func dial(t *testing.T, server *harness.Server) *socket {
	t.Helper()
	hijacked, err := server.Connect(t).PgConn().Hijack()
	must(t, err)
	t.Cleanup(func() { _ = hijacked.Conn.Close() })
	return &socket{server: server, t: t, conn: hijacked.Conn, out: bufio.NewWriterSize(hijacked.Conn, 64*kib), in: hijacked.Frontend}
}

func (s *socket) send(messages ...pgproto3.FrontendMessage) {
	for _, message := range messages {
		data, err := message.Encode(s.out.AvailableBuffer())
		if err != nil {
			panic(err) // the tests send nothing too large to encode
		}
		_, _ = s.out.Write(data)
	}
}

// run is a piece of text, so many times over.
type run struct {
	text  string
	times int
}

func once(text string) run { return run{text, 1} }

// query runs the text that the runs make, without ever holding it whole.
func (s *socket) query(runs ...run) error {
	const framingBytes = 5 // the length and the terminator
	length := framingBytes
	for _, r := range runs {
		length += len(r.text) * r.times
	}
	return s.exchange(func(<-chan struct{}) {
		_, _ = s.out.Write(binary.BigEndian.AppendUint32([]byte{'Q'}, uint32(length)))
		for _, r := range runs {
			block := strings.Repeat(r.text, min(r.times, 1+64*kib/len(r.text)))
			for left := len(r.text) * r.times; left > 0; left -= len(block) {
				_, _ = s.out.WriteString(block[:min(left, len(block))])
			}
		}
		_ = s.out.WriteByte(0)
	})
}

// pipeline calls step n times, or until the server refuses, and then sends Sync.
func (s *socket) pipeline(n int, step func(i int)) error {
	return s.exchange(func(refused <-chan struct{}) {
		repeat(n, refused, step)
		s.send(&pgproto3.Sync{})
	})
}

// copyIn sends the data n times, or until the server refuses.
func (s *socket) copyIn(statement string, n int, data func(i int) []byte) error {
	return s.exchange(func(refused <-chan struct{}) {
		s.send(&pgproto3.Query{String: statement})
		repeat(n, refused, func(i int) { s.send(&pgproto3.CopyData{Data: data(i)}) })
		s.send(&pgproto3.CopyDone{})
	})
}

func repeat(n int, stop <-chan struct{}, step func(i int)) {
	for i := range n {
		select {
		case <-stop:
			return
		default:
			step(i)
		}
	}
}

// exchange writes while it reads up to ReadyForQuery, and returns the server's refusal.
func (s *socket) exchange(write func(refused <-chan struct{})) error {
	refused, written := make(chan struct{}), make(chan error, 1)
	go func() {
		write(refused)
		written <- s.out.Flush()
	}()
	refusal := await[*pgproto3.ReadyForQuery](s)
	if _, ok := errors.AsType[*pgconn.PgError](refusal); ok {
		close(refused)
		refusal = cmp.Or(await[*pgproto3.ReadyForQuery](s), refusal)
	}
	return cmp.Or(<-written, refusal)
}

// await reads up to a message of type M, or up to an error.
func await[M pgproto3.BackendMessage](s *socket) error {
	for {
		message, err := s.in.Receive()
		if err != nil {
			return err
		}
		if refusal, ok := message.(*pgproto3.ErrorResponse); ok {
			return pgconn.ErrorResponseToPgError(refusal)
		}
		if _, ok := message.(M); ok {
			return nil
		}
	}
}
