package wire

import (
	"encoding/binary"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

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
	tlsHandshakeRecord = 0x16
)

// readStartup returns the client's startup packet or cancel request. It declines each kind of encryption once, where
// the library would decline them without end and then refuse a cancel request.
func (c *conn) readStartup() ([]byte, error) {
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
		case (code == codeSSL || code == codeGSS) && !declined[code]:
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
	if c.in.data[0] == tlsHandshakeRecord {
		return nil, schema.Errorf(schema.Unsupported, "this server does not support TLS")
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

// login admits the client, whoever it says it is, and opens its connection to the executor.
func (c *conn) login(startup map[string]string) (err error) {
	defer c.catchPanic(&err)
	if startup["user"] == "" {
		return violation("no user name specified in startup packet")
	}
	if err := c.server.admit(c); err != nil {
		return err
	}
	c.out.encode(&pgproto3.AuthenticationOk{})
	if c.exec, err = c.server.executor.Connect(startup, c); err != nil {
		return err
	}
	c.loginDeadline = time.Time{}
	return c.socket.SetReadDeadline(c.loginDeadline)
}
