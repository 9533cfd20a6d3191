package wire

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"net"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/jackc/pgx/v5/pgproto3"
	"go.uber.org/goleak"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait, so that a broken server fails a test instead of hanging it.
const patience = 30 * time.Second

// fixture is a server over an engine in memory, with the table items (rows 1 to 3) and its signal view.
type fixture struct {
	t       testing.TB
	server  *Server
	address string
	writes  atomic.Int64 // to sockets
	errors  atomic.Int64 // in the log
	// inStatement, if set, is called once, from within the next statement. inSync is called for each fsync.
	inStatement atomic.Pointer[func()]
	inSync      atomic.Pointer[func() error]
}

func newFixture(t testing.TB, adjust ...func(*Server)) *fixture {
	f := &fixture{t: t}
	db, err := engine.Open(engine.Options{
		Dir:    "data",
		FS:     errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(f.beforeDiskOperation)),
		Clock:  f.now,
		Logger: slog.New(slog.DiscardHandler),
	})
	must(t, err)
	logger := slog.New(slog.NewTextHandler(f, &slog.HandlerOptions{Level: slog.LevelError}))
	f.server, err = NewServer(exec.New(db), Options{Logger: logger})
	must(t, err)
	for _, change := range adjust {
		change(f.server)
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	f.address = l.Addr().String()
	served := make(chan error, 1)
	go func() { served <- f.server.Serve(countingListener{l, &f.writes}) }()
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		must(t, f.server.Shutdown(ctx))
		must(t, <-served)
		if err := db.Close(); err != nil && f.inSync.Load() == nil {
			t.Error(err)
		}
		if f.errors.Load() != 0 {
			t.Error("the server logged an internal error")
		}
	})
	c := f.connect()
	c.query(`CREATE TABLE items (id bigint PRIMARY KEY, title varchar(20)); CREATE SIGNAL view ON items;
		INSERT INTO items VALUES (1, 'a'), (2, NULL), (3, '')`, "C:CREATE TABLE C:CREATE SIGNAL C:INSERT 0 3 Z:I")
	c.quit()
	return f
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Write receives the server's log.
func (f *fixture) Write(record []byte) (int, error) {
	f.errors.Add(1)
	f.t.Logf("%s", record)
	return len(record), nil
}

func (f *fixture) now() time.Time {
	if f.inStatement.Load() != nil && bytes.Contains(debug.Stack(), []byte("wire.(*conn).run")) {
		if hook := f.inStatement.Swap(nil); hook != nil {
			(*hook)()
		}
	}
	return time.Now()
}

func (f *fixture) beforeDiskOperation(op errorfs.Op) error {
	if hook := f.inSync.Load(); hook != nil && (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) {
		return (*hook)()
	}
	return nil
}

// stall sends a query and returns once its first statement is running, which it stays until resume is called.
func (f *fixture) stall(c *client, query string) (resume func()) {
	running, resumed := make(chan struct{}), make(chan struct{})
	f.inStatement.Store(new(func() {
		close(running)
		<-resumed
	}))
	c.send(&pgproto3.Query{String: query})
	<-running
	return func() { close(resumed) }
}

// serverSide returns the server's end of c.
func (f *fixture) serverSide(c *client) *conn {
	f.server.mu.Lock()
	defer f.server.mu.Unlock()
	return f.server.conns[int32(c.key.ProcessID)]
}

func (f *fixture) eventually(what string, holds func() bool) {
	f.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.t.Fatalf("it never came true that %s", what)
		}
	}
}

type countingListener struct {
	net.Listener
	writes *atomic.Int64
}

func (l countingListener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return countingConn{socket.(*net.TCPConn), l.writes}, nil
}

type countingConn struct {
	*net.TCPConn
	writes *atomic.Int64
}

func (c countingConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.TCPConn.Write(p)
}

// client speaks the protocol message by message, and renders what it gets as a trace.
type client struct {
	t        testing.TB
	socket   *net.TCPConn
	frontend *pgproto3.Frontend

	key        pgproto3.CancelRequest
	parameters map[string]string
	fields     []pgproto3.FieldDescription // of the last RowDescription
	failure    pgproto3.ErrorResponse      // the last
}

func (f *fixture) dial() *client {
	socket, err := net.Dial("tcp", f.address)
	must(f.t, err)
	f.t.Cleanup(func() { _ = socket.Close() })
	must(f.t, socket.SetDeadline(time.Now().Add(patience)))
	return &client{
		t:          f.t,
		socket:     socket.(*net.TCPConn),
		frontend:   pgproto3.NewFrontend(socket, socket),
		parameters: make(map[string]string),
	}
}

var startup = &pgproto3.StartupMessage{
	ProtocolVersion: pgproto3.ProtocolVersion30,
	Parameters:      map[string]string{"user": "ann"},
}

func (f *fixture) connect() *client {
	f.t.Helper()
	c := f.dial()
	c.send(startup).expect("R K Z:I")
	return c
}

// cancel returns once the server has acted on the request.
func (f *fixture) cancel(key pgproto3.CancelRequest) { f.dial().send(&key).expect("EOF") }

// raw is bytes that are sent as they are.
type raw string

func (raw) Frontend()                           {}
func (raw) Decode([]byte) error                 { return nil }
func (r raw) Encode(dst []byte) ([]byte, error) { return append(dst, r...), nil }

func header(kind byte, bodyBytes int) raw {
	return raw(binary.BigEndian.AppendUint32([]byte{kind}, uint32(bodyBytes+lengthBytes)))
}

func framed(kind byte, body string) raw { return header(kind, len(body)) + raw(body) }

func encode(t testing.TB, messages ...pgproto3.FrontendMessage) (data []byte) {
	for _, m := range messages {
		var err error
		data, err = m.Encode(data)
		must(t, err)
	}
	return data
}

func (c *client) send(messages ...pgproto3.FrontendMessage) *client {
	c.t.Helper()
	_, err := c.socket.Write(encode(c.t, messages...))
	must(c.t, err)
	return c
}

func (c *client) query(text, want string) {
	c.t.Helper()
	c.send(&pgproto3.Query{String: text}).expect(want)
}

func (c *client) quit() { c.send(&pgproto3.Terminate{}).expect("EOF") }

// expect reads for as long as the trace is a proper prefix of want.
func (c *client) expect(want string) {
	c.t.Helper()
	got := c.next()
	for strings.HasPrefix(want, got+" ") {
		got += " " + c.next()
	}
	if got != want {
		c.t.Fatalf("got  %s\nwant %s\nlast error: %s", got, want, c.failure.Message)
	}
}

// says checks the last error's message.
func (c *client) says(want string) {
	c.t.Helper()
	if !strings.Contains(c.failure.Message, want) {
		c.t.Errorf("the error says %q, want %q", c.failure.Message, want)
	}
}

func (c *client) next() string {
	received, err := c.frontend.Receive()
	if err != nil {
		if strings.Contains(err.Error(), "EOF") || strings.Contains(err.Error(), "reset") {
			return "EOF"
		}
		return err.Error()
	}
	switch m := received.(type) {
	case *pgproto3.ParameterStatus:
		c.parameters[m.Name] = m.Value
		return c.next()
	case *pgproto3.BackendKeyData:
		c.key = pgproto3.CancelRequest{ProcessID: m.ProcessID, SecretKey: bytes.Clone(m.SecretKey)}
	case *pgproto3.RowDescription:
		c.fields = append(c.fields[:0], m.Fields...)
	case *pgproto3.ErrorResponse:
		c.failure = *m
		return m.Severity[:1] + ":" + m.Code
	case *pgproto3.NoticeResponse:
		return "N:" + m.Code
	case *pgproto3.ReadyForQuery:
		return "Z:" + string(m.TxStatus)
	case *pgproto3.CommandComplete:
		return "C:" + string(m.CommandTag)
	case *pgproto3.DataRow:
		return "D:" + renderRow(m.Values)
	case *pgproto3.CopyData:
		return "d:" + string(m.Data)
	case *pgproto3.ParameterDescription:
		return fmt.Sprint("t:", m.ParameterOIDs)
	}
	data, _ := received.Encode(nil)
	return string(data[:1])
}

// renderRow leaves out the last column, which in these tests is degradation_level.
func renderRow(values [][]byte) string {
	var fields []string
	for _, v := range values[:max(len(values)-1, 1)] {
		if v == nil {
			v = []byte("NULL")
		}
		fields = append(fields, string(v))
	}
	return strings.Join(fields, ",")
}

const (
	allIDs     = "RETRIEVE items ORDER BY id RETURNING id"
	countViews = "RETRIEVE items WHERE id = 1 RETURNING count(view)"
	signalView = "SIGNAL view ON items ITEM 1"
)

func (c *client) expectViews(n int) {
	c.t.Helper()
	c.query(countViews, fmt.Sprintf("T D:%d C:SELECT 1 Z:I", n))
}

var (
	bindUnnamed    = &pgproto3.Bind{}
	executeUnnamed = &pgproto3.Execute{}
	syncMessage    = &pgproto3.Sync{}
	flushMessage   = &pgproto3.Flush{}
)

func parse(text string, oids ...uint32) *pgproto3.Parse {
	return &pgproto3.Parse{Query: text, ParameterOIDs: oids}
}

func bindText(args ...string) *pgproto3.Bind {
	bind := &pgproto3.Bind{}
	for _, arg := range args {
		bind.Parameters = append(bind.Parameters, []byte(arg))
	}
	return bind
}

func copyData(data string) *pgproto3.CopyData { return &pgproto3.CopyData{Data: []byte(data)} }
