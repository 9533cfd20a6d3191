package copyfmt

import (
	"cmp"
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

const (
	binaryHeaderBytes = len(binarySignature) + 8 // then come the flags and the extension's length
	countBytes        = 2
	lengthBytes       = 4
	criticalFlags     = 0xffff0000
)

func (d *decoder) decodeBinary() error {
	if err := d.skipBinaryHeader(); err != nil {
		return d.place(err, "", nil)
	}
	for d.line = 1; d.has(1); d.line++ {
		if !d.has(countBytes) {
			return d.place(d.cutShort(), "", nil)
		}
		count := int(int16(binary.BigEndian.Uint16(d.take(countBytes))))
		if count == -1 {
			break
		}
		if count != len(d.values) {
			return d.place(badFormat("row field count is %d, expected %d", count, len(d.values)), "", nil)
		}
		if err := d.decodeBinaryRow(); err != nil {
			return err
		}
	}
	if d.has(1) {
		return d.place(badFormat("received copy data after EOF marker"), "", nil)
	}
	return d.place(d.failure(), "", nil)
}

func (d *decoder) skipBinaryHeader() error {
	if !d.has(binaryHeaderBytes) || string(d.take(len(binarySignature))) != binarySignature {
		return cmp.Or[error](d.failure(), badFormat("COPY file signature not recognized").
			WithHint("Check that FORMAT matches the data."))
	}
	if binary.BigEndian.Uint32(d.take(4))&criticalFlags != 0 {
		return badFormat("unrecognized critical flags in COPY file header")
	}
	extension := int(int32(binary.BigEndian.Uint32(d.take(lengthBytes))))
	if extension < 0 || !d.has(extension) {
		return cmp.Or[error](d.failure(), badFormat("invalid COPY file header (wrong length)"))
	}
	d.take(extension)
	return nil
}

// decodeBinaryRow first brings the whole row into the window, so that no value moves once it is decoded.
func (d *decoder) decodeBinaryRow() error {
	size := 0
	for i := range d.values {
		var err error
		if size, err = d.fieldEnd(size); err != nil {
			return d.place(err, d.spec.Columns[i].Name, nil)
		}
	}
	for i := range d.values {
		column := &d.spec.Columns[i]
		length := int(int32(binary.BigEndian.Uint32(d.take(lengthBytes))))
		if length == -1 {
			d.values[i] = schema.Null(column.Type)
			continue
		}
		oid := codec.OID(column.Type)
		data, err := d.spec.Charset.DecodeField(d.spec.Meter, oid, true, d.take(length))
		if err == nil {
			d.values[i], err = codec.Decode(d.spec.Meter, oid, true, data, column.Type, d.spec.Zone)
		}
		if err != nil {
			return d.place(err, column.Name, nil)
		}
	}
	if err := d.row(d.values); err != nil {
		return d.place(err, "", nil)
	}
	return nil
}

// fieldEnd receives the field at offset start, and returns the offset that follows it.
func (d *decoder) fieldEnd(start int) (int, error) {
	if !d.has(start + lengthBytes) {
		return 0, d.cutShort()
	}
	length := int(int32(binary.BigEndian.Uint32(d.data[start:])))
	if length < -1 {
		return 0, badFormat("invalid field size %d", length)
	}
	end := start + lengthBytes + max(length, 0)
	if !d.has(end) {
		return 0, d.cutShort()
	}
	return end, nil
}

func (d *decoder) cutShort() error {
	return cmp.Or[error](d.failure(), badFormat("unexpected EOF in COPY data"))
}
