package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	redisProgram = "redis-server"
	redisFill    = `for id = 1, tonumber(ARGV[1]) do redis.call('ZADD', 'scores', 0, id) end return redis.call('ZCARD', 'scores')`
	redisSum     = `local sum, scored = 0, redis.call('ZRANGEBYSCORE', 'scores', 1, '+inf', 'WITHSCORES')
for i = 2, #scored, 2 do sum = sum + scored[i] end return sum`
)

var redisReadyLine = regexp.MustCompile(`Ready to accept connections`)

// redis keeps one sorted set of all the items, and syncs its log before each reply.
type redis struct {
	*harness.Process
	address string
	events  int // how many it has acknowledged
}

// redis returns nil if Redis is left out or not installed.
func (b *benchmark) redis() *redis {
	if b.zset != nil || !b.available("Redis", redisProgram) {
		return b.zset
	}
	trial.Progress("Redis: loading")
	port := harness.FreePort(b.t)
	command := harness.Program(b.t, redisProgram, "--bind", "127.0.0.1", "--port", port, "--dir", b.t.TempDir(),
		"--appendonly", "yes", "--appendfsync", "always", "--auto-aof-rewrite-percentage", "0", "--save", "")
	b.zset = &redis{Process: harness.Launch(b.t, command), address: "127.0.0.1:" + port}
	b.zset.Await(redisReadyLine)
	if got := b.zset.evaluate(b.t, redisFill, strconv.Itoa(b.Items)); got != b.Items {
		b.t.Fatalf("Redis holds %d of %d items", got, b.Items)
	}
	return b.zset
}

func (r *redis) side(batches trial.Batches) *trial.Side {
	requests := make([]rig.Request, len(batches))
	for i, batch := range batches {
		for _, signal := range batch {
			requests[i] = appendCommand(requests[i], "ZINCRBY", "scores", "1", signal[1])
		}
	}
	dial := func(ctx context.Context) (trial.Client, error) { return r.dial(ctx, len(batches[0])) }
	return &trial.Side{Name: "Redis", PID: r.PID(), Dial: dial, Requests: requests}
}

func (r *redis) retire(t testing.TB) {
	if got := r.evaluate(t, redisSum); got != r.events {
		t.Fatalf("Redis counts %d events, and acknowledged %d", got, r.events)
	}
	r.Signal(os.Kill)
}

// evaluate runs a script that returns an integer.
func (r *redis) evaluate(t testing.TB, script string, arguments ...string) int {
	conn, err := r.dial(t.Context(), 1)
	trial.Must(t, err)
	defer conn.Close()
	_, err = conn.socket.Write(appendCommand(nil, append([]string{"EVAL", script, "0"}, arguments...)...))
	trial.Must(t, err)
	reply, err := conn.input.ReadString('\n')
	trial.Must(t, err)
	value, err := strconv.Atoi(strings.Trim(reply, ":\r\n"))
	trial.Must(t, err)
	return value
}

func appendCommand(request rig.Request, words ...string) rig.Request {
	request = fmt.Appendf(request, "*%d\r\n", len(words))
	for _, word := range words {
		request = fmt.Appendf(request, "$%d\r\n%s\r\n", len(word), word)
	}
	return request
}

// redisConn sends requests of depth commands, each answered by a one-line bulk string.
type redisConn struct {
	socket net.Conn
	input  *bufio.Reader
	depth  int
}

func (r *redis) dial(ctx context.Context, depth int) (*redisConn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", r.address)
	if err != nil {
		return nil, err
	}
	return &redisConn{socket: socket, input: bufio.NewReader(socket), depth: depth}, nil
}

func (c *redisConn) Do(request rig.Request) (rig.Answer, error) {
	if _, err := c.socket.Write(request); err != nil {
		return rig.Answer{}, err
	}
	for i := range 2 * c.depth {
		line, err := c.input.ReadSlice('\n')
		if err != nil {
			return rig.Answer{}, err
		}
		if i%2 == 0 && line[0] != '$' {
			return rig.Answer{}, fmt.Errorf("unexpected reply %q", line)
		}
	}
	return rig.Answer{}, nil
}

func (c *redisConn) Close() { _ = c.socket.Close() }
