package schema

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrMalformed is what a [Decoder] reports for bytes that no encoder wrote.
var ErrMalformed = errors.New("malformed stored data")

// The first byte of a stored value.
const (
	tagNull byte = iota
	tagInt
	tagFloat
	tagString
)

// AppendValue appends the stored form of v: a tag byte for NULL or its [Form], then a zig-zag varint, eight
// little-endian bytes, or a varint length and that many bytes. The type is not stored.
func AppendValue(dst []byte, v Value) []byte {
	if !v.valid {
		return append(dst, tagNull)
	}
	switch v.typ.Form() {
	case IntForm:
		return binary.AppendVarint(append(dst, tagInt), v.num)
	case FloatForm:
		return binary.LittleEndian.AppendUint64(append(dst, tagFloat), uint64(v.num))
	case StringForm:
		return AppendString(append(dst, tagString), v.str)
	}
	panic("a type has no form")
}

// AppendString appends a varint length and the bytes of s.
func AppendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

// AppendFloat appends the eight little-endian bytes of f.
func AppendFloat(dst []byte, f float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(f))
}

// Decoder reads stored forms. After the first failure every read returns zero, so a caller checks [Decoder.Err]
// once. Strings that it returns point into its input.
type Decoder struct {
	data   []byte
	failed bool
}

// NewDecoder returns a decoder of data.
func NewDecoder(data []byte) Decoder { return Decoder{data: data} }

// More reports whether any input is left.
func (d *Decoder) More() bool { return len(d.data) > 0 }

// Len returns the number of bytes left.
func (d *Decoder) Len() int { return len(d.data) }

// Err returns [ErrMalformed] if any read failed.
func (d *Decoder) Err() error {
	if d.failed {
		return ErrMalformed
	}
	return nil
}

// Fail marks the input as malformed.
func (d *Decoder) Fail() {
	d.failed = true
	d.data = nil
}

// Byte reads one byte.
func (d *Decoder) Byte() byte {
	if len(d.data) == 0 {
		d.Fail()
		return 0
	}
	b := d.data[0]
	d.data = d.data[1:]
	return b
}

// Uvarint reads an unsigned varint.
func (d *Decoder) Uvarint() uint64 {
	n, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.Fail()
		return 0
	}
	d.data = d.data[size:]
	return n
}

// Varint reads a zig-zag varint.
func (d *Decoder) Varint() int64 {
	n := d.Uvarint()
	return int64(n>>1) ^ -int64(n&1)
}

// Uint32 reads four little-endian bytes.
func (d *Decoder) Uint32() uint32 {
	if len(d.data) < 4 {
		d.Fail()
		return 0
	}
	n := binary.LittleEndian.Uint32(d.data)
	d.data = d.data[4:]
	return n
}

// Uint64 reads eight little-endian bytes.
func (d *Decoder) Uint64() uint64 {
	if len(d.data) < 8 {
		d.Fail()
		return 0
	}
	n := binary.LittleEndian.Uint64(d.data)
	d.data = d.data[8:]
	return n
}

// Float reads what [AppendFloat] wrote.
func (d *Decoder) Float() float64 { return math.Float64frombits(d.Uint64()) }

// Bytes reads a varint length and that many bytes.
func (d *Decoder) Bytes() []byte {
	n := d.Uvarint()
	if n > uint64(len(d.data)) {
		d.Fail()
		return nil
	}
	b := d.data[:n:n]
	d.data = d.data[n:]
	return b
}

// Str reads what [AppendString] wrote.
func (d *Decoder) Str() string { return View(d.Bytes()) }

// Value reads what [AppendValue] wrote for a value of type t.
func (d *Decoder) Value(t Type) Value {
	tag := d.Byte()
	form := t.Form()
	switch {
	case tag == tagInt && form == IntForm:
		return NewInt(t, d.Varint())
	case tag == tagString && form == StringForm:
		return NewString(t, d.Str())
	case tag == tagFloat && form == FloatForm:
		return NewFloat(t, d.Float())
	case tag != tagNull:
		d.Fail()
	}
	return Null(t)
}
