package wire

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

const copyIn = "COPY items FROM STDIN (FORMAT csv)"

var copyDone = &pgproto3.CopyDone{}

func TestCopyInJoinsRowsAcrossMessagesAndCopyOutReturnsThem(t *testing.T) {
	c := newFixture(t).connect()
	c.query(copyIn, "G")
	c.send(copyData("4,\"x\n"), flushMessage, copyData(""), syncMessage, copyData("y\"\n5,"), copyDone).
		expect("C:COPY 2 Z:I")
	c.query("COPY items TO STDOUT (HEADER)",
		"H d:id\ttitle\n d:1\ta\n d:2\t\\N\n d:3\t\n d:4\tx\\ny\n d:5\t\\N\n c C:COPY 5 Z:I")
}

func TestBinaryCopyOutCanBeCopiedIn(t *testing.T) {
	c := newFixture(t).connect()
	c.query("COPY items TO STDOUT (FORMAT binary)", "H")
	var data string
	for m := c.next(); strings.HasPrefix(m, "d:"); m = c.next() {
		data += m[len("d:"):]
	}
	c.expect("C:COPY 3 Z:I")
	c.query("DELETE FROM items; COPY items FROM STDIN (FORMAT binary)", "C:DELETE 3 G")
	c.send(copyData(data), copyDone).expect("C:COPY 3 Z:I")
	c.query("RETRIEVE items ORDER BY id RETURNING id, title", "T D:1,a D:2,NULL D:3, C:SELECT 3 Z:I")
}

func TestCopyInTheExtendedProtocolWithOrWithoutAnEarlySync(t *testing.T) {
	c := newFixture(t).connect()
	c.send(parse(copyIn), bindUnnamed, executeUnnamed, syncMessage).expect("1 2 G")
	c.send(copyData("4,d\n"), copyDone, syncMessage).expect("C:COPY 1 Z:I")
	c.send(bindUnnamed, executeUnnamed).expect("2 G")
	c.send(copyData("5,e\n"), copyDone, syncMessage).expect("C:COPY 1 Z:I")
	c.send(bindUnnamed, executeUnnamed, syncMessage).expect("2 G")
	c.send(copyData("6,f\n"), copyDone, bindText("extra"), syncMessage).expect("C:COPY 1 E:08P01 Z:I")
	c.query(allIDs, "T D:1 D:2 D:3 D:4 D:5 C:SELECT 5 Z:I")
}

func TestAFailedCopyStoresNothingAndTheConnectionCarriesOn(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	good := copyData("4,d\n")

	c.query(copyIn, "G")
	c.send(good, copyData("x,y\n"+strings.Repeat("5,e\n", 100_000)), good, copyDone).expect("E:22P02 Z:I")
	if want := `COPY items, line 2, column id: "x"`; c.failure.Where != want {
		t.Errorf("Where is %q, want %q", c.failure.Where, want)
	}
	c.query(copyIn, "G")
	c.send(good, copyData("5,"+strings.Repeat("e", 21)), copyDone).expect("E:22001 Z:I")
	if want := "COPY items, line 2"; !strings.HasPrefix(c.failure.Where, want) {
		t.Errorf("Where is %q, want %q", c.failure.Where, want)
	}
	c.query(copyIn, "G")
	c.send(good, copyData("\\.\n"), &pgproto3.CopyFail{Message: "changed my mind"}).expect("E:57014 Z:I")
	c.says("changed my mind")

	c.query(copyIn, "G")
	c.send(good, &pgproto3.Query{String: allIDs}).expect("E:08P01 Z:I")

	c.query(copyIn, "G")
	c.send(header('d', 8), raw("4,d\n"))
	f.cancel(c.key)
	c.expect("E:57014 Z:I")
	c.send(raw("5,e\n"), copyDone)

	c.query("SET statement_timeout = 50;"+copyIn, "C:SET G E:57014 Z:I")
	c.says("timeout")

	c.query(copyIn, "G")
	must(t, c.send(good).socket.CloseWrite())
	c.expect("E:08P01 Z:I EOF")
	f.connect().query(allIDs, "T D:1 D:2 D:3 C:SELECT 3 Z:I")
}

func TestCopyDataMayBeLargerThanAnyOtherMessage(t *testing.T) {
	c := newFixture(t).connect()
	row := raw("1" + strings.Repeat(" ", 1<<20) + "\n")
	rows := maxMessageBytes/len(row) + 1
	c.query("COPY items.events (item_id) FROM STDIN (SIGNAL 'view')", "G")
	c.send(header('d', rows*len(row)))
	for range rows {
		c.send(row)
	}
	c.send(copyDone).expect("C:COPY 64 Z:I")
}
