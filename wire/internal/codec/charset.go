package codec

import (
	"io"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/text/encoding/charmap"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxRuneBytes is the most UTF-8 that one byte of a charset becomes.
const maxRuneBytes = 3

// Charset converts between UTF-8 and a client's encoding that has one byte for each character, and ASCII as it is. Without a
// Charmap it changes nothing.
type Charset struct {
	Name    string
	Charmap *charmap.Charmap
}

// Decode returns the client's text as UTF-8.
func (c Charset) Decode(meter expr.Meter, text []byte) ([]byte, error) {
	if c.Charmap == nil {
		return text, nil
	}
	if err := meter.Spend(maxRuneBytes * len(text)); err != nil {
		return nil, err
	}
	return c.appendDecoded(make([]byte, 0, len(text)), text)
}

func (c Charset) appendDecoded(dst, text []byte) ([]byte, error) {
	for _, b := range text {
		r := c.Charmap.DecodeByte(b)
		if r == utf8.RuneError {
			return dst, schema.Errorf(schema.Untranslatable,
				`character with byte sequence 0x%02x in encoding "%s" has no equivalent in encoding "UTF8"`, b, c.Name)
		}
		dst = utf8.AppendRune(dst, r)
	}
	return dst, nil
}

// DecodeField is [Charset.Decode] for the text within a value of type oid.
func (c Charset) DecodeField(meter expr.Meter, oid uint32, isBinary bool, data []byte) ([]byte, error) {
	switch {
	case c.Charmap == nil:
		return data, nil
	case !isBinary || holdsText(oid):
		return c.Decode(meter, data)
	case !isArray(oid):
		return data, nil
	}
	array, err := openArray(data)
	if err != nil || !holdsText(array.elementOID) {
		return data, err
	}
	if err := meter.Spend(maxRuneBytes * len(data)); err != nil {
		return nil, err
	}
	rest := array.fields
	decoded := append([]byte{}, data[:len(data)-len(rest)]...)
	for len(rest) >= lengthBytes && int32At(rest) <= len(rest)-lengthBytes {
		start, length := len(decoded), int32At(rest)
		decoded, rest = append(decoded, rest[:lengthBytes]...), rest[lengthBytes:]
		if length <= 0 {
			continue
		}
		if decoded, err = c.appendDecoded(decoded, rest[:length]); err != nil {
			return nil, err
		}
		decoded, rest = closeField(decoded, start), rest[length:]
	}
	return append(decoded, rest...), nil // whatever is left is malformed, and the decoder says how
}

func holdsText(oid uint32) bool {
	switch oid {
	case pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.NameOID, pgtype.JSONOID, pgtype.JSONBOID:
		return true
	}
	return false
}

// NewReader returns a stream of the client's text as UTF-8.
func (c Charset) NewReader(source io.Reader) io.Reader {
	if c.Charmap == nil {
		return source
	}
	return &charsetReader{charset: c, source: source}
}

type charsetReader struct {
	charset Charset
	source  io.Reader
	// unread is the part of decoded that is still to be given, and err comes after it.
	decoded, unread []byte
	err             error
}

func (r *charsetReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		var n int
		var err error
		n, r.err = r.source.Read(p[:min(len(p), 64<<10)])
		if r.decoded, err = r.charset.appendDecoded(r.decoded[:0], p[:n]); err != nil {
			r.err = err
		}
		r.unread = r.decoded
	}
	if len(r.unread) == 0 {
		return 0, r.err
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// Encode returns text in the client's encoding. What that lacks becomes a question mark, and is an error too.
func (c Charset) Encode(text string) (string, error) {
	if c.Charmap == nil {
		return text, nil
	}
	var err error
	encoded := make([]byte, 0, len(text))
	for _, r := range text {
		b, ok := c.Charmap.EncodeRune(r)
		if !ok || r == utf8.RuneError {
			b = '?'
			if err == nil {
				err = schema.Errorf(schema.Untranslatable, `character with byte sequence % #x in encoding "UTF8" has no equivalent in encoding "%s"`,
					string(r), c.Name).WithHint("SET client_encoding TO UTF8, which has every character.")
			}
		}
		encoded = append(encoded, b)
	}
	return schema.View(encoded), err
}

// EncodeRow returns a row whose texts are in the client's encoding, so that it is good only for sending.
func (c Charset) EncodeRow(meter expr.Meter, row []schema.Value) (encoded []schema.Value, err error) {
	if c.Charmap == nil {
		return row, nil
	}
	encoded = make([]schema.Value, len(row))
	for i, v := range row {
		if err := meter.Spend(2 * len(v.Str())); err != nil {
			return nil, err
		}
		if encoded[i], err = c.encodeValue(v); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

func (c Charset) encodeValue(v schema.Value) (schema.Value, error) {
	switch t := v.Type(); {
	case v.IsNull() || !holdsText(OID(t.Element())):
		return v, nil
	case !t.IsArray():
		text, err := c.Encode(v.Str())
		return schema.NewString(t, text), err
	}
	var elements []byte
	for element := range v.Elements() {
		encoded, err := c.encodeValue(element)
		if err != nil {
			return v, err
		}
		elements = schema.AppendValue(elements, encoded)
	}
	return schema.NewString(v.Type(), schema.View(elements)), nil
}
