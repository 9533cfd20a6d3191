// Command scale shows how load time, memory, feed latency and restart grow with the size of the reference workload.
package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

type options struct {
	Binary  string `default:"bin/tidal-pg" help:"The server to measure."`
	Sizes   []int  `default:"100000,1000000" help:"The sizes of the catalogue. Each item brings five events."`
	NoUsers bool   `help:"Send the events without users, so that for_you meets only new users."`
	trial.Rounds
}

func (o options) Validate() error {
	if slices.ContainsFunc(o.Sizes, func(items int) bool { return items < trial.PageRows }) {
		return fmt.Errorf("each of --sizes must be at least %d", trial.PageRows)
	}
	return nil
}

func main() {
	var opts options
	kong.Parse(&opts, kong.Name("scale"))
	trial.Main("scale", func(t *testing.T) {
		fmt.Printf("Latencies are p50 · p99 at %d clients.\n\n", trial.FeedClients)
		fmt.Println("| Items | Load items | Load events | RSS | Peak RSS | `popular` | `trending` | `for_you` | Restart |")
		fmt.Println("|---|---|---|---|---|---|---|---|---|")
		for _, items := range opts.Sizes {
			fmt.Println("| " + strings.Join(opts.measure(t, trial.NewData(items)), " | ") + " |")
		}
	})
}

func (o options) measure(t *testing.T, data trial.Data) []string {
	server := trial.StartTidal(t, o.Binary)
	defer server.Discard()
	cells := []string{
		strconv.Itoa(data.ItemCount),
		trial.Seconds(server.LoadItems(data, false)),
		trial.Seconds(server.LoadEvents(data, !o.NoUsers)),
		trial.Megabytes(server.SteadyRSS()),
		trial.Megabytes(server.PeakRSS()),
	}
	categories := trial.Reads(t, data.AnyCategory)
	feeds := []*trial.Side{
		server.Side("popular", trial.Popular, categories),
		server.Side("trending", trial.Trending, categories),
		server.Side("for_you", trial.ForYou, trial.Reads(t, data.AnyUser)),
	}
	o.Alternate(t, trial.FeedClients, feeds...)
	for _, feed := range feeds {
		cells = append(cells, trial.Milliseconds(feed.Latencies.Percentile(50))+" · "+trial.Milliseconds(feed.Latencies.Percentile(99)))
	}
	cells = append(cells, trial.Seconds(server.Crash()))
	server.WantEvents(data.EventCount)
	return cells
}
