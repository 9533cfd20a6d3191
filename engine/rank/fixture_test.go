package rank

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

const day = 24 * time.Hour

// now is not on the edge of a half-life, where fading by whole half-lives alone would pass for exact.
var now = schema.TimeOf(time.Date(2026, 6, 1, 17, 30, 0, 0, time.UTC))

// The fixture's signals.
const (
	like = iota
	glance
	skip
)

const creatorColumn = 1

// fixture is a table whose keys are its row numbers, with a plain list of its events to compute answers from.
type fixture struct {
	*testing.T
	view   View
	events []event
}

type event struct {
	signal int
	row    uint32
	weight float64
	ago    time.Duration
	user   string
}

func newFixture(t *testing.T) *fixture {
	def := &schema.Table{
		ID: 1, Name: "items",
		Columns: []schema.Column{
			{Name: "id", Type: schema.Int8, PrimaryKey: true},
			{Name: "creator", Type: schema.Text, Creator: true},
			{Name: "published", Type: schema.Timestamptz, Created: true},
			{Name: "embedding", Type: schema.Vector, Length: 2},
		},
		Signals: []schema.Signal{
			like:   {Name: "like", Value: 3, HalfLives: []time.Duration{day}},
			glance: {Name: "glance", Value: 1, HalfLives: []time.Duration{day / 2}},
			skip:   {Name: "skip", Value: -2, HalfLives: []time.Duration{day}},
		},
	}
	epoch := new(paged.Epoch)
	view := View{Def: def, Rows: rows.New(epoch, def), Ledger: ledger.New(epoch, ledger.Never), Users: users.New(epoch, users.Overall{})}
	for i := range def.Signals {
		view.Ledger.AddSignal(&def.Signals[i])
	}
	return &fixture{T: t, view: view}
}

// randomFixture has rows of five creators and few ages, and events for some of them, so that every order has ties.
func randomFixture(t *testing.T, items int) *fixture {
	f, random := newFixture(t), rand.New(rand.NewPCG(1, 1))
	for range items {
		f.insert(fmt.Sprint("c", random.IntN(5)), time.Duration(random.IntN(40))*time.Hour)
	}
	for range items {
		ago := time.Duration(random.IntN(200))*time.Hour + 10*time.Minute
		f.send(event{signal: random.IntN(3), row: uint32(random.IntN(1 + random.IntN(items))), weight: 1, ago: ago})
	}
	return f
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func key(row uint32) schema.Value { return schema.NewInt(schema.Int8, int64(row)) }

func (f *fixture) insert(creator string, age time.Duration, vector ...float32) uint32 {
	values := []schema.Value{key(f.view.Rows.End()), schema.NewText(creator), schema.NewTime(now.Add(-age)), schema.Null(schema.Vector)}
	if vector != nil {
		values[len(values)-1] = schema.NewVector(vector)
	}
	return f.view.Rows.Insert(values, rows.Commit{Time: now})
}

func (f *fixture) creator(row uint32) string { return f.view.Rows.Value(creatorColumn, row).Str() }

func (f *fixture) all() []uint32 { return slices.Collect(f.view.Rows.All()) }

func (f *fixture) send(events ...event) {
	for _, e := range events {
		f.events = append(f.events, e)
		f.view.Ledger.Add(ledger.Event{Signal: e.signal, Row: e.row, Weight: e.weight, At: now.Add(-e.ago)})
		if e.user != "" {
			creator := users.CreatorOf(f.view.Rows.Value(creatorColumn, e.row))
			f.view.Users.Learn([]users.Event{{User: e.user, Row: e.row, Worth: f.worth(e), Creator: creator}}, f.view.Rows.Vector)
		}
	}
}

// likes has a user like the rows, in order.
func (f *fixture) likes(user string, liked ...uint32) {
	for _, row := range liked {
		f.send(event{signal: like, row: row, weight: 1, user: user})
	}
}

func (f *fixture) worth(e event) float64 { return f.view.Def.Signals[e.signal].Value * e.weight }

func (f *fixture) faded(e event) float64 {
	return f.worth(e) * math.Exp2(-e.ago.Hours()/f.view.Def.Signals[e.signal].HalfLives[0].Hours())
}

func one(event) float64 { return 1 }

// sum adds up a measure of the events that pass all the tests.
func (f *fixture) sum(measure func(event) float64, tests ...func(event) bool) (total float64) {
	for _, e := range f.events {
		if !slices.ContainsFunc(tests, func(test func(event) bool) bool { return !test(e) }) {
			total += measure(e)
		}
	}
	return total
}

func of(row uint32) func(event) bool { return func(e event) bool { return e.row == row } }

func positive(e event) bool { return e.signal != skip }

func negative(e event) bool { return e.signal == skip }

// workspace returns one for testing a stage alone. Its expressions read columns, signals and created().
func (f *fixture) workspace() *workspace {
	w := new(workspace)
	w.begin(&f.view, expr.Env{Now: now}, new(countingPacer), &inputs{workspace: w})
	return w
}

func (f *fixture) filter(w *workspace, where ...*expr.Node) *filter {
	passing := &filter{workspace: w, person: &person{workspace: w}, page: new(page)}
	f.must(passing.prepare(f.compile(Query{Where: where}).where))
	return passing
}

// compile orders by key if the query has no order.
func (f *fixture) compile(q Query) *Plan {
	f.Helper()
	if q.Order == nil {
		q.Order = []SortKey{{Expr: expr.Column("id")}}
	}
	plan, err := Compile(f.view.Def, q, new(expr.Params))
	f.must(err)
	return plan
}

// run returns one value for each row of a page.
func (f *fixture) run(q Query, value *expr.Node, req Request, c Conditions) (values []schema.Value) {
	f.Helper()
	q.Returning = []Output{{Expr: value}}
	c.Now, c.Pacer = now, new(countingPacer)
	var out Result
	plan := f.compile(q)
	f.must(plan.Run(&f.view, &req, c, &out))
	for row := range slices.Chunk(out.Values, len(plan.columns)) {
		values = append(values, row[0])
	}
	return values
}

// wantPage checks the keys of a page.
func (f *fixture) wantPage(q Query, req Request, c Conditions, want ...uint32) {
	f.Helper()
	var got []uint32
	for _, id := range f.run(q, expr.Column("id"), req, c) {
		got = append(got, uint32(id.Int()))
	}
	if !slices.Equal(got, want) {
		f.Errorf("the page is %v, want %v", got, want)
	}
}

// wantValues checks a number for every row. The tolerance is that of a neighbour's weight, the roughest that is kept.
func (f *fixture) wantValues(value *expr.Node, c Conditions, want func(row uint32) float64) {
	f.Helper()
	const tolerance = 1e-4
	values := f.run(Query{}, value, Request{Limit: MaxLimit}, c)
	for _, row := range f.all() {
		got, want := values[row], want(row)
		if got.IsNull() || !(math.Abs(got.Float()-want) <= tolerance*math.Abs(want)+1e-7) {
			f.Fatalf("at the level %s, row %d has %s, want %g", c.Level, row, got, want)
		}
	}
}

func listed(values ...float64) func(row uint32) float64 {
	return func(row uint32) float64 { return values[row] }
}

type countingPacer struct {
	pauses, longs int
	err           error
}

func (p *countingPacer) Pause() error {
	p.pauses++
	return p.err
}

func (p *countingPacer) Long() error {
	p.longs++
	return p.err
}
