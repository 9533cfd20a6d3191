package copyfmt

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

const byteOrderMark = "\xef\xbb\xbf"

// lineDecoder reads the text and CSV formats. It finds where a row ends, then splits the row, then parses the fields.
type lineDecoder struct {
	*decoder
	special byteSet // what the search for a row's end stops at
	newline string  // as the first line ends, so must all
	// plain says that the current row has no quote or backslash, so that its fields need no rewriting.
	plain   bool
	fields  []field
	scratch []byte // the rewritten fields
}

func newLineDecoder(shared *decoder) *lineDecoder {
	d := &lineDecoder{decoder: shared}
	if d.spec.Format == CSV {
		d.special.add('\n', '\r', d.spec.Quote)
	} else {
		d.special.add('\n', '\r', '\\')
	}
	return d
}

func (d *lineDecoder) decode() error {
	if err := d.checkEncoding(); err != nil {
		return d.place(err, "", nil)
	}
	for header := d.spec.Header; d.has(1); header = false {
		d.line++
		line, err := d.nextLine()
		switch {
		case err != nil:
			return d.place(err, "", d.data)
		case string(line) == endMarker:
			return nil
		case !header:
			err = d.decodeRow(line)
		case d.spec.MatchHeader:
			err = d.place(d.matchHeader(line), "", line)
		}
		if err != nil {
			return err
		}
	}
	return d.place(d.failure(), "", nil)
}

// checkEncoding deals with the byte-order marks that spreadsheets write.
func (d *lineDecoder) checkEncoding() error {
	d.has(len(byteOrderMark))
	switch {
	case bytes.HasPrefix(d.data, []byte(byteOrderMark)):
		d.take(len(byteOrderMark))
	case bytes.HasPrefix(d.data, []byte("\xff\xfe")), bytes.HasPrefix(d.data, []byte("\xfe\xff")),
		len(d.data) >= 2 && (d.data[0] == 0) != (d.data[1] == 0):
		return schema.Errorf(schema.InvalidEncoding, `invalid byte sequence for encoding "UTF8": 0x%02x 0x%02x`,
			d.data[0], d.data[1]).
			WithHint("The data looks like UTF-16. Convert it, as with iconv -f UTF-16 -t UTF-8.")
	}
	return nil
}

// nextLine uses up one row and returns it without its newline, which the last row may lack.
func (d *lineDecoder) nextLine() ([]byte, error) {
	d.plain = true
	for at := 0; d.has(at + 1); {
		data := d.data
		for at < len(data) && !d.special[data[at]] {
			at++
		}
		switch {
		case at == len(data):
		case data[at] == '\n' || data[at] == '\r':
			return d.endLine(at)
		case d.spec.Format == Text:
			d.plain = false
			at += 2
		default:
			d.plain = false
			var closed bool
			if at, closed = d.skipQuoted(at + 1); !closed {
				return nil, cmp.Or[error](d.failure(), badFormat("unterminated CSV quoted field"))
			}
		}
	}
	if err := d.failure(); err != nil {
		return nil, err
	}
	return d.take(len(d.data)), nil
}

// skipQuoted returns the offset after the closing quote, and counts the lines on the way if there is one.
func (d *lineDecoder) skipQuoted(at int) (end int, closed bool) {
	lines := 0
	for ; d.has(at + 1); at++ {
		switch b := d.data[at]; {
		case b == d.spec.Escape && d.has(at+2) && d.isEscapable(d.data[at+1]):
			at++
		case b == d.spec.Quote:
			d.line += lines
			return at + 1, true
		case b == '\n', b == '\r' && d.newline == "\r":
			lines++
		}
	}
	return at, false
}

func (d *lineDecoder) isEscapable(b byte) bool { return b == d.spec.Quote || b == d.spec.Escape }

// endLine uses up the row whose newline starts at the given offset.
func (d *lineDecoder) endLine(at int) ([]byte, error) {
	newline := "\n"
	if d.data[at] == '\r' {
		newline = "\r"
		if d.newline != "\r" && d.has(at+2) && d.data[at+1] == '\n' {
			newline = "\r\n"
		}
	}
	if d.newline == "" {
		d.newline = newline
	}
	// psql ends the marker with a plain newline, whatever the data uses.
	if newline != d.newline && string(d.data[:at]) != endMarker {
		d.data = d.data[:at]
		return nil, d.strayNewline(newline)
	}
	return d.take(at + len(newline))[:at], nil
}

func (d *lineDecoder) strayNewline(newline string) error {
	name, escape := "carriage return", `\r`
	if newline == "\n" {
		name, escape = "newline", `\n`
	}
	if d.spec.Format == CSV {
		return badFormat("unquoted %s found in data", name).
			WithHint("End every line the same way, and quote a field that holds a %s.", name)
	}
	return badFormat("literal %s found in data", name).
		WithHint(`End every line the same way, and write a %s in a field as "%s".`, name, escape)
}

func (d *lineDecoder) decodeRow(line []byte) error {
	if err := d.split(line); err != nil {
		return d.place(err, "", line)
	}
	if len(d.fields) != len(d.values) {
		return d.place(d.wrongFieldCount(line), "", line)
	}
	for i, f := range d.fields {
		column := &d.spec.Columns[i]
		if d.isNull(f, column) {
			d.values[i] = schema.Null(column.Type)
			continue
		}
		v, err := codec.Decode(d.spec.Meter, 0, false, f.text, column.Type, d.spec.Zone)
		if err != nil {
			return d.place(d.suggestHeader(err, f, column), column.Name, f.text)
		}
		d.values[i] = v
	}
	if err := d.row(d.values); err != nil {
		return d.place(err, "", nil)
	}
	return nil
}

func (d *lineDecoder) isNull(f field, column *Column) bool {
	if string(f.source) == d.spec.Null {
		return !column.ForceNotNull
	}
	return column.ForceNull && string(f.text) == d.spec.Null
}

func (d *lineDecoder) matchHeader(line []byte) error {
	if err := d.split(line); err != nil {
		return err
	}
	if len(d.fields) != len(d.values) {
		err := badFormat("wrong number of fields in header line: got %d, expected %d",
			bytes.Count(line, []byte{d.spec.Delimiter})+1, len(d.values))
		return d.suggestDelimiter(err, line)
	}
	for i, f := range d.fields {
		if name := d.spec.Columns[i].Name; string(f.text) != name {
			return badFormat(`column name mismatch in header line field %d: got "%s", expected "%s"`,
				i+1, shorten(string(f.text)), name)
		}
	}
	return nil
}

func (d *lineDecoder) wrongFieldCount(line []byte) error {
	if len(d.fields) > len(d.values) {
		return badFormat("extra data after last expected column").
			WithHint("Each row must have %d fields.", len(d.values))
	}
	name := d.spec.Columns[len(d.fields)].Name
	err := badFormat(`missing data for column "%s"`, name)
	err.Column = name
	return d.suggestDelimiter(err, line)
}

// suggestDelimiter hints at a common delimiter that would give the line enough fields.
func (d *lineDecoder) suggestDelimiter(err *schema.Error, line []byte) error {
	for _, other := range []byte(",\t;|") {
		if other == d.spec.Delimiter || len(d.fields) > 1 || bytes.Count(line, []byte{other}) < len(d.values)-1 {
			continue
		}
		option := fmt.Sprintf("DELIMITER '%c'", other)
		if other == '\t' {
			option = `DELIMITER E'\t'`
		} else if other == ',' && d.spec.Format == Text {
			option = "FORMAT csv"
		}
		return err.WithHint("The fields seem to be separated by %q, not %q. Try %s.", other, d.spec.Delimiter, option)
	}
	return err
}

// suggestHeader hints at the HEADER option when the first line holds a word where the column takes no text.
func (d *lineDecoder) suggestHeader(err error, f field, column *Column) error {
	cause, ok := errors.AsType[*schema.Error](err)
	if !ok || d.line > 1 || column.Type.IsText() || bytes.ContainsAny(f.text, "0123456789") {
		return err
	}
	hinted := *cause
	return hinted.WithHint("If the first line names the columns, add the option HEADER.")
}
