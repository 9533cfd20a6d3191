package pieces

import (
	"encoding/binary"
	"io"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// mostScalarBytes holds a tag and a number or a length.
	mostScalarBytes = 1 + binary.MaxVarintLen64
	// mostStringBytes is that of the longest value.
	mostStringBytes = 1 << 27
)

// Reader decodes one page as a [schema.Decoder] does, and fetches its pieces as it goes.
type Reader struct {
	decoder schema.Decoder
	window  []byte // the decoder's input, of which it has yet to read the end
	joined  []byte
	next    func() []byte // nil after the last piece
}

// NewReader reads a page that starts with first. next returns the following piece or nothing, and may overwrite the
// one before. If it is nil, first is the whole page.
func NewReader(first []byte, next func() []byte) *Reader {
	if len(first) != Size {
		next = nil
	}
	return &Reader{decoder: schema.NewDecoder(first), window: first, next: next}
}

func (r *Reader) unread() []byte { return r.window[len(r.window)-r.decoder.Len():] }

func (r *Reader) show(window []byte) { r.window, r.decoder = window, schema.NewDecoder(window) }

// ahead returns a decoder that has the next n bytes, or all that are left.
func (r *Reader) ahead(n int) *schema.Decoder {
	if r.next != nil && r.decoder.Len() < n {
		r.fetch(n)
	}
	return &r.decoder
}

func (r *Reader) fetch(n int) {
	if r.Err() != nil {
		return
	}
	r.joined = append(r.joined[:0], r.unread()...)
	for r.next != nil && len(r.joined) < n {
		piece := r.next()
		r.joined = append(r.joined, piece...)
		if len(piece) != Size {
			r.next = nil
		}
	}
	r.show(r.joined)
}

// More reports whether any of the page is left.
func (r *Reader) More() bool { return r.ahead(1).More() }

// Err returns [schema.ErrMalformed] if any read failed.
func (r *Reader) Err() error { return r.decoder.Err() }

// Fail marks the page as malformed.
func (r *Reader) Fail() { r.decoder.Fail() }

// Byte reads one byte.
func (r *Reader) Byte() byte { return r.ahead(1).Byte() }

// Uvarint reads an unsigned varint.
func (r *Reader) Uvarint() uint64 { return r.ahead(mostScalarBytes).Uvarint() }

// Varint reads a zig-zag varint.
func (r *Reader) Varint() int64 { return r.ahead(mostScalarBytes).Varint() }

// Uint32 reads four little-endian bytes.
func (r *Reader) Uint32() uint32 { return r.ahead(mostScalarBytes).Uint32() }

// Str reads what [schema.AppendString] wrote. A string of over [LongBytes] has its own memory and may be kept; a
// shorter one is good until the next read.
func (r *Reader) Str() string {
	length := r.Uvarint()
	if length > mostStringBytes {
		r.Fail()
		return ""
	}
	var text []byte
	if n := int(length); n > LongBytes {
		text = make([]byte, n)
		n, _ = io.ReadFull(r, text) // a short read is caught below
		text = text[:n]
	} else if r.ahead(n).Len() >= n && r.Err() == nil {
		text = r.unread()[:n]
		r.show(r.unread()[n:])
	}
	if len(text) < int(length) {
		r.Fail()
	}
	return schema.View(text)
}

// Value reads what [Writer.Value] wrote for a value of type t. Its string lasts as long as one of [Reader.Str].
func (r *Reader) Value(t schema.Type) schema.Value {
	d := r.ahead(mostScalarBytes)
	if t.Form() != schema.StringForm || !d.More() || r.unread()[0] != stringTag {
		return d.Value(t)
	}
	d.Byte()
	return schema.NewString(t, r.Str())
}

// Read implements [io.Reader].
func (r *Reader) Read(into []byte) (int, error) {
	if !r.More() {
		return 0, io.EOF
	}
	n := copy(into, r.unread())
	r.show(r.unread()[n:])
	return n, nil
}

// Rest returns all that is left of the page, which is good as long as the last piece is.
func (r *Reader) Rest() []byte {
	r.ahead(int(^uint(0) >> 1))
	return r.unread()
}
