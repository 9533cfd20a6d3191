package wire

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The types of the messages that clients send.
const (
	frontendBind         = 'B'
	frontendClose        = 'C'
	frontendCopyData     = 'd'
	frontendCopyDone     = 'c'
	frontendCopyFail     = 'f'
	frontendDescribe     = 'D'
	frontendExecute      = 'E'
	frontendFlush        = 'H'
	frontendFunctionCall = 'F'
	frontendParse        = 'P'
	frontendQuery        = 'Q'
	frontendSync         = 'S'
	frontendTerminate    = 'X'
)

// The types of the messages that the server builds by hand.
const (
	backendBindComplete    = '2'
	backendCloseComplete   = '3'
	backendCommandComplete = 'C'
	backendCopyData        = 'd'
	backendCopyDone        = 'c'
	backendDataRow         = 'D'
	backendEmptyQuery      = 'I'
	backendNoData          = 'n'
	backendParameterStatus = 'S'
	backendParseComplete   = '1'
	backendPortalSuspended = 's'
	backendReadyForQuery   = 'Z'
	backendRowDescription  = 'T'
)

// message reads the fields of a client's message. After the first fault every read gives zero, so a caller checks
// once, with end. What it returns points into data.
type message struct {
	name string
	data []byte
	err  error
	// from is the connection whose encoding its texts have, or nil for UTF-8.
	from *conn
}

func (m *message) fail(err error) {
	if m.err == nil {
		m.err = err
	}
	m.data = nil
}

func (m *message) bytes(n int) []byte {
	if n < 0 || n > len(m.data) {
		m.fail(violation("invalid %s message: a field of %d bytes does not fit in the %d that remain",
			m.name, n, len(m.data)))
		return nil
	}
	field := m.data[:n:n]
	m.data = m.data[n:]
	return field
}

func (m *message) byte() byte {
	if field := m.bytes(1); field != nil {
		return field[0]
	}
	return 0
}

func (m *message) uint16() int {
	if field := m.bytes(2); field != nil {
		return int(binary.BigEndian.Uint16(field))
	}
	return 0
}

func (m *message) int32() int {
	if field := m.bytes(4); field != nil {
		return int(int32(binary.BigEndian.Uint32(field)))
	}
	return 0
}

// text reads a string that ends with a zero byte.
func (m *message) text() string {
	end := bytes.IndexByte(m.data, 0)
	if end < 0 {
		m.fail(violation("invalid %s message: a string has no terminator", m.name))
		return ""
	}
	data := m.bytes(end + 1)[:end]
	if m.from != nil {
		var err error
		if data, err = m.from.charset().Decode(m.from.meter(), data); err != nil {
			m.fail(err)
			return ""
		}
	}
	text := schema.View(data)
	if !utf8.ValidString(text) {
		m.fail(schema.Errorf(schema.InvalidEncoding, `invalid byte sequence for encoding "UTF8" in %s message`, m.name))
		return ""
	}
	return text
}

// formats reads a list of format codes.
func (m *message) formats() formats {
	f := formats(m.bytes(2 * m.uint16()))
	for i := range f.count() {
		if code := binary.BigEndian.Uint16(f[2*i:]); code > formatBinary {
			m.fail(schema.Errorf(schema.InvalidArgument, "unsupported format code: %d", code))
			return nil
		}
	}
	return f
}

// end returns the first fault. Bytes that were not read are one.
func (m *message) end() error {
	if len(m.data) > 0 {
		m.fail(violation("invalid %s message: %d bytes follow its last field", m.name, len(m.data)))
	}
	return m.err
}

const (
	formatText   = 0
	formatBinary = 1
)

// formats is a list of 16-bit format codes: none for all text, one for all alike, or one for each value.
type formats []byte

func (f formats) count() int { return len(f) / 2 }

func (f formats) covers(values int) bool { return f.count() <= 1 || f.count() == values }

func (f formats) of(value int) byte {
	if len(f) == 0 {
		return formatText
	}
	return f[min(2*value+1, len(f)-1)]
}

func violation(format string, args ...any) *schema.Error {
	return schema.Errorf(schema.ProtocolViolation, format, args...)
}
