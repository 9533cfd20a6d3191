package engine_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const day = 24 * time.Hour

// The columns of the fixture's table.
const (
	idColumn = iota
	titleColumn
	creatorColumn
	categoryColumn
	publishedColumn
)

// fixture is a database with a table of videos, on a clock and a disk that the test controls.
type fixture struct {
	testing.TB
	db   *engine.DB
	fs   *vfs.MemFS
	opts engine.Options
	now  atomic.Int64
}

func newFixture(tb testing.TB, configure ...func(*engine.Options)) *fixture {
	f := &fixture{TB: tb, fs: vfs.NewCrashableMem()}
	f.now.Store(time.Date(2026, 6, 1, 12, 30, 0, 0, time.UTC).UnixMicro())
	f.opts = engine.Options{Dir: "data", FS: f.fs, CheckpointInterval: time.Hour, Clock: f.clock}
	for _, change := range configure {
		change(&f.opts)
	}
	f.open()
	tb.Cleanup(func() { f.must(f.db.Close()) })
	f.must(f.db.CreateTable(tb.Context(), schema.Table{
		Name: "videos", Language: schema.DefaultLanguage, Retention: schema.DefaultRetention,
		Columns: []schema.Column{
			{Name: "id", Type: schema.Int8, PrimaryKey: true},
			{Name: "title", Type: schema.Text, Weight: 1},
			{Name: "creator_id", Type: schema.Int8, Creator: true},
			{Name: "category", Type: schema.Text},
			{Name: "published", Type: schema.Timestamptz, Created: true},
		},
	}))
	for _, s := range []schema.Signal{
		{Name: "view", HalfLives: []time.Duration{day}, Value: 1},
		{Name: "like", HalfLives: []time.Duration{7 * day}, Value: 3},
		{Name: "skip", HalfLives: []time.Duration{day}, Value: -1},
	} {
		f.must(f.db.CreateSignal(tb.Context(), "videos", s))
	}
	return f
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) clock() time.Time { return time.UnixMicro(f.now.Load()) }

func (f *fixture) advance(d time.Duration) { f.now.Add(d.Microseconds()) }

func (f *fixture) open() {
	db, err := engine.Open(f.opts)
	f.must(err)
	f.db = db
}

// cutPower restarts the database with only what had been synced.
func (f *fixture) cutPower() {
	f.fs = f.fs.CrashClone(vfs.CrashCloneCfg{})
	f.must(f.db.Close())
	f.opts.FS = f.fs
	f.open()
}

func (f *fixture) table() *schema.Table {
	t, err := f.db.Catalog().Table("videos")
	f.must(err)
	return t
}

func (f *fixture) commit(tx *engine.Tx) engine.Outcome {
	f.Helper()
	outcome, err := tx.Commit(f.Context(), engine.CommitOptions{Bulk: true})
	f.must(err)
	return outcome
}

func (f *fixture) write(stage func(tx *engine.Tx)) {
	f.Helper()
	tx := f.db.Begin()
	stage(tx)
	f.commit(tx)
}

func key(id int64) schema.Value { return schema.NewInt(schema.Int8, id) }

func (f *fixture) video(id int64, title string) []schema.Value {
	return []schema.Value{key(id), schema.NewText(title), key(id % 7), schema.NewText("jazz"), schema.NewTime(f.db.Now())}
}

func (f *fixture) insert(ids ...int64) {
	f.write(func(tx *engine.Tx) {
		for _, id := range ids {
			f.must(tx.Insert(f.table(), f.video(id, "a video")))
		}
	})
}

func (f *fixture) stage(tx *engine.Tx, e engine.Event) bool {
	f.Helper()
	counted, err := tx.Signal(f.table(), &e)
	f.must(err)
	return counted
}

func view(id int64) engine.Event { return engine.Event{Signal: "view", Item: key(id), Weight: 1} }

func (f *fixture) get(tx *engine.Tx, id int64) engine.Row {
	f.Helper()
	row, found, err := tx.Get(f.table(), key(id))
	f.must(err)
	if !found {
		f.Fatalf("no row %d", id)
	}
	return row
}

// views returns the number of views of every row.
func (f *fixture) views() map[int64]int64 {
	counts := map[int64]int64{}
	plan := f.compile(rank.Query{
		Order:     []rank.SortKey{{Expr: expr.Column("id")}},
		Returning: outputs(expr.Column("id"), read("count", "view")),
	})
	for _, row := range f.run(plan, rank.Request{Limit: rank.MaxLimit}) {
		counts[row[0].Int()] = row[1].Int()
	}
	return counts
}

func read(function, signal string, window ...string) *expr.Node {
	args := []*expr.Node{expr.Column(signal)}
	for _, w := range window {
		args = append(args, expr.Literal(w))
	}
	return expr.Call(function, args...)
}

func outputs(nodes ...*expr.Node) (list []rank.Output) {
	for _, node := range nodes {
		list = append(list, rank.Output{Expr: node})
	}
	return list
}

func descending(nodes ...*expr.Node) (keys []rank.SortKey) {
	for _, node := range nodes {
		keys = append(keys, rank.SortKey{Expr: node, Descending: true})
	}
	return keys
}

func popular() []rank.SortKey { return rank.BuiltIns()["popular"].Order }

func trending() []rank.SortKey { return rank.BuiltIns()["trending"].Order }

func (f *fixture) compile(q rank.Query) *rank.Plan {
	f.Helper()
	plan, err := rank.Compile(f.table(), q, new(expr.Params))
	f.must(err)
	return plan
}

func (f *fixture) run(plan *rank.Plan, req rank.Request) (rows [][]schema.Value) {
	f.Helper()
	var out rank.Result
	f.must(f.db.Rank(f.Context(), plan, &req, &out))
	width := len(plan.Columns())
	for i := range out.Rows {
		rows = append(rows, out.Values[i*width:(i+1)*width])
	}
	return rows
}
