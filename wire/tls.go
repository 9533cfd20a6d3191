package wire

import (
	"bytes"
	"crypto/tls"
	"net"
	"time"

	"github.com/xdg-go/scram"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	tlsHandshakeRecord = 0x16
	alpnProtocol       = "postgresql"
)

// secureStream is a connection under TLS. Each Write reaches the socket as one, however many records it takes.
type secureStream struct {
	*tls.Conn
	transport *transport
	binding   scram.ChannelBinding
}

// transport is the socket as the TLS library sees it.
type transport struct {
	net.Conn
	timeout time.Duration
	ahead   []byte  // the start of the handshake, if that was read before it was known to be one
	records *[]byte // collects them during a secureStream's Write
}

func (s *secureStream) Write(p []byte) (int, error) {
	records := outputs.Get().(*[]byte)
	*records = (*records)[:0]
	s.transport.records = records
	n, err := s.Conn.Write(p)
	s.transport.records = nil
	if err == nil {
		_, err = s.transport.Conn.Write(*records)
	}
	if cap(*records) <= maxPooledBytes {
		outputs.Put(records)
	}
	return n, err
}

func (t *transport) Read(p []byte) (int, error) {
	if len(t.ahead) == 0 {
		return t.Conn.Read(p)
	}
	n := copy(p, t.ahead)
	t.ahead = t.ahead[n:]
	return n, nil
}

func (t *transport) Write(record []byte) (int, error) {
	if t.records != nil {
		*t.records = append(*t.records, record...)
		return len(record), nil
	}
	// The library is writing of its own accord, perhaps long after the deadline of the last answer.
	if err := t.SetWriteDeadline(time.Now().Add(t.timeout)); err != nil {
		return 0, err
	}
	return t.Conn.Write(record)
}

// acceptSSLRequest agrees to TLS and starts it.
func (c *conn) acceptSSLRequest() error {
	if len(c.in.data) > 0 { // it would otherwise pass for something that the client had encrypted
		return violation("received unencrypted data after SSL request")
	}
	c.out.append([]byte{'S'})
	c.out.release()
	if err := c.out.flush(); err != nil {
		return err
	}
	return c.startTLS()
}

// acceptDirectTLS answers a client that began with its handshake.
func (c *conn) acceptDirectTLS() error {
	if c.server.certificate == nil {
		return schema.Errorf(schema.Unsupported, "this server has no TLS certificate")
	}
	if err := c.startTLS(); err != nil {
		return err
	}
	if c.secure.ConnectionState().NegotiatedProtocol != alpnProtocol {
		return violation(`a direct TLS connection must ask for the ALPN protocol "%s"`, alpnProtocol)
	}
	return nil
}

// startTLS hands all unread input to the handshake, so that nothing received in the clear is left to be read.
func (c *conn) startTLS() error {
	credential := c.server.certificate.current(c.server.logger)
	under := &transport{Conn: c.socket, timeout: c.server.writeTimeout, ahead: bytes.Clone(c.in.data)}
	c.in.data = c.in.data[:0]
	secure := &secureStream{Conn: tls.Server(under, credential.config), transport: under, binding: credential.binding}
	if err := secure.Handshake(); err != nil {
		c.server.logger.Debug("TLS handshake failed", "client", c.socket.RemoteAddr(), "error", err)
		return err
	}
	c.secure = secure
	c.stream = secure
	c.out.socket = secure
	return nil
}

// endTLS tells the client that the stream ends on purpose.
func (c *conn) endTLS() {
	if c.secure != nil && c.out.err == nil {
		c.secure.transport.timeout = time.Second
		_ = c.secure.CloseWrite() // the client may have gone first
	}
}
