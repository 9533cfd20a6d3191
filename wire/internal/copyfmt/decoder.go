package copyfmt

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxShownBytes bounds the data that an error quotes.
const maxShownBytes = 100

// decoder is what the formats share.
type decoder struct {
	window
	spec   *Spec
	line   int // in the binary format, the row
	values []schema.Value
	row    func([]schema.Value) error
}

// Decode calls row with each row of source, in the types of spec's columns. The values are valid during the call.
// Decode stops at the first error, its own or another's, and adds the place to it. It may leave data unread after
// an end marker.
func Decode(source io.Reader, spec *Spec, row func(values []schema.Value) error) error {
	d := &decoder{
		window: window{source: source, meter: spec.Meter},
		spec:   spec,
		values: make([]schema.Value, len(spec.Columns)),
		row:    row,
	}
	if spec.Format == Binary {
		return d.decodeBinary()
	}
	d.source = spec.Charset.NewReader(source)
	return newLineDecoder(d).decode()
}

// place returns err with the current line, and the column and the offending data where they are known.
func (d *decoder) place(err error, column string, data []byte) error {
	cause, ok := errors.AsType[*schema.Error](err)
	if !ok {
		return err
	}
	placed := *cause
	if column != "" {
		placed.Column = column
	}
	place := fmt.Sprintf("line %d", max(d.line, 1))
	if placed.Column != "" {
		place += ", column " + placed.Column
	}
	placed.Where = fmt.Sprintf("COPY %s, %s", d.spec.Relation, place)
	if data != nil {
		placed.Where += `: "` + shorten(schema.View(data)) + `"`
	}
	// Many drivers show neither Where nor Hint.
	if placed.Detail == "" {
		placed.Detail = "At " + place + "."
	} else {
		placed.Message += " (" + place + ")"
	}
	return &placed
}

func shorten(s string) string {
	if len(s) <= maxShownBytes {
		return s
	}
	return strings.ToValidUTF8(s[:maxShownBytes], "") + "..."
}

func badFormat(format string, args ...any) *schema.Error {
	return schema.Errorf(schema.BadCopyFormat, format, args...)
}
