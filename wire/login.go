package wire

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/xdg-go/scram"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/password"
)

const (
	mechanismPlain = "SCRAM-SHA-256"
	mechanismBound = "SCRAM-SHA-256-PLUS"

	frontendSASL = 'p'
	maxSASLBytes = 4 << 10
)

// login finds out who the client is, and opens its connection to the executor.
func (c *conn) login(startup map[string]string) (err error) {
	defer c.catchPanic(&err)
	role, err := c.identify(startup["user"])
	if err != nil {
		return err
	}
	if err := c.server.admit(c); err != nil {
		return err
	}
	c.out.encode(&pgproto3.AuthenticationOk{})
	if role == nil {
		c.exec, err = c.server.executor.Connect(startup, c)
	} else {
		c.exec, err = c.server.executor.ConnectAs(role, startup, c)
	}
	if err != nil {
		return err
	}
	c.loggedIn.Store(true)
	c.loginDeadline = time.Time{}
	return c.socket.SetReadDeadline(c.loginDeadline)
}

// identify returns the role whose password the client proves, or nil if it needs none.
func (c *conn) identify(user string) (*schema.Role, error) {
	switch {
	case user == "":
		return nil, violation("no user name specified in startup packet")
	case c.server.requireTLS && c.secure == nil:
		return nil, unauthorized("this server accepts only TLS connections: connect with sslmode=require or stronger")
	case c.server.executor.Catalog().Secured():
		return c.checkPassword(user)
	case !c.Address().Addr().IsLoopback():
		return nil, unauthorized("no role has a password yet, so only clients on the server's own machine may connect")
	default:
		return nil, nil
	}
}

func unauthorized(message string) error {
	return &codedError{code: stateInvalidAuthorization, message: message}
}

// checkPassword takes every user through the same exchange, so that a client cannot tell why it failed.
func (c *conn) checkPassword(user string) (*schema.Role, error) {
	catalog := c.server.executor.Catalog()
	claimed := catalog.Role(user)
	keys := password.Decoy(catalog.LoginSecret, user)
	if claimed != nil {
		if stored, ok := password.Parse(claimed.Verifier); ok {
			keys = stored
		}
	}
	signature, proved, err := c.exchangeProofs(keys)
	if err != nil {
		return nil, err
	}
	var role *schema.Role
	accepted, err := c.awaitVerdict(user, func() bool {
		// The client chose how long the exchange took, and the password may have been changed meanwhile.
		role = c.server.executor.Catalog().Role(user)
		return proved && claimed != nil && role != nil && role.Verifier == claimed.Verifier && role.Login
	})
	if err != nil {
		return nil, err
	}
	if !accepted {
		c.logFailure(claimed)
		return nil, &codedError{code: stateInvalidPassword, message: `password authentication failed for user "` + user + `"`}
	}
	c.out.encode(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	return role, nil
}

// awaitVerdict passes the throttle. A client that leaves, is evicted or runs out of time gives up its place there.
func (c *conn) awaitVerdict(user string, verdict func() bool) (bool, error) {
	if err := c.interruption(); err != nil {
		return false, err
	}
	ctx, cancel := context.WithDeadline(c.cancellation.ctx, c.loginDeadline)
	defer cancel()
	c.cancellation.turn.Add(1)
	defer c.cancellation.turn.Add(1)
	accepted, err := c.server.throttle.judge(ctx, c.Address().Addr(), user, verdict)
	if err != nil {
		return false, cmp.Or(c.interruption(), err)
	}
	return accepted, nil
}

// logFailure leaves out a name that is no role's: it may be a password typed in the wrong place.
func (c *conn) logFailure(claimed *schema.Role) {
	name := ""
	if claimed != nil {
		name = claimed.Name
	}
	c.server.logger.Warn("login failed", "client", c.socket.RemoteAddr(), "role", name)
}

// exchangeProofs runs SCRAM up to the server's last message, which it returns. The library's errors quote what the
// client sent, so none is passed on.
func (c *conn) exchangeProofs(keys scram.StoredCredentials) (signature string, proved bool, err error) {
	var binding scram.ChannelBinding
	if c.secure != nil {
		binding = c.secure.binding
	}
	first, err := c.offerMechanisms(binding.IsSupported())
	if err != nil {
		return "", false, err
	}
	server, err := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return keys, nil })
	if err != nil {
		return "", false, err
	}
	conversation := server.NewConversationWithChannelBinding(binding)
	challenge, err := conversation.Step(first)
	switch {
	case challenge == scram.ErrServerDoesSupportChannelBinding:
		return "", false, unauthorized("SCRAM channel binding negotiation error: the client believes that the server lacks it")
	case err != nil || conversation.AuthzID() != "":
		return "", false, violation("malformed SCRAM message")
	}
	final, err := c.ask(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)})
	if err != nil {
		return "", false, err
	}
	signature, err = conversation.Step(string(final))
	if signature == scram.ErrChannelBindingsDontMatch {
		return "", false, unauthorized("SCRAM channel binding check failed")
	}
	return signature, err == nil && conversation.Valid(), nil
}

// offerMechanisms returns the client's first SCRAM message.
func (c *conn) offerMechanisms(canBind bool) (string, error) {
	offered := []string{mechanismPlain}
	if canBind {
		offered = []string{mechanismBound, mechanismPlain}
	}
	body, err := c.ask(&pgproto3.AuthenticationSASL{AuthMechanisms: offered})
	if err != nil {
		return "", err
	}
	m := message{name: "SASLInitialResponse", data: body}
	mechanism, length := m.text(), m.int32()
	first := string(m.bytes(max(length, 0)))
	if m.end() != nil || !slices.Contains(offered, mechanism) {
		return "", violation("the client must choose one of the SASL mechanisms %s", strings.Join(offered, ", "))
	}
	bound := mechanism == mechanismBound
	if length == -1 { // the client waits for an empty challenge
		if body, err = c.ask(&pgproto3.AuthenticationSASLContinue{}); err != nil {
			return "", err
		}
		first = string(body)
	}
	if bound != strings.HasPrefix(first, "p=") {
		return "", violation("malformed SCRAM message: its channel binding flag does not fit the chosen mechanism")
	}
	return first, nil
}

// ask sends a step of the exchange and returns the body of the client's answer.
func (c *conn) ask(request pgproto3.BackendMessage) ([]byte, error) {
	c.out.encode(request)
	c.out.release()
	kind, err := c.in.next()
	switch {
	case err != nil:
		return nil, err
	case kind == frontendTerminate:
		return nil, io.EOF
	case kind != frontendSASL:
		return nil, violation("expected a SASL response, got a message of type %q", kind)
	case c.in.unread > maxSASLBytes:
		return nil, violation("a SASL response can be at most %d bytes long", maxSASLBytes)
	}
	return c.in.body()
}
