package copyfmt

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

// Encoder writes a header, rows and a trailer, in that order.
type Encoder struct {
	spec    *Spec
	special byteSet // what makes a field need escapes or quotes
	null    string
	field   []byte
}

// NewEncoder returns an encoder for spec.
func NewEncoder(spec *Spec) *Encoder {
	e := &Encoder{spec: spec}
	e.null, _ = spec.Charset.Encode(spec.Null)
	if spec.Format == CSV {
		e.special.add(spec.Delimiter, spec.Quote, '\n', '\r')
	} else {
		e.special.add(spec.Delimiter, '\\')
		e.special.add([]byte(controls)...)
	}
	return e
}

// AppendHeader appends what precedes the rows, which may be nothing.
func (e *Encoder) AppendHeader(dst []byte) []byte {
	if e.spec.Format == Binary {
		dst = append(dst, binarySignature...)
		return binary.BigEndian.AppendUint64(dst, 0) // no flags and no extension
	}
	if !e.spec.Header {
		return dst
	}
	for i, column := range e.spec.Columns {
		if i > 0 {
			dst = append(dst, e.spec.Delimiter)
		}
		name, _ := e.spec.Charset.Encode(column.Name)
		dst = e.appendField(dst, []byte(name), false)
	}
	return append(dst, '\n')
}

// AppendRow appends one row.
func (e *Encoder) AppendRow(dst []byte, values []schema.Value) []byte {
	if e.spec.Format == Binary {
		dst = binary.BigEndian.AppendUint16(dst, uint16(len(values)))
		for _, v := range values {
			dst = codec.AppendBinaryField(dst, v)
		}
		return dst
	}
	for i, v := range values {
		if i > 0 {
			dst = append(dst, e.spec.Delimiter)
		}
		if v.IsNull() {
			dst = append(dst, e.null...)
			continue
		}
		e.field = schema.AppendText(e.field[:0], v, e.spec.Zone)
		dst = e.appendField(dst, e.field, e.spec.Columns[i].ForceQuote)
	}
	return append(dst, '\n')
}

// AppendTrailer appends what follows the rows, which may be nothing.
func (e *Encoder) AppendTrailer(dst []byte) []byte {
	if e.spec.Format == Binary {
		return append(dst, 0xff, 0xff)
	}
	return dst
}

func (e *Encoder) appendField(dst, field []byte, forceQuote bool) []byte {
	special := slices.ContainsFunc(field, func(b byte) bool { return e.special[b] })
	switch {
	case e.spec.Format == Text && special:
		return e.appendEscaped(dst, field)
	case e.spec.Format == CSV && (special || forceQuote || e.isAmbiguous(schema.View(field))):
		return e.appendQuoted(dst, field)
	default:
		return append(dst, field...)
	}
}

// isAmbiguous reports whether a CSV field would, without quotes, be read as NULL or as the end of the data.
func (e *Encoder) isAmbiguous(field string) bool {
	return field == e.null || field == endMarker && len(e.spec.Columns) == 1
}

func (e *Encoder) appendEscaped(dst, field []byte) []byte {
	for _, b := range field {
		if e.special[b] {
			dst = append(dst, '\\')
			if i := strings.IndexByte(controls, b); i >= 0 {
				b = controlLetters[i]
			}
		}
		dst = append(dst, b)
	}
	return dst
}

func (e *Encoder) appendQuoted(dst, field []byte) []byte {
	dst = append(dst, e.spec.Quote)
	for _, b := range field {
		if b == e.spec.Quote || b == e.spec.Escape {
			dst = append(dst, e.spec.Escape)
		}
		dst = append(dst, b)
	}
	return append(dst, e.spec.Quote)
}
