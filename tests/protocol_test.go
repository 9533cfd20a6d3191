package tests

import (
	"encoding/binary"
	"fmt"
	"net"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// rawConn is a connection, past start-up, on which a test writes bytes of its own choosing.
type rawConn struct {
	t        *testing.T
	socket   net.Conn
	frontend *pgproto3.Frontend
}

func connectRaw(t *testing.T, server *harness.Server) rawConn {
	conn := server.Connect(t).PgConn()
	return rawConn{t: t, socket: conn.Conn(), frontend: conn.Frontend()}
}

func encode(t *testing.T, messages ...pgproto3.FrontendMessage) string {
	var data []byte
	for _, message := range messages {
		var err error
		data, err = message.Encode(data)
		must(t, err)
	}
	return string(data)
}

func frame(kind byte, body string) string {
	return string(binary.BigEndian.AppendUint32([]byte{kind}, uint32(len(body)+4))) + body
}

// exchange sends the data and reads up to ReadyForQuery or a fatal error. It returns the rows' first values and the error.
func (r rawConn) exchange(data string) (values []string, refusal error) {
	r.t.Helper()
	_, err := r.socket.Write([]byte(data))
	must(r.t, err)
	for {
		message, err := r.frontend.Receive()
		must(r.t, err)
		switch message := message.(type) {
		case *pgproto3.DataRow:
			values = append(values, string(message.Values[0]))
		case *pgproto3.PortalSuspended:
			values = append(values, "suspended")
		case *pgproto3.ErrorResponse:
			refusal = pgconn.ErrorResponseToPgError(message)
			if message.Severity == "FATAL" {
				return values, refusal
			}
		case *pgproto3.ReadyForQuery:
			return values, refusal
		}
	}
}

func TestBadMessageIsRefusedAndStoresNothing(t *testing.T) {
	server, c := startWithPosts(t)
	bind := func(format int16, parameters ...[]byte) string {
		return encode(t, &pgproto3.Bind{ParameterFormatCodes: []int16{format}, Parameters: parameters}, &pgproto3.Execute{})
	}
	goodWrite := encode(t, &pgproto3.Parse{Query: `SIGNAL view ON posts ITEM $1`}) + bind(pgx.TextFormatCode, []byte("1"))
	for _, bad := range []struct{ name, data, code string }{
		{"text that is no number", bind(pgx.TextFormatCode, []byte("one")), "22P02"},
		{"integer of three bytes", bind(pgx.BinaryFormatCode, []byte{0, 0, 1}), "22P03"},
		{"too many parameters", bind(pgx.TextFormatCode, []byte("1"), []byte("2")), "08P01"},
		{"no parameters", encode(t, &pgproto3.Bind{}), "08P01"},
		{"unknown statement", encode(t, &pgproto3.Bind{PreparedStatement: "nosuch"}), "26000"},
		{"unknown portal", encode(t, &pgproto3.Execute{Portal: "nosuch"}), "34000"},
		{"two statements in Parse", encode(t, &pgproto3.Parse{Query: `RETRIEVE posts; RETRIEVE posts`}), "42601"},
		{"negative parameter length", frame('B', "\x00\x00\x00\x00\x00\x01\xff\xff\xff\xf0\x00\x00"), "08P01"},
		{"parameter past the end", frame('B', "\x00\x00\x00\x00\x00\x01\x7f\xff\xff\xff\x00\x00"), "08P01"},
		{"Parse cut short", frame('P', "name"), "08P01"},
		{"Describe of an unknown kind", frame('D', "X\x00"), "08P01"},
		{"unknown type", frame('?', ""), "08P01"},
		{"length under four", "Q\x00\x00\x00\x01", "08P01"},
	} {
		t.Run(bad.name, func(t *testing.T) {
			_, refusal := connectRaw(t, server).exchange(goodWrite + bad.data + encode(t, &pgproto3.Sync{}))
			harness.WantError(t, refusal, bad.code)
			server.Connect(t).Want(postsState, untouchedPosts...)
		})
	}
	c.Want(postsState, untouchedPosts...)
}

func TestClientThatVanishesInMidWriteStoresNothing(t *testing.T) {
	server, _ := startWithPosts(t)
	for _, unfinished := range []string{
		encode(t, &pgproto3.Query{String: `BEGIN; DELETE FROM posts`}),
		encode(t, &pgproto3.Parse{Query: `DELETE FROM posts`}, &pgproto3.Bind{}, &pgproto3.Execute{}, &pgproto3.Flush{}),
		encode(t, &pgproto3.Query{String: `COPY posts (id) FROM STDIN`}, &pgproto3.CopyData{Data: []byte("4\n5\n")}),
		encode(t, &pgproto3.Query{String: `DELETE FROM posts WHERE id = 9`})[:len("Q....DELETE FROM posts")],
	} {
		raw := connectRaw(t, server)
		_, err := raw.socket.Write([]byte(unfinished))
		must(t, err)
		must(t, raw.socket.(*net.TCPConn).CloseWrite())
		// The server closes its end once it has dealt with everything.
		for err == nil {
			_, err = raw.frontend.Receive()
		}
		server.Connect(t).Want(postsState, untouchedPosts...)
	}
}

func TestPortalResumesAfterOtherStatements(t *testing.T) {
	server, _ := startWithPosts(t)
	raw := connectRaw(t, server)
	fetch := encode(t, &pgproto3.Execute{Portal: "feed", MaxRows: 2}, &pgproto3.Sync{})
	for _, step := range []struct{ data, want string }{
		{encode(t, &pgproto3.Query{String: `BEGIN`}), "[]"},
		{encode(t, &pgproto3.Parse{Query: postsState}, &pgproto3.Bind{DestinationPortal: "feed"}) + fetch, "[1 2 suspended]"},
		{encode(t, &pgproto3.Query{String: `SEARCH posts QUERY 'wolf' RETURNING title`}), "[grey wolf]"},
		{fetch, "[3]"},
	} {
		values, err := raw.exchange(step.data)
		must(t, err)
		equal(t, "the answer", fmt.Sprint(values), step.want)
	}
}
