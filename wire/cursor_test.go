package wire

import (
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

const declareIDs = "DECLARE ids CURSOR WITH HOLD FOR " + allIDs

func TestCursorIsDescribedAndClosedAsAPortal(t *testing.T) {
	c := newFixture(t).connect()
	describe := &pgproto3.Describe{ObjectType: objectPortal, Name: "ids"}
	c.query(declareIDs, "C:DECLARE CURSOR Z:I")
	c.send(describe, syncMessage).expect("T Z:I")
	c.send(parse("FETCH ids"), bindUnnamed, &pgproto3.Describe{ObjectType: objectPortal}, executeUnnamed, syncMessage).
		expect("1 2 T D:1 C:FETCH 1 Z:I")
	c.send(&pgproto3.Close{ObjectType: objectPortal, Name: "ids"}, describe, syncMessage).expect("3 E:34000 Z:I")
}

func TestCursorAndItsSuspendedFetchLoseTheirRights(t *testing.T) {
	f := newFixture(t)
	c := f.connect()
	c.query(declareIDs, "C:DECLARE CURSOR Z:I")
	c.send(parse("FETCH 2 ids"), bindUnnamed, &pgproto3.Execute{MaxRows: 1}, flushMessage).expect("1 2 D:1 s")
	f.connect().query(createAnn, "C:CREATE ROLE Z:I")
	c.send(executeUnnamed, syncMessage).expect("E:42501 Z:I")
	c.query("FETCH ids", "E:42501 Z:I")
	c.query("CLOSE ids", "C:CLOSE CURSOR Z:I")
	c.query(declareIDs, "E:42501 Z:I")
}
