package engine_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const benchItems = 1_000_000

func loadWorkload(b *testing.B, w *workload.Workload, vectors bool) *fixture {
	const commitWrites = 100_000
	f := newFixture(b, func(o *engine.Options) { o.FS, o.Dir = vfs.Default, b.TempDir() })
	if vectors {
		column := schema.Column{Name: "embedding", Type: schema.Vector, Length: len(w.ItemVector(1))}
		f.must(f.db.AddColumn(b.Context(), "videos", column))
	}
	tx, table, staged := f.db.Begin(), f.table(), 0
	commitNowAndThen := func() {
		staged++
		if staged%commitWrites == 0 {
			f.commit(tx)
		}
	}
	for item := range w.Items(f.clock()) {
		row := []schema.Value{
			key(item.ID), schema.NewText(item.Title), key(item.Creator), schema.NewText(item.Category),
			schema.NewTime(schema.TimeOf(item.Published)),
		}
		if vectors {
			row = append(row, schema.NewVector(w.ItemVector(item.ID)))
		}
		f.must(tx.Insert(table, row))
		commitNowAndThen()
	}
	for e := range w.Events(f.clock()) {
		event := engine.Event{Signal: e.Signal, Item: key(e.Item), User: e.User, Weight: 1, At: schema.TimeOf(e.At), HasAt: true}
		if _, err := tx.Signal(table, &event); err != nil {
			b.Fatal(err)
		}
		commitNowAndThen()
	}
	f.commit(tx)
	for f.db.Status().PendingVectors > 0 {
		time.Sleep(100 * time.Millisecond)
	}
	f.must(f.db.Checkpoint())
	f.db.Tidy()
	runtime.GC()
	return f
}

// BenchmarkFeed times a page of 25 from one category, two to a creator, on the reference workload. The requests take
// the categories in turn, the rarest as often as the commonest.
func BenchmarkFeed(b *testing.B) {
	w := workload.New(benchItems, 1)
	f := loadWorkload(b, w, false)
	hot := expr.Call(expr.OpDiv, read("count", "engagement"),
		expr.Call("power", expr.Call(expr.OpAdd, expr.Call("age_hours"), expr.Number("2")), expr.Number("1.8")))
	for _, feed := range []struct {
		name  string
		order []rank.SortKey
	}{
		{"popular", popular()},
		{"trending", trending()},
		{"top_hour", descending(read("count", "engagement", "1h"))},
		{"top_week", descending(read("count", "engagement", "7d"))},
		{"new", descending(expr.Call("created"))},
		{"by_age", descending(hot)},
	} {
		columns := []*expr.Node{expr.Column("_rank"), expr.Column("_score")}
		for _, c := range f.table().Columns {
			columns = append(columns, expr.Column(c.Name))
		}
		plan := f.compile(rank.Query{
			Where:     []*expr.Node{expr.Call(expr.OpEq, expr.Column("category"), expr.Param(1))},
			Order:     feed.order,
			Caps:      []rank.Cap{{Count: expr.Number("2"), Column: "creator_id"}},
			Returning: outputs(columns...),
		})
		b.Run(feed.name, func(b *testing.B) {
			categories := w.Categories()
			req, out := rank.Request{Limit: 25, Args: make([]schema.Value, 1)}, new(rank.Result)
			req.Args[0] = schema.NewText(categories[0])
			f.run(plan, req) // the leaders that it walks are trimmed from now on
			f.db.Tidy()
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				req.Args[0] = schema.NewText(categories[i%len(categories)])
				if err := f.db.Rank(b.Context(), plan, &req, out); err != nil || out.Rows != req.Limit {
					b.Fatal(out.Rows, err)
				}
			}
		})
	}
}

// BenchmarkPersonal times for_you and hybrid search on the reference workload, at the best level and the cheapest.
func BenchmarkPersonal(b *testing.B) {
	w := workload.New(benchItems, 1)
	forYou := rank.BuiltIns()["for_you"]
	hybrid := rank.Query{Search: true, Text: true, Vector: true, Order: descending(expr.Column("_relevance"))}
	for _, vectors := range []bool{false, true} {
		b.Run(fmt.Sprint("vectors=", vectors), func(b *testing.B) {
			f := loadWorkload(b, w, vectors)
			for _, level := range []load.Level{load.Full, load.NoDiversity} {
				b.Run("for_you/"+level.String(), func(b *testing.B) { benchmarkRequests(b, f, w, forYou, level) })
				if vectors {
					b.Run("hybrid/"+level.String(), func(b *testing.B) { benchmarkRequests(b, f, w, hybrid, level) })
				}
			}
		})
	}
}

func benchmarkRequests(b *testing.B, f *fixture, w *workload.Workload, query rank.Query, level load.Level) {
	query.Returning = outputs(expr.Column("_score"), expr.Column("id"), expr.Column("title"))
	plan, out, random := f.compile(query), new(rank.Result), rand.New(rand.NewPCG(1, 1))
	var times []time.Duration
	for b.Loop() {
		req := rank.Request{Limit: 25, MinLevel: level, User: w.User(random)}
		if query.Search {
			req.Text, req.Vector = w.Words(random, 2), schema.NewVector(w.Vector(random))
		}
		began := time.Now()
		if err := f.db.Rank(b.Context(), plan, &req, out); err != nil || out.Rows != req.Limit {
			b.Fatal(out.Rows, err)
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2].Microseconds()), "median-µs")
}
