package record

import (
	"bytes"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

func TestEveryKindOfOperationHasItsStoredBytes(t *testing.T) {
	key := schema.NewInt(schema.Int8, 3)
	row := AppendRow(nil, []schema.Value{key})
	hide := Pair{Relation: users.Hides, User: "u", Target: key}
	stored := string(schema.AppendValue(nil, key))
	cases := map[OpKind]struct {
		encoded []byte
		want    string
	}{
		UseTable:      {AppendUseTable(nil, &schema.Table{ID: 9}), "\x01\x09"},
		ExpectNew:     {AppendKeyOp(nil, ExpectNew, key), "\x02" + stored},
		ExpectAbsent:  {AppendKeyOp(nil, ExpectAbsent, key), "\x03" + stored},
		ExpectVersion: {AppendExpectVersion(nil, key, 5), "\x04" + stored + "\x05"},
		Insert:        {AppendInsert(nil, row), "\x05\x03\x01" + stored},
		Update:        {AppendUpdate(nil, key, row), "\x06" + stored + "\x03\x01" + stored},
		Delete:        {AppendKeyOp(nil, Delete, key), "\x07" + stored},
		Signal:        {AppendSignal(nil, 2, &Event{Item: key, User: "u", Weight: 1}), "\x08\x01\x02" + stored + "\x01u"},
		Arrival:       {AppendArrival(nil, &Commit{Clock: 1}), "\x09\x00\x02"},
		Relate:        {AppendPair(nil, hide, true), "\x0a\x05\x02\x01u" + stored},
		Unrelate:      {AppendPair(nil, hide, false), "\x0b\x05\x02\x01u" + stored},
		Retract:       {AppendRetract(nil, &Retraction{User: "u", Rests: []Rest{{Item: Item{Row: 4, Born: 5}, Unseen: true}}}), "\x0e\x07\x01u\x00\x01\x04\x05\x00"},
		Cancel:        {AppendCancel(nil, 7), "\x0f\x07"},
		Released:      {AppendKeyOp(nil, Released, key), "\x10" + stored},
		Forget:        {AppendForget(nil, "u"), "\x0c\x01u"},
		MoveHides:     {AppendMoveHides(nil, key, key), "\x0d" + stored + stored},
	}
	for kind := UseTable; int(kind) < OpKinds; kind++ {
		c, listed := cases[kind]
		if !listed || string(c.encoded) != c.want {
			t.Errorf("operation %d is %q, not %q", kind, c.encoded, c.want)
		}
		r := NewReader(c.encoded, schema.Int8)
		if !r.Next() || r.Op.Kind != kind || !bytes.Equal(r.Op.Encoded, c.encoded) || r.Next() {
			t.Errorf("operation %d was read as %+v: %v", kind, r.Op, r.Err())
		}
	}
}

func TestAnUnknownOperationIsAnError(t *testing.T) {
	for _, kind := range []OpKind{0, OpKind(OpKinds)} {
		if r := NewReader([]byte{byte(kind), 1, 1}, schema.Int8); r.Next() || r.Err() == nil {
			t.Errorf("operation %d was read", kind)
		}
	}
}
