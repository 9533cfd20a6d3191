package wire

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

func TestMessagesAreFramedHoweverTheyArrive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var stream bytes.Buffer
	var bodies [][]byte
	for i := range 500 {
		body := bytes.Repeat([]byte{byte(i), 1, 2}, random.IntN(1<<random.IntN(17)))
		bodies = append(bodies, body)
		stream.WriteString(string(framed(byte(i), string(body))))
	}
	in := input{receive: func(p []byte) (int, error) {
		return stream.Read(p[:min(len(p), 1<<random.IntN(18))])
	}}
	for i, want := range bodies {
		in.shrink()
		if kind, err := in.next(); err != nil || kind != byte(i) {
			t.Fatalf("message %d has type %d, %v", i, kind, err)
		}
		if random.IntN(4) == 0 {
			continue
		}
		if got, err := in.body(); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("message %d has %d bytes for %d, %v", i, len(got), len(want), err)
		}
	}
}

func TestMemoryGrowsWithTheBytesReceivedNotWithTheLengthClaimed(t *testing.T) {
	const sent = 100_000
	in := input{receive: bytes.NewReader(append([]byte(header('Q', maxMessageBytes)), make([]byte, sent)...)).Read}
	_, err := in.next()
	must(t, err)
	if _, err := in.body(); err == nil || len(in.memory) > 2*sent {
		t.Errorf("holding %d bytes after %v", len(in.memory), err)
	}
}

// conversation uses every type of message.
func conversation(t testing.TB) []byte {
	return encode(t,
		&pgproto3.Parse{Name: "s", Query: "RETRIEVE items WHERE id = ANY($1) LIMIT $2", ParameterOIDs: []uint32{0, 21}},
		&pgproto3.Describe{ObjectType: 'S', Name: "s"},
		&pgproto3.Bind{
			DestinationPortal: "p", PreparedStatement: "s", ParameterFormatCodes: []int16{0, 1},
			Parameters: [][]byte{[]byte("{1,2}"), {0, 9}}, ResultFormatCodes: []int16{1},
		},
		&pgproto3.Execute{Portal: "p", MaxRows: 1}, flushMessage, &pgproto3.Execute{Portal: "p"},
		&pgproto3.Close{ObjectType: 'P', Name: "p"}, syncMessage,
		&pgproto3.Query{String: "BEGIN;" + copyIn}, copyData("8,\"h\"\n9,"), copyDone, &pgproto3.CopyFail{},
		&pgproto3.FunctionCall{}, &pgproto3.Terminate{})
}

// survive sends data after a login, and checks that the answers are well formed, not internal errors, and come to
// an end.
func (f *fixture) survive(t testing.TB, data []byte) {
	c := f.connect()
	defer c.socket.Close()
	go func() {
		_, _ = io.Copy(c.socket, bytes.NewReader(data)) // the server may hang up part way
		_ = c.socket.CloseWrite()
	}()
	for m := c.next(); m != "EOF"; m = c.next() {
		if m == "E:XX000" || len(m) > 1 && m[1] != ':' {
			t.Fatalf("%q got %s: %s", data, m, c.failure.Message)
		}
	}
}

func TestDamagedMessagesNeverBreakTheServer(t *testing.T) {
	f := newFixture(t)
	random := rand.New(rand.NewPCG(3, 4))
	for range 1000 {
		data := conversation(t)
		for range 1 + random.IntN(3) {
			data[random.IntN(len(data))] = []byte{0, 1, 0xff, byte(random.Uint32())}[random.IntN(4)]
		}
		f.survive(t, data)
	}
	f.connect().expectViews(0)
}

func FuzzMessages(f *testing.F) {
	f.Add(conversation(f))
	f.Fuzz(func(t *testing.T, data []byte) { newFixture(t).survive(t, data) })
}
