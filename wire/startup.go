package wire

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A startup packet is its length and then a version or one of these codes.
const (
	codeCancel = 80877102
	codeSSL    = 80877103
	codeGSS    = 80877104

	majorVersion       = 3
	startupHeaderBytes = 8
	maxStartupBytes    = 10_000
)

// readStartup returns the client's startup packet or cancel request. It answers each request for encryption once,
// where the library would decline them without end and then refuse a cancel request.
func (c *conn) readStartup() ([]byte, error) {
	if err := c.in.fill(1); err != nil {
		return nil, err
	}
	if c.in.data[0] == tlsHandshakeRecord {
		if err := c.acceptDirectTLS(); err != nil {
			return nil, err
		}
	}
	declined := make(map[uint32]bool)
	for {
		packet, err := c.readPacket()
		if err != nil {
			return nil, err
		}
		switch code := binary.BigEndian.Uint32(packet[lengthBytes:]); {
		case code == codeCancel:
			return packet, nil
		case code>>16 == majorVersion:
			return packet, checkStartup(packet[startupHeaderBytes:])
		case code == codeSSL && c.secure == nil && c.server.certificate != nil:
			if err := c.acceptSSLRequest(); err != nil {
				return nil, err
			}
		case (code == codeSSL || code == codeGSS) && c.secure == nil && !declined[code]:
			declined[code] = true
			c.out.append([]byte{'N'})
			c.out.release()
		default:
			return nil, schema.Errorf(schema.Unsupported,
				"unsupported frontend protocol %d.%d: server supports 3.0", code>>16, code&0xffff)
		}
	}
}

func (c *conn) readPacket() ([]byte, error) {
	if err := c.in.fill(lengthBytes); err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint32(c.in.data))
	if length < startupHeaderBytes || length > maxStartupBytes {
		return nil, violation("invalid length of startup packet: %d bytes", length).
			WithHint("This port speaks the PostgreSQL protocol.")
	}
	return c.in.take(length)
}

// checkStartup finds what the library would close the connection for without a word.
func checkStartup(parameters []byte) error {
	m := message{name: "startup", data: parameters}
	for m.text() != "" {
		m.text()
	}
	return m.end()
}
