package wire

import (
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

func (c *client) expectDeclined(request pgproto3.FrontendMessage) {
	c.t.Helper()
	var answer [1]byte
	if _, err := io.ReadFull(c.send(request).socket, answer[:]); err != nil || answer[0] != 'N' {
		c.t.Fatalf("got %q, %v", answer, err)
	}
}

func TestStartupDeclinesEncryptionOnceAndNegotiatesTheVersion(t *testing.T) {
	f := newFixture(t)
	c := f.dial()
	c.expectDeclined(&pgproto3.GSSEncRequest{})
	c.expectDeclined(&pgproto3.SSLRequest{})
	c.send(&pgproto3.StartupMessage{
		ProtocolVersion: pgproto3.ProtocolVersion32,
		Parameters:      map[string]string{"user": "ann", "_pq_.novelty": "on"},
	}, &pgproto3.Query{}).expect("v R K Z:I I Z:I")
	if version := c.parameters["server_version"]; !strings.Contains(version, ".") {
		t.Errorf("server_version is %q", version)
	}

	c = f.dial()
	c.expectDeclined(&pgproto3.GSSEncRequest{})
	c.send(&pgproto3.GSSEncRequest{}).expect("F:0A000 EOF")
}

func TestABadStartupIsToldWhy(t *testing.T) {
	f := newFixture(t)
	for packet, want := range map[raw]string{
		"GET / HTTP/1.1\r\n\r\n":                                            "F:08P01 EOF",
		"\x00\x00\x00\x04":                                                  "F:08P01 EOF",
		"\x16\x03\x01\x00":                                                  "F:0A000 EOF",
		"\x00\x00\x00\x08\x00\x02\x00\x00":                                  "F:0A000 EOF",
		"\x00\x00\x00\x0c\x00\x03\x00\x00user":                              "F:08P01 EOF",
		"\x00\x00\x00\x09\x00\x03\x00\x00\x00":                              "F:08P01 EOF",
		"\x00\x00\x00\x0c\x04\xd2\x16\x2e\x00abc":                           "EOF",
		framed(0, "\x00\x03\x00\x00user\x00a\x00nonsense\x001\x00\x00")[1:]: "R F:42704 EOF",
	} {
		f.dial().send(packet).expect(want)
	}
}

func TestLoginHasADeadlineThatEndsWithIt(t *testing.T) {
	f := newFixture(t, func(s *Server) { s.loginTimeout = time.Second })
	early := f.connect()
	f.dial().expect("F:57014 EOF")
	early.expectViews(0)
}

func TestConnectionsAreCappedButCancelRequestsPass(t *testing.T) {
	f := newFixture(t, func(s *Server) { s.maxConnections = 1 })
	c := f.connect()
	f.dial().send(startup).expect("F:53300 EOF")
	c.query("COPY items FROM STDIN", "G")
	canceller := f.dial()
	canceller.expectDeclined(&pgproto3.SSLRequest{})
	canceller.send(&c.key).expect("EOF")
	c.expect("E:57014 Z:I")
	c.quit()
	f.connect()
}

func TestCancelNeedsTheSecretAndARunningStatement(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	const two = signalView + ";" + signalView

	f.cancel(c.key)
	c.query(signalView, "C:INSERT 0 1 Z:I")

	c.send(parse(signalView), bindUnnamed, flushMessage).expect("1 2")
	f.cancel(c.key)
	c.send(executeUnnamed, syncMessage).expect("C:INSERT 0 1 Z:I")

	resume := f.stall(c, two)
	f.cancel(pgproto3.CancelRequest{ProcessID: c.key.ProcessID, SecretKey: []byte{^c.key.SecretKey[0], 0, 0, 0}})
	resume()
	c.expect("C:INSERT 0 1 C:INSERT 0 1 Z:I")

	resume = f.stall(c, two)
	f.cancel(c.key)
	resume()
	c.expect("C:INSERT 0 1 E:57014 Z:I")
	c.expectViews(4)
}

func TestTheStatementOfAClientThatLeftIsCancelled(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells that a peer has closed")
	}
	f := newFixture(t)
	c := f.connect()
	defer f.stall(c, allIDs)()
	ctx := f.serverSide(c).cancellation.ctx
	must(t, c.send(&pgproto3.Terminate{}).socket.Close())
	f.eventually("the statement is cancelled", func() bool { return ctx.Err() != nil })
}

func TestShutdownLetsRunningWorkFinish(t *testing.T) {
	f := newFixture(t)
	idle, running, pipelining := f.connect(), f.connect(), f.connect()
	idle.send(parse(signalView), flushMessage).expect("1")
	pipelining.send(parse(signalView), bindUnnamed, executeUnnamed, flushMessage).expect("1 2 C:INSERT 0 1")
	resume := f.stall(running, signalView)
	stopped := make(chan error)
	go func() { stopped <- f.server.Shutdown(t.Context()) }()
	idle.expect("F:57P01 EOF")
	resume()
	running.expect("C:INSERT 0 1 Z:I F:57P01 EOF")
	pipelining.send(syncMessage).expect("Z:I F:57P01 EOF")
	must(t, <-stopped)
}

func TestShutdownClosesWhatOutlastsItsContext(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	c.send(parse(signalView), bindUnnamed, executeUnnamed, flushMessage).expect("1 2 C:INSERT 0 1")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := f.server.Shutdown(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	c.expect("EOF")
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	f := newFixture(t, func(s *Server) { s.writeTimeout = 200 * time.Millisecond })
	c := f.connect()
	c.send(parse("RETRIEVE items RETURNING '"+strings.Repeat("x", 1<<20)+"'"), syncMessage).expect("1 Z:I")
	for range 50 {
		c.frontend.Send(bindUnnamed)
		c.frontend.Send(executeUnnamed)
	}
	must(t, c.frontend.Flush())
	f.eventually("the connection is gone", func() bool { return f.serverSide(c) == nil })
}

func TestAPanicFailsOnlyItsStatement(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	f.inStatement.Store(new(func() { panic("boom") }))
	c.query(allIDs, "E:XX000 Z:I")
	if f.errors.Swap(0) != 1 {
		t.Error("the panic was not logged")
	}
	c.expectViews(0)
}

// flakyListener fails its first Accept.
type flakyListener struct {
	net.Listener
	failed bool
}

func (l *flakyListener) Accept() (net.Conn, error) {
	if !l.failed {
		l.failed = true
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestServeOutlastsAFailedAccept(t *testing.T) {
	f := newFixture(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error)
	go func() { served <- f.server.Serve(&flakyListener{Listener: l}) }()
	f.address = l.Addr().String()
	f.connect().expectViews(0)
	must(t, l.Close())
	must(t, <-served)
}

func liveHeapBytes() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc + stats.StackInuse)
}

func TestAnIdleConnectionHoldsLittleMemory(t *testing.T) {
	const connections, limitBytes = 200, 40 << 10
	f := newFixture(t)
	before := liveHeapBytes()
	for range connections {
		c := f.connect()
		c.query(countViews+strings.Repeat(" ", 100_000)+"x y", "E:42601 Z:I")
		c.expectViews(0)
	}
	each := (liveHeapBytes() - before) / connections
	t.Logf("%d bytes of heap and stack each, the client's socket included", each)
	if each > limitBytes {
		t.Errorf("that is more than %d", limitBytes)
	}
}
