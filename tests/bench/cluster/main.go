// Command cluster measures nodes over three NATS servers that sync every write, all on loopback: write throughput,
// replication lag, and the pause of writes when the stream's leader is killed.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const (
	items = 10_000
	// probeItem gets only the signals whose lag is measured.
	probeItem = 0
	signal    = `SIGNAL view ON videos ITEM $1`
	clients   = 32
	// distinctRequests is how many a load takes in turn.
	distinctRequests = 2000
)

type options struct {
	Binary      string        `default:"bin/tidal-pg" help:"The server to measure."`
	Nodes       int           `default:"3" help:"How many nodes to run."`
	Duration    time.Duration `default:"6s" help:"How long each throughput is measured."`
	LagDuration time.Duration `default:"15s" help:"How long the lag is measured."`
	Rate        int           `default:"10000" help:"Signals a second while the lag is measured."`
	Pipeline    int           `default:"10" help:"Signals in each commit while the lag is measured."`
	Kills       int           `default:"4" help:"How many times the leader is killed."`
}

func (o options) Validate() error {
	if o.Nodes < 2 || o.Duration <= 0 || o.LagDuration < time.Second || o.Pipeline < 1 || o.Rate < o.Pipeline || o.Kills < 0 {
		return errors.New("it takes 2 or more --nodes, a --lag-duration of 1s or more, a --rate of at least --pipeline, and positive numbers")
	}
	return nil
}

func main() {
	var opts options
	kong.Parse(&opts, kong.Name("cluster"))
	trial.Main("cluster", func(t *testing.T) {
		b := start(t, opts)
		fmt.Printf("%d nodes, 3 NATS servers with sync_interval: always, and the client share %d cores and one disk.\n\n",
			opts.Nodes, runtime.NumCPU())
		fmt.Println("| Measure | Result |\n|---|---|")
		b.throughput("Single signals", 1)
		b.throughput("Pipelines of 100", 100)
		b.lag()
		b.pauses()
		b.wantSignals()
	})
}

type benchmark struct {
	options
	t     *testing.T
	nats  *natsd.Cluster
	nodes []*rig.Server
	// acknowledged and doubtful count the signals that must be there, and those that may.
	acknowledged, doubtful int
}

func start(t *testing.T, opts options) *benchmark {
	b := &benchmark{options: opts, t: t, nats: natsd.Start(t, natsd.Options{Servers: 3})}
	for i := range opts.Nodes {
		node, err := rig.StartServer(context.Background(), opts.Binary, t.TempDir(), io.Discard, "--cluster", strings.Join(b.nats.URLs(), ","))
		trial.Must(t, err)
		t.Cleanup(node.Kill)
		b.nodes = append(b.nodes, node)
		if i == 0 {
			b.load(b.connect(node))
		}
	}
	return b
}

func (b *benchmark) load(conn *pgx.Conn) {
	_, err := conn.Exec(b.t.Context(), `CREATE TABLE videos (id bigint PRIMARY KEY); CREATE SIGNAL view ON videos`)
	trial.Must(b.t, err)
	rows := pgx.CopyFromSlice(items+1, func(id int) ([]any, error) { return []any{id}, nil })
	_, err = conn.CopyFrom(b.t.Context(), pgx.Identifier{"videos"}, []string{"id"}, rows)
	trial.Must(b.t, err)
}

func (b *benchmark) connect(node *rig.Server) *pgx.Conn {
	conn, err := pgx.Connect(b.t.Context(), node.URL)
	trial.Must(b.t, err)
	return conn
}

// pool spreads connections over the nodes.
func (b *benchmark) pool(size int, nodes []*rig.Server) rig.Pool {
	var pool rig.Pool
	for i := range size {
		conn, err := rig.Connect(b.t.Context(), nodes[i%len(nodes)].URL, signal)
		trial.Must(b.t, err)
		pool = append(pool, conn)
	}
	return pool
}

// commits returns requests of so many signals each, which go round the items.
func (b *benchmark) commits(signals int) []rig.Request {
	requests := make([]rig.Request, distinctRequests)
	for i := range requests {
		runs := make([][]string, signals)
		for j := range runs {
			runs[j] = []string{strconv.Itoa(1 + (i*signals+j)%items)}
		}
		var err error
		requests[i], err = rig.NewPipeline(runs)
		trial.Must(b.t, err)
	}
	return requests
}

// wantSignals ends the benchmark unless every node comes to count all that was acknowledged, and no more than was sent.
func (b *benchmark) wantSignals() {
	trial.Progress("checking that every node counts %d signals", b.acknowledged)
	for _, node := range b.nodes {
		conn := b.connect(node)
		var got int
		harness.Eventually(b.t, "a node to count every acknowledged signal", func() bool {
			trial.Must(b.t, conn.QueryRow(b.t.Context(), `SELECT sum(count_all)::bigint FROM videos.stats`).Scan(&got))
			return got >= b.acknowledged
		})
		if got > b.acknowledged+b.doubtful {
			b.t.Fatalf("a node counts %d signals, of %d acknowledged and %d in doubt", got, b.acknowledged, b.doubtful)
		}
	}
}
