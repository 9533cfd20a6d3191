package engine_test

import (
	"runtime"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const benchItems = 1_000_000

func loadWorkload(b *testing.B, w *workload.Workload) *fixture {
	const commitWrites = 100_000
	f := newFixture(b, func(o *engine.Options) { o.FS, o.Dir = vfs.Default, b.TempDir() })
	tx, table, staged := f.db.Begin(), f.table(), 0
	commitNowAndThen := func() {
		if staged++; staged%commitWrites == 0 {
			f.commit(tx)
		}
	}
	for item := range w.Items(f.clock()) {
		f.must(tx.Insert(table, []schema.Value{
			key(item.ID), schema.NewText(item.Title), key(item.Creator), schema.NewText(item.Category),
			schema.NewTime(schema.TimeOf(item.Published)),
		}))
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
	f.must(f.db.Checkpoint())
	f.db.Tidy()
	runtime.GC()
	return f
}

// BenchmarkFeed times a page of 25 from one category, two to a creator, on the reference workload. The requests take
// the categories in turn, the rarest as often as the commonest.
func BenchmarkFeed(b *testing.B) {
	w := workload.New(benchItems, 1)
	f := loadWorkload(b, w)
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
		{"scan", descending(hot)},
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
