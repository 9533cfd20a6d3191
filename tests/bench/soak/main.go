// Command soak keeps a server under feeds, searches, signals and item churn while checkpoints run, and shows whether
// its memory and files grow and whether it stalls. Latencies count from when a request was due.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	stallLatency = 100 * time.Millisecond
	connections  = 4
	titleWords   = 8
)

type options struct {
	Binary   string        `default:"bin/tidal-pg" help:"The server to measure."`
	Items    int           `default:"1000000" help:"The size of the catalogue."`
	Duration time.Duration `default:"10m" help:"How long the load lasts."`
	Interval time.Duration `default:"30s" help:"How often a line is printed."`
	Feeds    float64       `default:"500" help:"Requests a second for each of popular and trending."`
	Searches float64       `default:"100" help:"Requests a second for each of search and for_you."`
	Churn    float64       `default:"50" help:"Items updated a second, and as many deleted and inserted."`
}

func (o options) Validate() error {
	if o.Items <= 0 || min(o.Feeds, o.Searches, o.Churn)*o.Interval.Seconds() < 1 {
		return errors.New("--items must be positive, and each rate must give a request in each --interval")
	}
	return nil
}

func main() {
	var opts options
	kong.Parse(&opts, kong.Name("soak"))
	trial.Main("soak", opts.measure)
}

func (o options) measure(t *testing.T) {
	data, server := trial.NewData(o.Items), trial.StartTidal(t, o.Binary)
	server.LoadItems(data, false)
	server.LoadEvents(data, true)
	server.Do("CHECKPOINT")
	reads, writes := o.reads(t, data, server.URL), o.writes(t, data, server.URL)

	fmt.Println("| Time | RSS | Go heap | Log | Store | Worst read | Worst write | Stalls |\n|---|---|---|---|---|---|---|---|")
	fmt.Printf("| 0s | %s | | | |\n", footprint(t, server))
	var stalls, slow, requests int
	for elapsed := o.Interval; elapsed <= o.Duration; elapsed += o.Interval {
		outcomes := o.run(t, slices.Concat(reads, writes))
		all := slices.Concat(outcomes...)
		newStalls, newSlow := countStalls(all)
		stalls, slow, requests = stalls+newStalls, slow+newSlow, requests+len(all)
		fmt.Printf("| %s | %s | %s | %s | %d |\n", elapsed, footprint(t, server), worst(outcomes[:len(reads)]), worst(outcomes[len(reads):]), newStalls)
	}
	fmt.Printf("\n%d stalls over %s, which held up %d of %d requests. %d signals were added.\n",
		stalls, stallLatency, slow, requests, writes[0].Answered*trial.SignalsPerBatch)
}

func (o options) reads(t *testing.T, data trial.Data, url string) []*trial.Stream {
	stream := func(statement string, perSecond float64, draw trial.Draw) *trial.Stream {
		return &trial.Stream{URL: url, Statement: statement, Connections: connections, PerSecond: perSecond, Requests: trial.Reads(t, draw)}
	}
	return []*trial.Stream{
		stream(trial.Popular, o.Feeds, data.AnyCategory),
		stream(trial.Trending, o.Feeds, data.AnyCategory),
		stream(trial.ForYou, o.Searches, data.AnyUser),
		stream(trial.Search, o.Searches, data.AnyWords),
	}
}

// writes returns the signals, then the churn, in which the oldest items give way to as many new ones.
func (o options) writes(t *testing.T, data trial.Data, url string) []*trial.Stream {
	random := trial.NewRand()
	stream := func(statement string, draw trial.Draw) *trial.Stream {
		requests := trial.Requests(t, random, int(o.Churn*o.Duration.Seconds())+1, draw)
		return &trial.Stream{URL: url, Statement: statement, Connections: connections, PerSecond: o.Churn, Requests: requests}
	}
	item := func(r *rand.Rand, id int) []string {
		return []string{strconv.Itoa(id), data.Words(r, titleWords), data.AnyCategory(r)[0], strconv.Itoa(r.IntN(data.CreatorCount) + 1)}
	}
	deleted, inserted := 0, data.ItemCount
	return []*trial.Stream{
		trial.SignalStream(url, trial.UserSignal, data.Batches(random, trial.SignalsPerBatch, data.ZipfItem).Pipelines(t, true)),
		stream("UPDATE videos SET title = $2, category = $3, creator_id = $4 WHERE id = $1", func(r *rand.Rand) []string {
			return item(r, int(data.UniformItem(r)))
		}),
		stream("DELETE FROM videos WHERE id = $1", func(*rand.Rand) []string {
			deleted++
			return []string{strconv.Itoa(deleted)}
		}),
		stream("INSERT INTO videos (id, title, category, creator_id, published) VALUES ($1, $2, $3, $4, now())", func(r *rand.Rand) []string {
			inserted++
			return item(r, inserted)
		}),
	}
}

// run gives each stream's outcomes for one interval.
func (o options) run(t *testing.T, streams []*trial.Stream) [][]rig.Outcome {
	outcomes, failures := make([][]rig.Outcome, len(streams)), make([]error, len(streams))
	var running sync.WaitGroup
	for i, stream := range streams {
		running.Go(func() { outcomes[i], failures[i] = stream.Run(t.Context(), o.Interval) })
	}
	running.Wait()
	trial.Must(t, errors.Join(failures...))
	return outcomes
}

// countStalls counts slow requests that overlap in time as one stall.
func countStalls(outcomes []rig.Outcome) (stalls, slow int) {
	late := slices.DeleteFunc(slices.Clone(outcomes), func(o rig.Outcome) bool { return o.Latency <= stallLatency })
	slices.SortFunc(late, func(a, b rig.Outcome) int { return cmp.Compare(a.Due, b.Due) })
	var end time.Duration
	for _, outcome := range late {
		if outcome.Due >= end {
			stalls++
		}
		end = max(end, outcome.Due+outcome.Latency)
	}
	return stalls, len(late)
}

func worst(streams [][]rig.Outcome) string {
	var longest time.Duration
	for _, outcome := range slices.Concat(streams...) {
		longest = max(longest, outcome.Latency)
	}
	return trial.Milliseconds(longest)
}

func footprint(t *testing.T, server *trial.Tidal) string {
	heap, err := rig.Metric(t.Context(), server.MetricsAddress, "go_memstats_heap_alloc_bytes")
	trial.Must(t, err)
	return fmt.Sprintf("%s | %s | %s | %s", trial.Megabytes(server.RSS()), trial.Megabytes(int64(heap)),
		trial.Megabytes(folderBytes(t, filepath.Join(server.Dir, "wal"))), trial.Megabytes(folderBytes(t, filepath.Join(server.Dir, "store"))))
}

func folderBytes(t *testing.T, dir string) int64 {
	var total int64
	trial.Must(t, filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := entry.Info(); err == nil { // the server may just have deleted the file
			total += info.Size()
		}
		return nil
	}))
	return total
}
