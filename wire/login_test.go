package wire

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/xdg-go/scram"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const createAnn = "CREATE ROLE ann PASSWORD 'secret' IN ROLE tidal_admin"

// newTLSFixture also returns the configuration of a client that trusts the server.
func newTLSFixture(t *testing.T) (*fixture, *tls.Config) {
	files := harness.NewCertificate(t)
	certificate, err := LoadCertificate(files.Path, files.KeyPath)
	must(t, err)
	data, err := os.ReadFile(files.Path)
	must(t, err)
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "127.0.0.1", NextProtos: []string{alpnProtocol}}
	config.RootCAs.AppendCertsFromPEM(data)
	return newFixture(t, func(s *Server) { s.certificate = certificate }), config
}

// secureClient is a client that began with a TLS handshake.
type secureClient struct{ *client }

func (f *fixture) dialTLS(config *tls.Config) secureClient {
	c := f.dial()
	stream := tls.Client(c.socket, config)
	c.frontend = pgproto3.NewFrontend(stream, stream)
	return secureClient{c}
}

func (c secureClient) send(message pgproto3.FrontendMessage) secureClient {
	c.t.Helper()
	c.frontend.Send(message)
	must(c.t, c.frontend.Flush())
	return c
}

func TestResultOverTLSLeavesInOneWrite(t *testing.T) {
	f, config := newTLSFixture(t)
	c := f.dialTLS(config)
	c.send(startup).expect("R K Z:I")
	long := strings.Repeat("x", 40<<10) // three records
	before := f.writes.Load()
	c.send(&pgproto3.Query{String: "RETRIEVE items LIMIT 1 RETURNING '" + long + "'"}).expect("T D:" + long + " C:SELECT 1 Z:I")
	if writes := f.writes.Load() - before; writes != 1 {
		t.Errorf("the result took %d writes", writes)
	}
}

func TestCancelRequestWorksOverTLS(t *testing.T) {
	f, config := newTLSFixture(t)
	c := f.dialTLS(config)
	c.send(startup).expect("R K Z:I")
	c.send(&pgproto3.Query{String: "COPY items FROM STDIN"}).expect("G")
	f.dialTLS(config).send(&c.key).expect("EOF")
	c.expect("E:57014 Z:I")
}

func TestTLSRefusesPlaintextAheadOfItOldVersionsAndNoALPN(t *testing.T) {
	f, config := newTLSFixture(t)
	eager := f.dial()
	eager.send(&pgproto3.SSLRequest{}, startup).expect("F:08P01 EOF")
	eager.says("unencrypted data")

	f.dialTLS(config).send(&pgproto3.SSLRequest{}).expect("F:0A000 EOF")

	config.NextProtos = nil
	f.dialTLS(config).send(startup).expect("F:08P01 EOF")

	config.MinVersion, config.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	if err := tls.Client(f.dial().socket, config).Handshake(); err == nil || !strings.Contains(err.Error(), "version") {
		t.Errorf("a handshake for TLS 1.1 gives %v", err)
	}
}

func TestLoginRefusesADowngradeAndMalformedMessages(t *testing.T) {
	f, config := newTLSFixture(t)
	f.connect().query(createAnn, "C:CREATE ROLE Z:I")
	initial := func(mechanism, data string) pgproto3.FrontendMessage {
		return &pgproto3.SASLInitialResponse{AuthMechanism: mechanism, Data: []byte(data)}
	}
	for answer, want := range map[pgproto3.FrontendMessage]string{
		initial(mechanismPlain, "n,,n=,r=a"):                      "R",
		initial(mechanismBound, "p=tls-server-end-point,,n=,r=a"): "R",
		initial(mechanismPlain, "y,,n=,r=a"):                      "F:28000 EOF",
		initial(mechanismBound, "n,,n=,r=a"):                      "F:08P01 EOF",
		initial(mechanismBound, "p=tls-unique,,n=,r=a"):           "F:08P01 EOF",
		initial(mechanismPlain, "n,a=bob,n=,r=a"):                 "F:08P01 EOF",
		initial(mechanismPlain, "nonsense"):                       "F:08P01 EOF",
		initial("PLAIN", "n,,n=,r=a"):                             "F:08P01 EOF",
		&pgproto3.PasswordMessage{Password: "secret"}:             "F:08P01 EOF",
		&pgproto3.Query{String: signalView}:                       "F:08P01 EOF",
		header(frontendSASL, 1<<30):                               "F:08P01 EOF",
	} {
		c := f.dialTLS(config)
		c.send(startup).expect("R")
		c.send(answer).expect(want)
	}
}

// prove runs a conversation up to the client's last message, calling meanwhile just before that.
func (c secureClient) prove(mechanism string, conversation *scram.ClientConversation, meanwhile func()) secureClient {
	c.send(startup).expect("R")
	first, err := conversation.Step("")
	must(c.t, err)
	c.send(&pgproto3.SASLInitialResponse{AuthMechanism: mechanism, Data: []byte(first)})
	challenge, err := c.frontend.Receive()
	must(c.t, err)
	final, err := conversation.Step(string(challenge.(*pgproto3.AuthenticationSASLContinue).Data))
	must(c.t, err)
	meanwhile()
	return c.send(&pgproto3.SASLResponse{Data: []byte(final)})
}

func TestProofMustFitTheCertificateAndTheCurrentPassword(t *testing.T) {
	f, config := newTLSFixture(t)
	admin := f.connect()
	admin.query(createAnn, "C:CREATE ROLE Z:I")
	ann, err := scram.SHA256.NewClient("", "secret", "")
	must(t, err)
	f.dialTLS(config).prove(mechanismPlain, ann.NewConversation(), func() {}).expect("R R K Z:I")

	other := scram.ChannelBinding{Type: scram.ChannelBindingTLSServerEndpoint, Data: []byte("another certificate")}
	f.dialTLS(config).prove(mechanismBound, ann.NewConversationWithChannelBinding(other), func() {}).expect("F:28000 EOF")

	f.dialTLS(config).prove(mechanismPlain, ann.NewConversation(), func() {
		admin.query("ALTER ROLE ann PASSWORD 'new'", "C:ALTER ROLE Z:I")
	}).expect("F:28P01 EOF")
}

// distantListener accepts loopback connections and says that they come from another machine.
type distantListener struct{ net.Listener }

type distantConn struct{ net.Conn }

func (l distantListener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	return distantConn{socket}, err
}

func (distantConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 1} }

func TestClientOnAnotherMachineIsRefusedUntilThereIsAPassword(t *testing.T) {
	f := newFixture(t)
	admin := f.connect()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go func() { _ = f.server.Serve(distantListener{l}) }() // the fixture's Shutdown ends it
	f.address = l.Addr().String()
	f.dial().send(startup).expect("F:28000 EOF")
	admin.query(createAnn, "C:CREATE ROLE Z:I")
	f.dial().send(startup).expect("R")
}

func TestSuspendedPortalAndStagedWritesLoseTheirRights(t *testing.T) {
	f := newFixture(t)
	reader, writer := f.connect(), f.connect()
	reader.send(parse(allIDs), bindUnnamed, &pgproto3.Execute{MaxRows: 1}, flushMessage).expect("1 2 D:1 s")
	writer.send(parse(signalView), bindUnnamed, executeUnnamed, parse(""), flushMessage).expect("1 2 C:INSERT 0 1 1")
	admin := f.connect()
	admin.query(createAnn, "C:CREATE ROLE Z:I")
	reader.send(executeUnnamed, syncMessage).expect("E:42501 Z:I")
	writer.send(syncMessage).expect("E:42501 Z:I")
	admin.expectViews(0)
}

func TestNewcomerTakesThePlaceOfTheSlowestLogin(t *testing.T) {
	f := newFixture(t, func(s *Server) {
		s.lobby.size = 2
		s.lobby.grace = 20 * time.Millisecond
	})
	inside := f.connect()
	oldest, younger := f.dial(), f.dial()
	f.connect()
	oldest.expect("F:53300 EOF")
	younger.send(startup).expect("R K Z:I")
	inside.expectViews(0)
}

func TestLoginKeepsItsPlaceDuringItsGrace(t *testing.T) {
	f := newFixture(t, func(s *Server) {
		s.lobby.size = 1
		s.lobby.grace = time.Hour
	})
	first, second := f.dial(), f.dial()
	second.send(startup)
	first.send(startup).expect("R K Z:I")
	second.expect("R K Z:I")
}
