package main

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	day            = 24 * time.Hour
	scoreTolerance = 1e-6
	checkedQueries = 10
)

// signalTypes repeats the workload's schema.
var signalTypes = map[string]struct {
	value    float64
	halfLife time.Duration
}{"view": {1, day}, "like": {3, 7 * day}, "skip": {-1, day}}

// oracle is what the answers must be, worked out from the workload alone. Its slices are indexed by item id.
type oracle struct {
	popular, trending []float64
	creators          []int64
	byCategory        map[string][]int64
	titlesWith        map[string]int
	seenBy            map[string][]int64 // for a few users
}

func newOracle(d trial.Data) *oracle {
	trial.Progress("working out the right answers")
	size := d.ItemCount + 1
	o := &oracle{
		popular: make([]float64, size), trending: make([]float64, size), creators: make([]int64, size),
		byCategory: map[string][]int64{}, titlesWith: map[string]int{}, seenBy: map[string][]int64{},
	}
	for item := range d.Items(d.Now) {
		o.creators[item.ID] = item.Creator
		o.byCategory[item.Category] = append(o.byCategory[item.Category], item.ID)
		words := strings.Fields(item.Title)
		slices.Sort(words)
		for _, word := range slices.Compact(words) {
			o.titlesWith[word]++
		}
	}
	// A window is its last buckets, the running one included.
	hourStart, dayStart := d.Now.Truncate(time.Minute).Add(time.Minute-time.Hour), d.Now.Truncate(time.Hour).Add(time.Hour-day)
	for event := range d.Events(d.Now) {
		signal := signalTypes[event.Signal]
		o.popular[event.Item] += signal.value * math.Exp2(-d.Now.Sub(event.At).Seconds()/signal.halfLife.Seconds())
		if !event.At.Before(hourStart) {
			o.trending[event.Item] += signal.value / time.Hour.Seconds()
		}
		if !event.At.Before(dayStart) {
			o.trending[event.Item] += signal.value / day.Seconds()
		}
		if seen, followed := o.seenBy[event.User]; followed || len(o.seenBy) < checkedQueries {
			o.seenBy[event.User] = append(seen, event.Item)
		}
	}
	return o
}

// feed sorts the whole category, and walks it.
func (o *oracle) feed(category string, scores []float64) []int64 {
	ids := slices.Clone(o.byCategory[category])
	slices.SortFunc(ids, func(a, b int64) int { return cmp.Compare(scores[b], scores[a]) })
	var page []int64
	taken := map[int64]int{}
	for _, id := range ids {
		taken[o.creators[id]]++
		if taken[o.creators[id]] <= trial.PerCreator && len(page) < trial.PageRows {
			page = append(page, id)
		}
	}
	return page
}

type result struct {
	ID       int64
	Title    string
	Creator  int64
	Category string
	Score    float64
	Level    string
}

// page runs a query, and checks that no item comes twice.
func (b *benchmark) page(conn *pgx.Conn, statement, parameter string) []result {
	rows, err := conn.Query(b.t.Context(), statement, parameter)
	trial.Must(b.t, err)
	page, err := pgx.CollectRows(rows, pgx.RowToStructByPos[result])
	trial.Must(b.t, err)
	served := map[int64]bool{}
	for _, r := range page {
		if served[r.ID] {
			b.t.Fatalf("%s\nwith %q gives item %d twice", statement, parameter, r.ID)
		}
		served[r.ID] = true
	}
	return page
}

// checkFeeds compares scores place by place, so that items which tie may come in either order.
func (b *benchmark) checkFeeds(conn *pgx.Conn, statement string, scores []float64) {
	o := b.oracle()
	near := func(x, y float64) bool { return math.Abs(x-y) <= scoreTolerance*max(math.Abs(y), scoreTolerance) }
	for _, category := range b.data.Categories() {
		got, want := b.page(conn, statement, category), o.feed(category, scores)
		if len(got) != len(want) {
			b.t.Fatalf("%s\nwith %q gives %d rows, want %d", statement, category, len(got), len(want))
		}
		taken := map[int64]int{}
		for i, r := range got {
			taken[o.creators[r.ID]]++
			_, inCategory := slices.BinarySearch(o.byCategory[category], r.ID)
			if !inCategory || taken[o.creators[r.ID]] > trial.PerCreator || !near(r.Score, scores[r.ID]) || !near(r.Score, scores[want[i]]) {
				b.t.Fatalf("%s\nwith %q gives %+v in place %d, want item %d at %g", statement, category, r, i+1, want[i], scores[want[i]])
			}
		}
	}
}

// checkSearch asks for matching rows in order of score, and enough of them. The servers' text scores differ by design.
func (b *benchmark) checkSearch(conn *pgx.Conn, statement string) {
	random := trial.NewRand()
	for range checkedQueries {
		query := b.data.AnyWords(random)[0]
		words, page := strings.Fields(query), b.page(conn, statement, query)
		for _, word := range words {
			if len(page) < min(trial.PageRows, b.oracle().titlesWith[word]) {
				b.t.Fatalf("%s\nwith %q gives only %d rows", statement, query, len(page))
			}
		}
		for i, r := range page {
			matches := slices.ContainsFunc(strings.Fields(r.Title), func(word string) bool { return slices.Contains(words, word) })
			if !matches || i > 0 && r.Score > page[i-1].Score {
				b.t.Fatalf("%s\nwith %q gives %+v in place %d", statement, query, r, i+1)
			}
		}
	}
}

func (b *benchmark) checkForYou(conn *pgx.Conn) {
	for user, seen := range b.oracle().seenBy {
		for _, r := range b.page(conn, trial.ForYou, user) {
			if slices.Contains(seen, r.ID) {
				b.t.Fatalf("for_you gives %s item %d, which they have seen", user, r.ID)
			}
		}
	}
}
