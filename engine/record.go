package engine

import (
	"encoding/binary"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// A record is one commit in the log: its kind, its time and its dedup window (both as eight little-endian bytes of
// microseconds), and a body. The body of a writeRecord is a run of operations; the others hold their change as
// JSON. All these numbers are stored: add to them, and never change one.
const (
	writeRecord   byte = 1
	schemaRecord  byte = 2
	sessionRecord byte = 3

	recordHeaderBytes = 17
	// maxCommitBytes is the size of the largest commit.
	maxCommitBytes = 1 << 30
)

func newRecord(buffer []byte, kind byte) []byte {
	return append(append(buffer[:0], kind), make([]byte, recordHeaderBytes-1)...)
}

func stampRecord(record []byte, now schema.Time, dedupWindow time.Duration) {
	binary.LittleEndian.PutUint64(record[1:], uint64(now))
	binary.LittleEndian.PutUint64(record[9:], uint64(dedupWindow.Microseconds()))
}

// opKind is the first byte of an operation. A key is a stored value, and a row is the byte length of the rest, the
// number of values, and the values.
type opKind byte

const (
	opTable         opKind = 1  // id: the table of the operations that follow
	opExpectNew     opKind = 2  // key: the commit fails as a duplicate if the key exists
	opExpectAbsent  opKind = 3  // key: the commit fails as a conflict if it exists
	opExpectVersion opKind = 4  // key, position: the commit fails unless that last wrote the row
	opInsert        opKind = 5  // row
	opUpdate        opKind = 6  // the old key, row
	opDelete        opKind = 7  // key
	opEvent         opKind = 8  // flags, signal id, key, then what the flags name, in their order
	opArrival       opKind = 9  // time, clock: in a journal, of the commit that the events after it came in
	opRelate        opKind = 10 // the byte length of the rest, relation, user, target
	opUnrelate      opKind = 11 // the same
	opForget        opKind = 12 // user: of every table
)

// The flags of an event.
const (
	hasUser byte = 1 << iota
	hasWeight
	hasAt
	hasID
	hasSession
)

// op is a decoded operation. Only the fields of its kind are set, and all point into the input.
type op struct {
	kind    opKind
	encoded []byte
	number  uint64 // a table's id, or a position
	key     schema.Value
	row     []byte
	user    string
	signal  uint32
	event   Event
	arrival schema.Time
	clock   schema.Time
}

// opReader decodes a run of operations.
type opReader struct {
	data    []byte
	decoder schema.Decoder
	// keyType must be set before an operation with a key is read.
	keyType schema.Type
	op      op
}

func newOpReader(data []byte, keyType schema.Type) opReader {
	return opReader{data: data, decoder: schema.NewDecoder(data), keyType: keyType}
}

// next reports whether r.op holds a further operation. At the end, check r.err.
func (r *opReader) next() bool {
	d, o := &r.decoder, &r.op
	if !d.More() {
		return false
	}
	start := r.offset()
	switch o.kind = opKind(d.Byte()); o.kind {
	case opEvent:
		r.readEvent()
	case opTable:
		o.number = d.Uvarint()
	case opExpectNew, opExpectAbsent, opDelete:
		o.key = d.Value(r.keyType)
	case opExpectVersion:
		o.key = d.Value(r.keyType)
		o.number = d.Uvarint()
	case opInsert, opRelate, opUnrelate:
		o.row = d.Bytes()
	case opUpdate:
		o.key = d.Value(r.keyType)
		o.row = d.Bytes()
	case opForget:
		o.user = d.Str()
	case opArrival:
		o.arrival = schema.Time(d.Varint())
		o.clock = o.arrival + schema.Time(d.Varint())
	default:
		d.Fail()
	}
	o.encoded = r.data[start:r.offset()]
	return d.Err() == nil
}

// offset returns where the next operation starts.
func (r *opReader) offset() int { return len(r.data) - r.decoder.Len() }

func (r *opReader) err() error { return r.decoder.Err() }

func (r *opReader) readEvent() {
	d, e := &r.decoder, &r.op.event
	flags := d.Byte()
	r.op.signal = uint32(d.Uvarint())
	*e = Event{Item: d.Value(r.keyType), Weight: 1, HasAt: flags&hasAt != 0}
	if flags&hasUser != 0 {
		e.User = d.Str()
	}
	if flags&hasWeight != 0 {
		e.Weight = d.Float()
	}
	if e.HasAt {
		e.At = schema.Time(d.Uint64())
	}
	if flags&hasID != 0 {
		e.ID = d.Str()
	}
	if flags&hasSession != 0 {
		e.Session = d.Varint()
	}
}

func appendEvent(dst []byte, signal uint32, e *Event) []byte {
	dst = append(dst, byte(opEvent), 0)
	flagsAt := len(dst) - 1
	dst = schema.AppendValue(binary.AppendUvarint(dst, uint64(signal)), e.Item)
	var flags byte
	if e.User != "" {
		flags |= hasUser
		dst = schema.AppendString(dst, e.User)
	}
	if e.Weight != 1 {
		flags |= hasWeight
		dst = schema.AppendFloat(dst, e.Weight)
	}
	if e.HasAt {
		flags |= hasAt
		dst = binary.LittleEndian.AppendUint64(dst, uint64(e.At))
	}
	if e.ID != "" {
		flags |= hasID
		dst = schema.AppendString(dst, e.ID)
	}
	if e.Session != 0 {
		flags |= hasSession
		dst = binary.AppendVarint(dst, e.Session)
	}
	dst[flagsAt] = flags
	return dst
}

func appendKeyOp(dst []byte, kind opKind, key schema.Value) []byte {
	return schema.AppendValue(append(dst, byte(kind)), key)
}

func appendPair(dst []byte, p pair, related bool) []byte {
	kind := opUnrelate
	if related {
		kind = opRelate
	}
	var room [64]byte
	body := schema.AppendValue(schema.AppendString(append(room[:0], byte(p.relation)), p.user), p.target)
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(body))), body...)
}

func decodePair(o *op, t *schema.Table) (pair, error) {
	d := schema.NewDecoder(o.row)
	p := pair{relation: users.Relation(d.Byte()), user: d.Str()}
	targetType, possible := p.relation.TargetType(t)
	if p.target = d.Value(targetType); !possible {
		return p, schema.ErrMalformed
	}
	return p, d.Err()
}

func appendArrival(dst []byte, c *commit) []byte {
	dst = binary.AppendVarint(append(dst, byte(opArrival)), int64(c.Time))
	return binary.AppendVarint(dst, int64(c.clock-c.Time))
}

// appendRowValues appends a row but for its byte length.
func appendRowValues(dst []byte, values []schema.Value) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(values)))
	for _, v := range values {
		dst = schema.AppendValue(dst, v)
	}
	return dst
}

// decodeRow appends a row's values, which are fewer than the table's columns if some were added since it was staged.
func decodeRow(dst []schema.Value, row []byte, t *schema.Table) ([]schema.Value, error) {
	d := schema.NewDecoder(row)
	n := d.Uvarint()
	if n > uint64(len(t.Columns)) || n <= uint64(t.Key()) {
		return dst, schema.ErrMalformed
	}
	for i := range n {
		dst = append(dst, d.Value(t.Columns[i].Type))
	}
	return dst, d.Err()
}

// withDefaults completes a row with the defaults of the columns that it lacks.
func withDefaults(values []schema.Value, t *schema.Table, now schema.Time) []schema.Value {
	for i := len(values); i < len(t.Columns); i++ {
		values = append(values, t.Columns[i].DefaultValue(now))
	}
	return values
}
