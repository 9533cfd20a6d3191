package record

import "github.com/tidal-pg/tidal-pg/engine/schema"

// Reader decodes a run of operations.
type Reader struct {
	// KeyType must be set before an operation with a key is read.
	KeyType schema.Type
	// Op is the last one read.
	Op Op

	data    []byte
	decoder schema.Decoder
}

// NewReader starts before the first operation.
func NewReader(data []byte, keyType schema.Type) Reader {
	return Reader{KeyType: keyType, data: data, decoder: schema.NewDecoder(data)}
}

// Next reports whether r.Op holds a further operation. At the end, check [Reader.Err].
func (r *Reader) Next() bool {
	d, o := &r.decoder, &r.Op
	if !d.More() {
		return false
	}
	start := r.Offset()
	o.Kind = OpKind(d.Byte())
	switch {
	case o.Kind == 0 || int(o.Kind) >= OpKinds:
		d.Fail()
	case operations[o.Kind].fields == eventField:
		o.SignalID, o.Holding = decodeEvent(d, r.KeyType, &o.Event)
	default:
		r.readFields(operations[o.Kind].fields)
	}
	o.Encoded = r.data[start:r.Offset()]
	return d.Err() == nil
}

func (r *Reader) readFields(fields field) {
	d, o := &r.decoder, &r.Op
	if fields&keyField != 0 {
		o.Key = d.Value(r.KeyType)
	}
	if fields&newKeyField != 0 {
		o.NewKey = d.Value(r.KeyType)
	}
	if fields&numberField != 0 {
		o.Number = d.Uvarint()
	}
	if fields&(rowField|pairField|retractionField) != 0 {
		o.body = d.Bytes()
	}
	if fields&userField != 0 {
		o.User = d.Str()
	}
	if fields&timesField != 0 {
		o.Arrival = schema.Time(d.Varint())
		o.Clock = o.Arrival + schema.Time(d.Varint())
	}
}

// Offset returns where the next operation starts.
func (r *Reader) Offset() int { return len(r.data) - r.decoder.Len() }

// Err returns [schema.ErrMalformed] if the reader stopped before the end.
func (r *Reader) Err() error { return r.decoder.Err() }
