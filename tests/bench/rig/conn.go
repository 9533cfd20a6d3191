package rig

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/load"
)

const (
	// bufferBytes holds a page of short rows in one read, and bounds the size of one row.
	bufferBytes = 16 << 10
	// headerBytes are a message's type and length.
	headerBytes = 5
)

func statementName(index int) string { return "bench" + strconv.Itoa(index) }

// Request is one run of a connection's statement, encoded ahead so that sending it costs one write.
type Request []byte

// NewRequest encodes a run with the parameters, given as text.
func NewRequest(parameters ...string) (Request, error) { return NewPipeline([][]string{parameters}) }

// NewPipeline encodes several runs that share one Sync, and so one commit.
func NewPipeline(runs [][]string) (Request, error) { return encodeRuns(0, runs) }

// NewMixedRequest encodes a run of one of a connection's several statements, which count from 0.
func NewMixedRequest(statement int, parameters ...string) (Request, error) {
	return encodeRuns(statement, [][]string{parameters})
}

// NewQuery encodes a statement that is not prepared.
func NewQuery(statement string) (Request, error) {
	return (&pgproto3.Query{String: statement}).Encode(nil)
}

func encodeRuns(statement int, runs [][]string) (Request, error) {
	var request Request
	for _, parameters := range runs {
		bind := &pgproto3.Bind{PreparedStatement: statementName(statement), ResultFormatCodes: []int16{pgproto3.BinaryFormat}}
		for _, parameter := range parameters {
			bind.Parameters = append(bind.Parameters, []byte(parameter))
		}
		for _, message := range []pgproto3.FrontendMessage{bind, &pgproto3.Execute{}} {
			var err error
			if request, err = message.Encode(request); err != nil {
				return nil, err
			}
		}
	}
	return (&pgproto3.Sync{}).Encode(request)
}

// Answer is what a benchmark needs to know of a result.
type Answer struct {
	Rows int
	// Level is that of the first row, and full if there is none or it does not end with a level.
	Level load.Level
}

// Conn is a connection with prepared statements. It reads every row but decodes only the first, because the
// client shares its cores with the server that it measures.
type Conn struct {
	socket net.Conn
	input  *bufio.Reader
}

// Connect opens a connection and prepares the statements.
func Connect(ctx context.Context, url string, statements ...string) (*Conn, error) {
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	for i, statement := range statements {
		if _, err := conn.Prepare(ctx, statementName(i), statement, nil); err != nil {
			return nil, errors.Join(err, conn.Close(ctx))
		}
	}
	// After a slow write pgconn reads in the background, and that read would take our first answer.
	if err := conn.SyncConn(ctx); err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	hijacked, err := conn.Hijack()
	if err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	return &Conn{socket: hijacked.Conn, input: bufio.NewReaderSize(hijacked.Conn, bufferBytes)}, nil
}

// Do sends the request and waits for its answer. After a [*pgconn.PgError] the connection can still be used.
func (c *Conn) Do(request Request) (Answer, error) {
	if _, err := c.socket.Write(request); err != nil {
		return Answer{}, err
	}
	var answer Answer
	var refusal error
	for {
		kind, body, err := c.receive()
		if err != nil {
			return Answer{}, errors.Join(refusal, err)
		}
		switch kind {
		case 'D':
			if answer.Rows == 0 {
				answer.Level = levelOf(body)
			}
			answer.Rows++
		case 'E':
			refusal = decodeRefusal(body)
		case 'Z':
			return answer, refusal
		}
	}
}

// receive returns the next message, whose body is good until the next call.
func (c *Conn) receive() (kind byte, body []byte, err error) {
	header, err := c.input.Peek(headerBytes)
	if err != nil {
		return 0, nil, err
	}
	size := 1 + int(binary.BigEndian.Uint32(header[1:]))
	message, err := c.input.Peek(max(size, headerBytes))
	if err != nil {
		return 0, nil, err
	}
	_, err = c.input.Discard(len(message))
	return message[0], message[headerBytes:], err
}

// levelOf relies on the level being the last column, and on no level's name ending with another's.
func levelOf(row []byte) load.Level {
	for level := load.NoDiversity; level > load.Full; level-- {
		if bytes.HasSuffix(row, []byte(level.String())) {
			return level
		}
	}
	return load.Full
}

func decodeRefusal(body []byte) error {
	var response pgproto3.ErrorResponse
	if err := response.Decode(body); err != nil {
		return err
	}
	return pgconn.ErrorResponseToPgError(&response)
}

// Close drops the connection. Unlike the other methods, it may be called while [Conn.Do] waits.
func (c *Conn) Close() { _ = c.socket.Close() }

// Pool is a set of connections with the same statements.
type Pool []*Conn

// ConnectPool opens size connections.
func ConnectPool(ctx context.Context, url, statement string, size int) (Pool, error) {
	return ConnectMixedPool(ctx, url, []string{statement}, size)
}

// ConnectMixedPool opens size connections, each with all of the statements.
func ConnectMixedPool(ctx context.Context, url string, statements []string, size int) (Pool, error) {
	pool := make(Pool, 0, size)
	for len(pool) < size {
		conn, err := Connect(ctx, url, statements...)
		if err != nil {
			pool.Close()
			return nil, fmt.Errorf("connection %d of %d: %w", len(pool)+1, size, err)
		}
		pool = append(pool, conn)
	}
	return pool, nil
}

// Close drops every connection.
func (p Pool) Close() {
	for _, conn := range p {
		conn.Close()
	}
}
