// Command orders measures what any order costs beside the profile popular, what standing orders cost the rest of the
// server, how much of a page survives degradation, and how feeds fare during a change of the schema. It prints Markdown
// tables. A wrong answer or a lost signal makes it exit with 1.
package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// minItems fills a page in the smallest category.
const minItems = 10_000

type options struct {
	Binary string        `default:"bin/tidal-pg" help:"The server to measure."`
	Items  int           `default:"1000000" help:"The size of the catalogue."`
	Round  time.Duration `default:"750ms" help:"How long a row is measured at a time. Signals get twice as long."`
	Rounds int           `default:"2" help:"How many turns each row gets. Signals get twice as many."`
	Only   []string      `enum:"${groups}" placeholder:"GROUP" help:"Run only these groups: ${groups}."`
	Order  []string      `placeholder:"NAME" help:"In charts and degraded, run only the orders of these names."`
	Pprof  string        `placeholder:"DIR" help:"Save a CPU profile of tidal-pg for each row, from an extra round."`
}

func (o options) Validate() error {
	if o.Items < minItems {
		return fmt.Errorf("--items must be at least %d", minItems)
	}
	for _, name := range o.Order {
		if !slices.ContainsFunc(slices.Concat(charts, formulas, personalFormulas), func(o order) bool { return o.name == name }) {
			return fmt.Errorf("--order: there is no order %q", name)
		}
	}
	return nil
}

// chosen keeps the orders that --order names.
func (o options) chosen(lists ...[]order) []order {
	return slices.DeleteFunc(slices.Concat(lists...), func(candidate order) bool {
		return len(o.Order) > 0 && !slices.Contains(o.Order, candidate.name)
	})
}

// The groups that change the data come last, so that the others find the data as loaded.
var groups = []struct {
	name string
	run  func(*benchmark)
}{
	{"scan", (*benchmark).scan},
	{"price", (*benchmark).price},
	{"scale", (*benchmark).scale},
	{"degraded", (*benchmark).degraded},
	{"charts", (*benchmark).charts},
	{"upkeep", (*benchmark).upkeep},
	{"alter", (*benchmark).alter},
}

func main() {
	var names []string
	for _, g := range groups {
		names = append(names, g.name)
	}
	var opts options
	kong.Parse(&opts, kong.Name("orders"), kong.Vars{"groups": strings.Join(names, ",")})
	trial.Main("orders", opts.measure)
}

type benchmark struct {
	options
	t      *testing.T
	rounds trial.Rounds
	*server
}

func (o options) measure(t *testing.T) {
	b := &benchmark{options: o, t: t, rounds: trial.Rounds{Round: o.Round, Rounds: o.Rounds}, server: startServer(t, o.Binary, o.Items)}
	fmt.Printf("%d items, %d events, %d cores shared with the client, %d × %s a figure\n",
		b.data.ItemCount, b.data.EventCount, runtime.NumCPU(), o.Rounds, o.Round)
	for _, g := range groups {
		if len(o.Only) == 0 || slices.Contains(o.Only, g.name) {
			g.run(b)
		}
	}
	b.WantEvents(b.events)
}

// compare measures our sides and the others in turns, then profiles ours.
func (b *benchmark) compare(clients int, ours []*trial.Side, others ...*trial.Side) {
	b.rounds.Alternate(b.t, clients, slices.Concat(others, ours)...)
	for _, side := range ours {
		b.ProfileSide(b.Pprof, side, clients, b.Round)
	}
}
