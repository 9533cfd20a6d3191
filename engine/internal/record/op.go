package record

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// OpKind is the first byte of an operation.
type OpKind byte

// The operations.
const (
	UseTable      OpKind = 1 // names the table of the operations that follow: by its id, with its layout from bit 32 up
	ExpectNew     OpKind = 2 // the commit fails as a duplicate if the key exists
	ExpectAbsent  OpKind = 3 // the commit fails as a conflict if the key exists
	ExpectVersion OpKind = 4 // the commit fails unless the record at that position last wrote the row
	Insert        OpKind = 5
	Update        OpKind = 6 // its key is the old one
	Delete        OpKind = 7
	Signal        OpKind = 8
	Arrival       OpKind = 9 // gives the time and the clock of the commit that the events after it came in
	Relate        OpKind = 10
	Unrelate      OpKind = 11
	Forget        OpKind = 12
	MoveHides     OpKind = 13 // whoever hides the key hides the new key instead. In a history: the item took that key
	Retract       OpKind = 14 // takes back events of one user
	Cancel        OpKind = 15 // takes back the event that starts at that offset among the record's own operations
	Released      OpKind = 16 // in a history only: the events that were held for the key were counted
)

// field is a part of an operation. Those that it has follow its first byte in this order.
type field uint16

const (
	keyField        field = 1 << iota // a stored value of the key's type
	newKeyField                       // another
	numberField                       // a table's id, or a position
	rowField                          // the byte length of the rest, the number of values, and the values
	pairField                         // the byte length of the rest, the relation, the user and the target
	retractionField                   // the byte length of the rest, and a [Retraction]
	userField
	eventField // see event.go
	timesField // a time, and how far the clock is ahead of it
)

// Scope is what an operation concerns.
type Scope uint8

// The scopes.
const (
	OneTable   Scope = iota // the last one that [UseTable] named
	EveryTable              // so it may come before any [UseTable]
	Framing                 // only the operations after it
)

// Cost estimates the work of applying something, in events without a user: about a fifth of a microsecond each.
type Cost int

const (
	// RowCost is that of writing a short row.
	RowCost Cost = 10
	// UserCost is what a user adds to an event.
	UserCost Cost = 12
	// UnknownCost stands for work that may be any amount.
	UnknownCost     Cost = 1 << 30
	rowBytesPerCost      = 8
)

// operation describes one kind.
type operation struct {
	fields field
	scope  Scope
	cost   Cost
	// freesKey is set if the row that had the key no longer has it.
	freesKey bool
}

var operations = [...]operation{
	UseTable:      {fields: numberField, scope: Framing},
	ExpectNew:     {fields: keyField},
	ExpectAbsent:  {fields: keyField},
	ExpectVersion: {fields: keyField | numberField},
	Insert:        {fields: rowField, cost: RowCost},
	Update:        {fields: keyField | rowField, cost: RowCost, freesKey: true},
	Delete:        {fields: keyField, cost: 2 * RowCost, freesKey: true},
	Signal:        {fields: eventField, cost: 1},
	Arrival:       {fields: timesField, scope: Framing},
	Relate:        {fields: pairField, cost: RowCost},
	Unrelate:      {fields: pairField, cost: RowCost},
	Forget:        {fields: userField, scope: EveryTable, cost: RowCost},
	MoveHides:     {fields: keyField | newKeyField, cost: RowCost},
	Retract:       {fields: retractionField, cost: UserCost},
	Cancel:        {fields: numberField},
	Released:      {fields: keyField},
}

// OpKinds is one more than the greatest kind.
const OpKinds = len(operations)

// Scope returns what the operation concerns.
func (k OpKind) Scope() Scope { return operations[k].scope }

// FreesKey reports whether the operation takes its key away from the row that had it.
func (k OpKind) FreesKey() bool { return operations[k].freesKey }

// WritesRow reports whether the operation leaves the row of [Op.Row] in the table.
func (k OpKind) WritesRow() bool { return operations[k].fields&rowField != 0 }

// WritesPair reports whether the operation sets or clears the pair of [Op.Pair].
func (k OpKind) WritesPair() bool { return operations[k].fields&pairField != 0 }

// Op is a decoded operation. Only the fields of its kind are set, and all point into the input.
type Op struct {
	Kind    OpKind
	Encoded []byte
	Key     schema.Value
	NewKey  schema.Value
	Number  uint64
	User    string
	// SignalID stands for the name, which Event leaves empty.
	SignalID uint32
	Event    Event
	Holding  Holding
	// Arrival and Clock stay set until the next [Arrival].
	Arrival, Clock schema.Time

	body []byte // a row, a pair or a retraction
}

// Cost returns the work that can be told from the operation alone.
func (o *Op) Cost() Cost {
	cost := operations[o.Kind].cost
	switch {
	case o.Kind == Signal && o.Event.User != "":
		cost += UserCost
	case o.Kind == Retract:
		cost += Cost(len(o.body))
	case o.Kind.WritesRow():
		cost += Cost(len(o.body) / rowBytesPerCost)
	}
	return cost
}

// AppendUseTable appends a [UseTable].
func AppendUseTable(dst []byte, t *schema.Table) []byte {
	return binary.AppendUvarint(append(dst, byte(UseTable)), uint64(t.Layout)<<32|uint64(t.ID))
}

// Layout returns the [schema.Table.Layout] in which the rows and pairs after a [UseTable] are written.
func (o *Op) Layout() uint32 { return uint32(o.Number >> 32) }

// AppendKeyOp appends an operation that has only a key.
func AppendKeyOp(dst []byte, kind OpKind, key schema.Value) []byte {
	return schema.AppendValue(append(dst, byte(kind)), key)
}

// AppendExpectVersion appends an [ExpectVersion].
func AppendExpectVersion(dst []byte, key schema.Value, position uint64) []byte {
	return binary.AppendUvarint(AppendKeyOp(dst, ExpectVersion, key), position)
}

// AppendMoveHides appends a [MoveHides].
func AppendMoveHides(dst []byte, key, newKey schema.Value) []byte {
	return schema.AppendValue(AppendKeyOp(dst, MoveHides, key), newKey)
}

// AppendForget appends a [Forget].
func AppendForget(dst []byte, user string) []byte {
	return schema.AppendString(append(dst, byte(Forget)), user)
}

// AppendArrival appends an [Arrival].
func AppendArrival(dst []byte, c *Commit) []byte {
	dst = binary.AppendVarint(append(dst, byte(Arrival)), int64(c.Time))
	return binary.AppendVarint(dst, int64(c.Clock-c.Time))
}
