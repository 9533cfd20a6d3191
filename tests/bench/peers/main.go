// Command peers measures tidal-pg over the wire beside PostgreSQL, Redis and a server that does no work, and prints a
// Markdown table. A wrong answer or a lost signal makes it exit with 1; a missed target is only shown.
package main

import (
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// minItems fills a page in the smallest category.
const minItems = 10_000

type options struct {
	Binary string `default:"bin/tidal-pg" help:"The server to measure."`
	Items  int    `default:"1000000" help:"The size of the catalogue."`
	trial.Rounds
	Only    []string `enum:"${groups}" placeholder:"GROUP" help:"Run only these groups of rows: ${groups}."`
	Skip    []string `enum:"${groups}" placeholder:"GROUP" help:"Leave out these groups; vectors takes minutes."`
	Beside  []string `placeholder:"BINARY" sep:"none" help:"Another tidal-pg to load and measure in turns with ours, in feeds, live, signals and pipelines. Repeatable."`
	NoPeers bool     `help:"Leave out PostgreSQL and Redis."`
	Pprof   string   `placeholder:"DIR" help:"Save a CPU profile of tidal-pg for each row, from an extra round."`
	Bare    bool     `hidden:"" help:"Be the bare server."`
}

func (o options) Validate() error {
	if o.Items < minItems {
		return fmt.Errorf("--items must be at least %d", minItems)
	}
	return nil
}

func (o options) wants(group string) bool {
	return (len(o.Only) == 0 || slices.Contains(o.Only, group)) && !slices.Contains(o.Skip, group)
}

type group struct {
	name string
	run  func(*benchmark)
}

// The order keeps the data as loaded for as long as a group's figure depends on it.
var groups = []group{
	{"copy", (*benchmark).copyEvents},
	{"memory", (*benchmark).memory},
	{"feeds", (*benchmark).quietFeeds},
	{"for_you", (*benchmark).forYou},
	{"search", (*benchmark).search},
	{"lookups", (*benchmark).lookups},
	{"live", (*benchmark).liveFeeds},
	{"restart", (*benchmark).restart},
	{"signals", (*benchmark).singleSignals},
	{"pipelines", (*benchmark).pipelinedSignals},
	{"vectors", (*benchmark).vectors},
}

func main() {
	names := groups[0].name
	for _, g := range groups[1:] {
		names += "," + g.name
	}
	var opts options
	parser := kong.Parse(&opts, kong.Name("peers"), kong.Vars{"groups": names})
	if opts.Bare {
		parser.FatalIfErrorf(serveBare())
	}
	trial.Main("peers", opts.measure)
}

// benchmark starts each server when a row first needs it.
type benchmark struct {
	options
	t    *testing.T
	data trial.Data

	oracle   func() *oracle
	loaded   *reference
	others   []*reference
	pg       *postgres
	zset     *redis
	reported map[string]bool // the programs whose absence has been told
}

func (o options) measure(t *testing.T) {
	b := &benchmark{options: o, t: t, data: trial.NewData(o.Items), reported: map[string]bool{}}
	b.oracle = sync.OnceValue(func() *oracle { return newOracle(b.data) })
	fmt.Printf("%d items, %d events, %d cores shared with the client, %d × %s a figure\n\n",
		b.data.ItemCount, b.data.EventCount, runtime.NumCPU(), o.Rounds.Rounds, o.Round)
	printHeader()
	for _, g := range groups {
		if o.wants(g.name) {
			g.run(b)
		}
	}
	b.retire()
}

// retire checks that each server counts the signals that it acknowledged, and stops it.
func (b *benchmark) retire() {
	if b.loaded != nil {
		b.loaded.WantEvents(b.loaded.events)
		b.loaded.Discard()
	}
	for _, other := range b.others {
		other.WantEvents(other.events)
		other.Discard()
	}
	if b.pg != nil {
		b.pg.retire(b.t)
	}
	if b.zset != nil {
		b.zset.retire(b.t)
	}
	b.loaded, b.others, b.pg, b.zset = nil, nil, nil, nil
}

func (b *benchmark) available(peer, program string) bool {
	if b.NoPeers {
		return false
	}
	_, err := exec.LookPath(program)
	if err != nil && !b.reported[program] {
		b.reported[program] = true
		trial.Progress("skipping %s: %v", peer, err)
	}
	return err == nil
}

// compare measures our sides and the peers in turns, then profiles ours apart, since profiling has a cost.
func (b *benchmark) compare(server *trial.Tidal, clients int, ours []*trial.Side, peers ...*trial.Side) {
	b.Alternate(b.t, clients, slices.Concat(ours, peers)...)
	for _, side := range ours {
		server.ProfileSide(b.Pprof, side, clients, b.Round)
	}
}
