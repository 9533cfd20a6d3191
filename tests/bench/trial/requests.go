package trial

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// The shape of a feed, and of the signals that arrive beside it.
const (
	PageRows         = 25
	PerCreator       = 2
	FeedClients      = 8
	SignalsPerSecond = 5000
	SignalsPerBatch  = 50
	SignalWriters    = 4
)

// The statements that are measured.
const (
	Popular    = "RETRIEVE videos USING PROFILE popular WHERE category = $1" + diverse + page
	Trending   = "RETRIEVE videos USING PROFILE trending WHERE category = $1" + diverse + page
	ForYou     = "RETRIEVE videos FOR USER $1 USING PROFILE for_you" + page
	Search     = "SEARCH videos QUERY $1 USING PROFILE search" + page
	Hybrid     = "SEARCH videos QUERY $1 VECTOR $2" + page
	Signal     = "SIGNAL $1 ON videos ITEM $2"
	UserSignal = Signal + " FOR USER $3"

	diverse = " DIVERSITY 2 PER creator_id"
	page    = " LIMIT 25 RETURNING id, title, creator_id, category, _score"
)

const (
	distinctReads   = 20_000
	distinctSignals = 500_000
	queryWords      = 2
)

// Draw makes up the parameters of one run.
type Draw func(*rand.Rand) []string

// NewRand returns a generator for requests, independent of the workload's own.
func NewRand() *rand.Rand { return rand.New(rand.NewPCG(Seed, 0)) }

// Requests encodes count runs.
func Requests(t testing.TB, r *rand.Rand, count int, draw Draw) []rig.Request {
	requests := make([]rig.Request, count)
	for i := range requests {
		var err error
		requests[i], err = rig.NewRequest(draw(r)...)
		Must(t, err)
	}
	return requests
}

// Reads encodes enough runs to stand for all.
func Reads(t testing.TB, draw Draw) []rig.Request { return Requests(t, NewRand(), distinctReads, draw) }

// AnyCategory draws for [Popular] and [Trending].
func (d Data) AnyCategory(r *rand.Rand) []string {
	categories := d.Categories()
	return []string{categories[r.IntN(len(categories))]}
}

// AnyUser draws for [ForYou].
func (d Data) AnyUser(r *rand.Rand) []string { return []string{d.User(r)} }

// AnyWords draws for [Search].
func (d Data) AnyWords(r *rand.Rand) []string { return []string{d.Words(r, queryWords)} }

// AnyWordsAndVector draws for [Hybrid].
func (d Data) AnyWordsAndVector(r *rand.Rand) []string {
	return append(d.AnyWords(r), strings.ReplaceAll(fmt.Sprint(d.Vector(r)), " ", ","))
}

// Batches is signals, each a name, an item and a user, grouped by commit.
type Batches [][][]string

// Batches draws signals on the items that key picks. A batch is in order of item, or PostgreSQL's would deadlock.
func (d Data) Batches(r *rand.Rand, size int, key func(*rand.Rand) int64) Batches {
	batches := make(Batches, min(distinctSignals, d.EventCount)/size)
	for i := range batches {
		for range size {
			batches[i] = append(batches[i], []string{d.Signal(r), strconv.FormatInt(key(r), 10), d.User(r)})
		}
		slices.SortFunc(batches[i], func(a, b []string) int { return cmp.Compare(a[1], b[1]) })
	}
	return batches
}

// Pipelines encodes the batches for [UserSignal], or without users for [Signal].
func (b Batches) Pipelines(t testing.TB, users bool) []rig.Request {
	requests := make([]rig.Request, len(b))
	for i, batch := range b {
		runs := slices.Clone(batch)
		if !users {
			for j, run := range runs {
				runs[j] = run[:2]
			}
		}
		var err error
		requests[i], err = rig.NewPipeline(runs)
		Must(t, err)
	}
	return requests
}
