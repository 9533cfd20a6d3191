package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"
)

func TestSimpleQueries(t *testing.T) {
	c := newFixture(t).connect()
	c.query("", "I Z:I")
	c.query("-- ping", "I Z:I")
	c.query("RETRIEVE items ORDER BY id RETURNING id, title", "T D:1,a D:2,NULL D:3, C:SELECT 3 Z:I")
	c.query("CREATE TABLE t (id int PRIMARY KEY); RETRIEVE t", "C:CREATE TABLE T C:SELECT 0 Z:I")
	c.query(signalView+"; RETRIEVE nowhere;"+signalView, "C:INSERT 0 1 E:42P01 Z:I")
	c.expectViews(0)
	c.query("DROP TABLE IF EXISTS nowhere; COMMIT", "N:00000 C:DROP TABLE N:25P01 C:COMMIT Z:I")
	c.query("SET application_name = 'feed'", "C:SET Z:I")
	if got := c.parameters["application_name"]; got != "feed" {
		t.Errorf("application_name is reported as %q", got)
	}
	c.query("RETRIEVE \xff", "E:22021 Z:I")
	c.send(&pgproto3.FunctionCall{}).expect("E:0A000 Z:I")
	c.send(framed('?', "")).expect("F:08P01 EOF")
}

func TestAnErrorPointsAtACharacterNotAByte(t *testing.T) {
	c := newFixture(t).connect()
	const text = "/* ééé */ RETRIEVE itemz"
	for _, m := range []pgproto3.FrontendMessage{&pgproto3.Query{String: text}, raw(encode(t, parse(text), syncMessage))} {
		c.send(m).expect("E:42P01 Z:I")
		if e := c.failure; e.Position != 20 || e.SeverityUnlocalized != "ERROR" || !strings.Contains(e.Hint, "items") {
			t.Errorf("got %+v", e)
		}
	}
}

func TestDescribe(t *testing.T) {
	c := newFixture(t).connect()
	statement, portal := &pgproto3.Describe{ObjectType: 'S'}, &pgproto3.Describe{ObjectType: 'P'}
	c.send(parse("RETRIEVE items WHERE id = $1 AND title = $2 LIMIT $3 RETURNING title, id", pgtype.NumericOID,
		pgtype.NameOID, pgtype.UnknownOID), statement, syncMessage).expect("1 t:[1700 19 20] T Z:I")
	if title := c.fields[0]; title.TypeModifier != 24 || title.DataTypeOID != pgtype.VarcharOID ||
		title.TableAttributeNumber != 2 || c.fields[1].DataTypeSize != 8 {
		t.Errorf("got %+v", c.fields)
	}
	bind := bindText("1", "a", "5")
	bind.ResultFormatCodes = []int16{0, 1, 0}
	c.send(bind, portal, executeUnnamed, syncMessage).expect("2 T D:a,\x00\x00\x00\x00\x00\x00\x00\x01 C:SELECT 1 Z:I")
	if c.fields[0].Format != formatText || c.fields[1].Format != formatBinary {
		t.Errorf("got %+v", c.fields)
	}
	c.send(parse(signalView), statement, bindUnnamed, portal, syncMessage).expect("1 t:[] n 2 n Z:I")
	c.send(parse(""), statement, bindUnnamed, executeUnnamed, syncMessage).expect("1 t:[] n 2 I Z:I")
}

func TestParametersAreReadByTheirDeclaredType(t *testing.T) {
	c := newFixture(t).connect()
	const insert = "INSERT INTO items (id) VALUES ($1) RETURNING id"
	binary := &pgproto3.Bind{ParameterFormatCodes: []int16{formatBinary}, Parameters: [][]byte{{0, 7}}}
	c.send(parse(insert, pgtype.Int2OID), binary, executeUnnamed, syncMessage).expect("1 2 D:7 C:INSERT 0 1 Z:I")
	c.send(parse(insert, pgtype.NumericOID), bindText("9007199254740993"), executeUnnamed, syncMessage).
		expect("1 2 D:9007199254740993 C:INSERT 0 1 Z:I")
	c.send(parse(insert), binary, syncMessage).expect("1 E:22P03 Z:I")
	c.says("parameter $1")
	c.send(bindText("x"), syncMessage).expect("E:22P02 Z:I")
	c.says("parameter $1")
	c.send(&pgproto3.Bind{Parameters: [][]byte{nil}}, executeUnnamed, syncMessage).expect("2 E:23502 Z:I")
	c.send(parse(insert, pgtype.PointOID), syncMessage).expect("E:0A000 Z:I")
}

func TestABadMessageGetsOneErrorAndTheRestIsSkippedUntilSync(t *testing.T) {
	c := newFixture(t).connect()
	c.send(&pgproto3.Parse{Name: "s", Query: "RETRIEVE items LIMIT $1"}, syncMessage).expect("1 Z:I")
	one := [][]byte{[]byte("1")}
	for _, test := range []struct {
		message     pgproto3.FrontendMessage
		state, says string
	}{
		{&pgproto3.Bind{PreparedStatement: "x"}, "26000", `"x" does not exist`},
		{&pgproto3.Bind{PreparedStatement: "s"}, "08P01", "supplies 0 parameters"},
		{&pgproto3.Bind{PreparedStatement: "s", Parameters: one, ParameterFormatCodes: []int16{0, 0}}, "08P01", "formats"},
		{&pgproto3.Bind{PreparedStatement: "s", Parameters: one, ResultFormatCodes: []int16{0, 0}}, "08P01", "formats"},
		{&pgproto3.Bind{PreparedStatement: "s", Parameters: one, ResultFormatCodes: []int16{2}}, "22023", "format code"},
		{framed('B', "\x00s\x00\x00\x00\x00\x01\xff\xff\xff\xfe\x00\x00"), "08P01", "-2 bytes"},
		{&pgproto3.Parse{Name: "s"}, "42P05", "already exists"},
		{parse(allIDs + ";" + allIDs), "42601", "multiple commands"},
		{framed('P', "name"), "08P01", "no terminator"},
		{&pgproto3.Describe{ObjectType: 'S', Name: "x"}, "26000", "does not exist"},
		{&pgproto3.Describe{ObjectType: 'P', Name: "x"}, "34000", "does not exist"},
		{framed('D', "X\x00"), "08P01", "subtype"},
		{&pgproto3.Execute{Portal: "x"}, "34000", "does not exist"},
		{framed('E', "\x00\x00\x00\x00\x00!"), "08P01", "follow its last field"},
	} {
		c.query("BEGIN", "C:BEGIN Z:T")
		c.send(test.message, parse(""), &pgproto3.Query{}).expect("E:" + test.state)
		c.says(test.says)
		c.send(syncMessage).expect("Z:E")
		c.query("ROLLBACK", "C:ROLLBACK Z:I")
	}
	c.send(raw("Q\x00\x00\x00\x03")).expect("F:08P01 EOF")
}

func TestAnOversizeMessageIsRefusedAtOnceAndSkipped(t *testing.T) {
	c := newFixture(t).connect()
	c.send(header('P', maxMessageBytes+1)).expect("E:54000")
	c.send(raw(make([]byte, maxMessageBytes+1)), syncMessage).expect("Z:I")
	c.query(allIDs+strings.Repeat(" ", 1<<20), "T D:1 D:2 D:3 C:SELECT 3 Z:I")
}

func TestPortalsLastAsLongAsTheirTransaction(t *testing.T) {
	c := newFixture(t).connect()
	open := &pgproto3.Bind{DestinationPortal: "p"}
	fetch := &pgproto3.Execute{Portal: "p", MaxRows: 2}
	c.query("BEGIN", "C:BEGIN Z:T")
	c.send(parse(allIDs), open, fetch, syncMessage).expect("1 2 D:1 D:2 s Z:T")
	c.send(parse("RETRIEVE items ORDER BY id DESC RETURNING id"), bindUnnamed, executeUnnamed, syncMessage).
		expect("1 2 D:3 D:2 D:1 C:SELECT 3 Z:T")
	c.send(fetch, fetch, syncMessage).expect("D:3 C:SELECT 1 C:SELECT 0 Z:T")
	c.send(&pgproto3.Close{ObjectType: 'P', Name: "p"}, open, fetch, open, syncMessage).
		expect("3 2 D:3 D:2 s E:42P03 Z:E")
	c.send(fetch, syncMessage).expect("E:25P02 Z:E")
	c.query("ROLLBACK; BEGIN", "C:ROLLBACK C:BEGIN Z:T")
	c.send(parse(allIDs), open, syncMessage).expect("1 2 Z:T")
	c.query("COMMIT; BEGIN", "C:COMMIT C:BEGIN Z:T")
	c.send(fetch, syncMessage).expect("E:34000 Z:E")
	c.query("ROLLBACK", "C:ROLLBACK Z:I")
	c.send(parse(allIDs), open, fetch, syncMessage, fetch, syncMessage).expect("1 2 D:1 D:2 s Z:I E:34000 Z:I")
}

func TestAPortalRunsOnceAndWhollyWhateverItsRowLimit(t *testing.T) {
	c := newFixture(t).connect()
	c.send(parse(signalView), bindUnnamed, executeUnnamed, executeUnnamed, syncMessage).
		expect("1 2 C:INSERT 0 1 E:55000 Z:I")
	c.expectViews(0)
	c.send(parse("UPDATE items SET id = id WHERE id = 1 RETURNING id"), bindUnnamed, executeUnnamed, executeUnnamed, syncMessage).
		expect("1 2 D:1 C:UPDATE 1 C:UPDATE 0 Z:I")
	c.send(parse("DELETE FROM items WHERE id > 1 RETURNING 0"), bindUnnamed, &pgproto3.Execute{MaxRows: 1}, syncMessage).
		expect("1 2 D:0 s Z:I")
	c.query(allIDs, "T D:1 C:SELECT 1 Z:I")
}

func TestPortalsAreCapped(t *testing.T) {
	c := newFixture(t).connect()
	messages := []pgproto3.FrontendMessage{parse(allIDs)}
	for i := range maxPortals + 1 {
		messages = append(messages, &pgproto3.Bind{DestinationPortal: fmt.Sprint(i)})
	}
	c.send(append(messages, syncMessage)...).expect("1 " + strings.Repeat("2 ", maxPortals) + "E:54000 Z:I")
}

func TestTheProtocolAndSQLShareTheNamesOfStatements(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	prepare := &pgproto3.Parse{Name: "s", Query: "RETRIEVE items LIMIT $1", ParameterOIDs: []uint32{pgtype.OIDOID}}
	describe := &pgproto3.Describe{ObjectType: 'S', Name: "s"}
	closeIt := &pgproto3.Close{ObjectType: 'S', Name: "s"}
	c.send(prepare, closeIt, closeIt, prepare, describe, syncMessage).expect("1 3 3 1 t:[26] T Z:I")
	c.query("DEALLOCATE s; PREPARE s AS RETRIEVE items LIMIT $1", "C:DEALLOCATE C:PREPARE Z:I")
	c.send(describe, syncMessage).expect("t:[20] T Z:I")

	server := f.serverSide(c)
	for i := range 5 * minStatementsToPrune {
		c.send(&pgproto3.Parse{Name: fmt.Sprint(i)}, &pgproto3.Query{String: "DEALLOCATE ALL"}).
			expect("1 C:DEALLOCATE ALL Z:I")
	}
	c.quit()
	f.eventually("the connection is gone", func() bool { return f.serverSide(c) == nil })
	if kept := len(server.statements.byName); kept > 2*minStatementsToPrune {
		t.Errorf("%d deallocated statements are remembered", kept)
	}
}

func signals(n int) []pgproto3.FrontendMessage {
	return slices.Repeat([]pgproto3.FrontendMessage{bindUnnamed, executeUnnamed}, n)
}

func TestAResultLeavesInOneWrite(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	const rows = "D:1 D:2 D:3 C:SELECT 3 Z:I"
	for want, messages := range map[string][]pgproto3.FrontendMessage{
		"T " + rows:     {&pgproto3.Query{String: allIDs}},
		"1 2 T " + rows: {parse(allIDs), bindUnnamed, &pgproto3.Describe{ObjectType: 'P'}, executeUnnamed, syncMessage},
		"I Z:I I Z:I":   {&pgproto3.Query{}, &pgproto3.Query{}},
		"1 " + strings.Repeat("2 C:INSERT 0 1 ", 1000) + "Z:I": {
			parse(signalView), raw(encode(t, signals(1000)...)), syncMessage,
		},
	} {
		before := f.writes.Load()
		c.send(messages...).expect(want)
		if writes := f.writes.Load() - before; writes != 1 {
			t.Errorf("%d writes for %.40s", writes, want)
		}
	}
}

func TestAFailedPipelineLeavesNothingBehind(t *testing.T) {
	c := newFixture(t).connect()
	c.send(parse(signalView), bindUnnamed, executeUnnamed, bindText("extra"), executeUnnamed, syncMessage).
		expect("1 2 C:INSERT 0 1 E:08P01 Z:I")
	c.expectViews(0)
}

func TestNoAcknowledgementLeavesBeforeItsCommit(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	// The first Ready makes the server write while the pipeline behind it is unfinished.
	c.send(parse(signalView), syncMessage, raw(encode(t, signals(2)...))).expect("1 Z:I")
	before := f.writes.Load()
	var atSync atomic.Int64
	var broken atomic.Bool
	f.inSync.Store(new(func() error {
		atSync.CompareAndSwap(0, f.writes.Load())
		if broken.Load() {
			return errors.New("the disk is broken")
		}
		return nil
	}))
	c.send(syncMessage).expect("2 C:INSERT 0 1 2 C:INSERT 0 1 Z:I")
	if atSync.Load() != before {
		t.Errorf("%d writes before the pipeline's end, but %d at its fsync", before, atSync.Load())
	}
	broken.Store(true)
	c.query(signalView, "E:58030 Z:I")
	c.send(parse(signalView), bindUnnamed, executeUnnamed, syncMessage).expect("1 2 E:58030 Z:I")
}

func BenchmarkPreparedFeed(b *testing.B) {
	benchmarkRoundTrip(b, allIDs, 1)
}

func BenchmarkPipelineOf100Signals(b *testing.B) {
	benchmarkRoundTrip(b, signalView, 100)
}

func benchmarkRoundTrip(b *testing.B, text string, statements int) {
	c := newFixture(b).connect()
	c.send(parse(text), syncMessage).expect("1 Z:I")
	request := encode(b, append(signals(statements), syncMessage)...)
	b.ReportAllocs()
	for b.Loop() {
		_, err := c.socket.Write(request)
		must(b, err)
		for ready := false; !ready; {
			m, err := c.frontend.Receive()
			if _, failed := m.(*pgproto3.ErrorResponse); failed || err != nil {
				b.Fatal(m, err)
			}
			_, ready = m.(*pgproto3.ReadyForQuery)
		}
	}
	b.ReportMetric(float64(statements*b.N)/b.Elapsed().Seconds(), "statements/s")
}
