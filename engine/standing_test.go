package engine_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

var standingSeeds = flag.Int("standing-seeds", 6, "how many random tables to try standing orders on")

const priceColumn = publishedColumn + 1

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

// newPricedWorld has a column of numbers with ties, NULLs and some that are not finite.
func newPricedWorld(t *testing.T, seed uint64, items int64) *world {
	w := populate(newFixture(t), seed, 0, false)
	w.must(w.db.AddColumn(w.Context(), "videos", schema.Column{Name: "price", Type: schema.Float8}))
	w.items, w.more = items, func() schema.Value {
		if w.random.IntN(100) == 0 {
			return pick(w, schema.Null(schema.Float8), float(math.NaN()), float(math.Inf(1)), float(math.Inf(-1)))
		}
		return float(float64(w.random.IntN(400)-40) / 4)
	}
	w.changeRows(items)
	w.signal(2 * items)
	return w
}

func float(x float64) schema.Value { return schema.NewFloat(schema.Float8, x) }

func (w *world) randomInput() *expr.Node {
	signal, window := pick(w, "view", "like", "skip", "engagement", "negative"), pick(w, "1h", "24h", "7d", "30d", "all")
	return pick(w,
		read("decay", signal), read("count", signal, window), read("count", signal, window), read("total", signal),
		read("velocity", signal, window), read("events", signal, window), expr.Call("age_hours"), expr.Call("age_hours"),
		expr.Column("price"), expr.Column("creator_id"), expr.Call("length", expr.Column("title")),
		expr.Call("random", expr.Number("7")), expr.Number(pick(w, "0", "1", "2", "-3", "0.5", "20")),
	)
}

func (w *world) randomTest(depth int) *expr.Node {
	since := expr.Call(expr.OpSub, expr.Call("now"), expr.Cast(expr.Literal(pick(w, "31 minutes", "2 days", "1 month")), schema.Interval, 0))
	compare := expr.Call(pick(w, expr.OpLt, expr.OpGe, expr.OpEq, expr.OpNe), w.randomFormula(depth), w.randomFormula(0))
	switch w.random.IntN(8) {
	case 0:
		return expr.Call(expr.OpGt, expr.Column("published"), since)
	case 1:
		return expr.Call(expr.OpIsNull, w.randomFormula(depth))
	case 2:
		return expr.Call(pick(w, expr.OpAnd, expr.OpOr), compare, w.randomTest(0))
	case 3:
		return expr.Call(pick(w, expr.OpNot, expr.OpIsTrue, expr.OpIsFalse), compare)
	default:
		return compare
	}
}

func (w *world) randomFormula(depth int) *expr.Node {
	if depth == 0 {
		return w.randomInput()
	}
	x, y := w.randomFormula(depth-1), w.randomFormula(w.random.IntN(depth))
	switch w.random.IntN(12) {
	case 0, 1:
		return expr.Call(pick(w, "abs", "sign", "floor", "round", "sqrt", "ln", "log", "exp", expr.OpSub), x)
	case 2, 3:
		return expr.Call(pick(w, "greatest", "least", "coalesce", "nullif", "saturate", "log", "power", expr.OpMod), x, y)
	case 4:
		return expr.Call("power", x, expr.Number(pick(w, "2", "-1", "1.8", "-0.5", "3")))
	case 5:
		return expr.Case(nil, []expr.When{{Condition: w.randomTest(depth - 1), Result: x}}, pick(w, y, expr.Const(schema.Null(schema.Int8))))
	case 6:
		return expr.Cast(x, pick(w, schema.Int4, schema.Float4, schema.Int2), 0)
	default:
		return expr.Call(pick(w, expr.OpAdd, expr.OpSub, expr.OpMul, expr.OpDiv, expr.OpDiv), x, y)
	}
}

// address is a text of which the first 40 bytes are the same in every row.
func address() *expr.Node {
	return expr.Call(expr.OpConcat, expr.Literal("https://news.example.com/articles/2026/12/"), expr.Cast(expr.Column("id"), schema.Text, 0))
}

// randomStandingOrder returns one that no other index serves.
func (w *world) randomStandingOrder() (order []rank.SortKey) {
	today := expr.Call(expr.OpSub, expr.Cast(expr.Call("now"), schema.Date, 0), expr.Cast(expr.Column("published"), schema.Date, 0))
	for range 1 + w.random.IntN(3) {
		value := w.randomFormula(w.random.IntN(4))
		if w.random.IntN(5) == 0 {
			value = pick(w, address(), expr.Column("title"), expr.Column("category"), today, expr.Call(expr.OpSub, expr.Call("now"), expr.Column("published")))
		}
		order = append(order, rank.SortKey{Expr: value, Descending: w.random.IntN(3) > 0, NullsFirst: w.random.IntN(6) == 0})
	}
	plan, err := rank.Compile(w.table(), rank.Query{Order: order}, new(expr.Params))
	if err != nil || !strings.Contains(w.method(plan, rank.Request{Limit: 1}), "it is built when") {
		return w.randomStandingOrder()
	}
	return order
}

// method returns what EXPLAIN says of where a run's candidates come from.
func (f *fixture) method(plan *rank.Plan, req rank.Request) string {
	var out rank.Result
	req.Explain = true
	f.must(f.db.Rank(f.Context(), plan, &req, &out))
	return out.Stages[0].Detail
}

func (w *world) randomAges() condition {
	hours, op := float64(w.skewed(2000)-2)/2, pick(w, expr.OpLe, expr.OpGe)
	return condition{expr.Call(op, expr.Call("age_hours"), expr.Const(float(hours))), func(row []schema.Value, _ int64) bool {
		age := float64(max(w.db.Now()-row[publishedColumn].Time(), 0)) / float64(time.Hour.Microseconds())
		return !row[publishedColumn].IsNull() && (age == hours || age < hours == (op == expr.OpLe))
	}}
}

func (w *world) randomRange() condition {
	low := float64(w.random.IntN(100) - 10)
	high := low + float64(w.skewed(60))
	if w.random.IntN(4) == 0 {
		return w.randomAges()
	}
	if w.random.IntN(3) == 0 {
		return condition{expr.Call(expr.OpGt, expr.Column("price"), expr.Const(float(high))), func(row []schema.Value, _ int64) bool {
			return !row[priceColumn].IsNull() && !(row[priceColumn].Float() <= high) // NaN is above all
		}}
	}
	return condition{expr.Call(expr.OpBetween, expr.Column("price"), expr.Const(float(low)), expr.Const(float(high))), func(row []schema.Value, _ int64) bool {
		return !row[priceColumn].IsNull() && row[priceColumn].Float() >= low && row[priceColumn].Float() <= high
	}}
}

// drift changes the world a little, mostly within an order's horizon.
func (w *world) drift() {
	w.advance(pick(w, 0, time.Second, 20*time.Second, time.Minute, 3*time.Minute, 4*time.Minute, -2*time.Minute, 7*time.Hour))
	w.signal(w.skewed(w.items / 2))
	w.changeRows(w.skewed(w.items / 8))
	w.advance(pick(w, 0, 0, 40*time.Second))
}

// wantFullSort asks a random question in an order, and reports whether a standing order alone answered it.
func (w *world) wantFullSort(t *testing.T, order []rank.SortKey, zone *time.Location, when string) (walked bool) {
	q := w.randomQuestion()
	q.query.Order, q.query.Profile, q.request.Zone = order, "saved", zone
	q.request.Limit, q.request.Analyze = 1+q.request.Limit/4, true
	if w.random.IntN(3) == 0 {
		q.conditions = append(q.conditions, w.randomRange())
		q.query.Where = append(q.query.Where, q.conditions[len(q.conditions)-1].node)
	}
	var out rank.Result
	w.must(w.db.Rank(t.Context(), w.compile(q.query), &q.request, &out))
	var got []int64
	for row := range slices.Chunk(out.Values, 2) {
		got = append(got, row[0].Int())
	}
	if want := w.sortEverything(q); !slices.Equal(got, want) {
		t.Fatalf("%s: %+v\n got %v\nwant %v", when, out.Stages, got, want)
	}
	return strings.HasPrefix(out.Stages[0].Detail, "standing order, until") && out.Scored < w.db.Len(w.table())/2
}

func TestStandingOrdersEqualAFullSort(t *testing.T) {
	const formulas, steps = 12, 10
	newYork, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	for seed := range sample.Of(*standingSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newPricedWorld(t, uint64(seed), []int64{500, 5000, 2000}[seed%3])
			orders := [][]rank.SortKey{descending(expr.Column("price")), {{Expr: expr.Column("price")}}}
			for _, name := range []string{"hot", "rising", "controversial", "hidden_gems"} {
				orders = append(orders, rank.BuiltIns()[name].Order)
			}
			orders = [][]rank.SortKey{pick(w, orders...), pick(w, orders...)}
			for len(orders) < formulas {
				orders = append(orders, w.randomStandingOrder())
			}
			walked := 0
			for step := range steps {
				for n, order := range orders {
					if w.wantFullSort(t, order, newYork, fmt.Sprintf("step %d, order %d", step, n)) {
						walked++
					}
				}
				w.drift()
			}
			if walked < formulas*steps/4 {
				t.Errorf("only %d of %d pages came from a standing order alone", walked, formulas*steps)
			}
		})
	}
}

func TestAnOrderStandsOnceItIsAProfileOrHasBeenAskedThreeTimes(t *testing.T) {
	w := newPricedWorld(t, 1, 3000)
	scored := func(q rank.Query, req rank.Request) int {
		var out rank.Result
		req.Limit = 10
		w.must(w.db.Rank(t.Context(), w.compile(q), &req, &out))
		return out.Scored
	}
	rows := w.db.Len(w.table())
	if n := scored(rank.BuiltIns()["hot"], rank.Request{}); n > 100 {
		t.Errorf("a profile's first page scored %d rows", n)
	}
	blend := rank.Query{Order: descending(expr.Call(expr.OpAdd, expr.Column("price"), expr.Call(expr.OpMul, expr.Param(1), read("decay", "like"))))}
	for _, weight := range []float64{1, 30} {
		for ask := 1; ask <= 4; ask++ {
			if n := scored(blend, rank.Request{Args: []schema.Value{float(weight)}}); n == rows != (ask < 3) {
				t.Errorf("ask %d with the weight %g scored %d of %d rows", ask, weight, n, rows)
			}
		}
	}
	top := rank.Query{Profile: "saved", Order: popular(), Sources: []rank.Source{{Kind: rank.Top, Expr: expr.Column("price")}}}
	scored(top, rank.Request{})
	if method := w.method(w.compile(top), rank.Request{Limit: 10}); !strings.HasPrefix(method, "TOP price: standing order") {
		t.Errorf("a TOP source: %s", method)
	}
	var formulas []string
	for _, o := range w.db.StandingOrders(w.table()) {
		formulas = append(formulas, o.Formula[:min(len(o.Formula), 10)])
	}
	if want := []string{"CASE WHEN ", "price + ($", "price + ($", "price DESC"}; !slices.Equal(formulas, want) {
		t.Errorf("the table keeps %q, not %q", formulas, want)
	}
}

func TestTextsThatStartAlikeStillSettleTies(t *testing.T) {
	w := newPricedWorld(t, 5, 3000)
	for _, down := range []bool{false, true} {
		order := []rank.SortKey{{Expr: expr.Call("sign", expr.Column("creator_id"))}, {Expr: address(), Descending: down}}
		q := question{query: rank.Query{Profile: "saved", Order: order, Returning: outputs(expr.Column("id"))}, request: rank.Request{Limit: 10}}
		var out rank.Result
		w.must(w.db.Rank(t.Context(), w.compile(q.query), &q.request, &out))
		if got, want := firstColumn(w.run(w.compile(q.query), q.request)), w.sortEverything(q); !slices.Equal(got, want) || out.Scored > 200 {
			t.Errorf("after scoring %d rows:\n got %v\nwant %v", out.Scored, got, want)
		}
	}
}

func TestAStandingOrderGivesUpNothingUnderLoad(t *testing.T) {
	w := newPricedWorld(t, 2, 3000)
	for _, query := range []rank.Query{rank.BuiltIns()["hot"], rank.BuiltIns()["hidden_gems"], {Order: descending(expr.Column("price"))}} {
		query.Returning = outputs(expr.Column("id"))
		got := firstColumn(w.run(w.compile(query), rank.Request{Limit: 25, MinLevel: load.ReducedCandidates}))
		if want := w.sortEverything(question{query: query, request: rank.Request{Limit: 25}}); !slices.Equal(got, want) {
			t.Errorf("%q:\n got %v\nwant %v", query.Profile, got, want)
		}
	}
}

func TestANarrowRangeIsFoundWithoutAScan(t *testing.T) {
	w := newPricedWorld(t, 3, 6000)
	within := expr.Call(expr.OpBetween, expr.Column("price"), expr.Number("10"), expr.Number("10.25"))
	q := question{
		query:   rank.Query{Order: popular(), Where: []*expr.Node{within}, Returning: outputs(expr.Column("id"))},
		request: rank.Request{Limit: 1000},
		conditions: []condition{{holds: func(row []schema.Value, _ int64) bool {
			return !row[priceColumn].IsNull() && row[priceColumn].Float() >= 10 && row[priceColumn].Float() <= 10.25
		}}},
	}
	plan := w.compile(q.query)
	for asks := 0; !strings.Contains(w.method(plan, q.request), "by the standing order on ranges of price"); asks++ {
		w.run(plan, q.request) // the index is built in the background meanwhile
		if asks == 100_000 {
			t.Fatal(w.method(plan, q.request))
		}
	}
	for range 5 {
		w.changeRows(1500)
		if got, want := firstColumn(w.run(plan, q.request)), w.sortEverything(q); !slices.Equal(got, want) || len(want) == 0 {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	}
}

func TestAShuffleIsFairAndCostsItsPage(t *testing.T) {
	const pages, limit = 400, 25
	w := newPricedWorld(t, 4, 4000)
	query := rank.BuiltIns()["shuffle"]
	query.Returning = outputs(expr.Column("id"), expr.Column("_score"), expr.Call("random"), expr.Column("_total_candidates"))
	plan, rows, drawn := w.compile(query), float64(w.db.Len(w.table())), map[int64]float64{}
	for range pages {
		page := w.run(plan, rank.Request{Limit: limit})
		ids := firstColumn(page)
		slices.Sort(ids)
		if len(slices.Compact(ids)) != limit || page[0][3].Int() > 5*limit {
			t.Fatalf("%d rows after scoring %s", len(ids), page[0][3])
		}
		for i, row := range page {
			drawn[row[0].Int()]++
			if row[1] != row[2] || i > 0 && row[1].Float() > page[i-1][1].Float() {
				t.Fatalf("the scores are not random() in order: %v", page)
			}
		}
	}
	expected, chiSquared := pages*limit/rows, 0.0
	for id := range w.views() {
		chiSquared += (drawn[id] - expected) * (drawn[id] - expected) / expected
	}
	if spread := math.Sqrt(2 * rows); math.Abs(chiSquared-rows) > 7*spread {
		t.Errorf("chi squared is %.0f over %.0f rows", chiSquared, rows)
	}
}

// Each commit moves one unit of price between two rows, so the prices of any one version have the same sum.
func TestReadersBesideAWriterEachSeeOneVersionInOrder(t *testing.T) {
	const items, dear, commits = 3000, 20, 300
	f := newFixture(t)
	f.must(f.db.AddColumn(f.Context(), "videos", schema.Column{Name: "price", Type: schema.Float8}))
	prices := make([]float64, items)
	f.write(func(tx *engine.Tx) {
		for id := range prices[:dear] {
			prices[id] = 5
		}
		for id, price := range prices {
			f.must(tx.Insert(f.table(), append(f.video(int64(id), "a video"), float(price))))
		}
	})
	plan := f.compile(rank.Query{Profile: "saved", Order: descending(expr.Column("price")), Returning: outputs(expr.Column("price"))})
	done := make(chan struct{})
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() {
			for finished := false; !finished; {
				select {
				case <-done:
					finished = true
				default:
				}
				snapshot, _ := f.db.Snapshot(f.table()) // makes the writer fork under the read
				sum := 0.0
				for _, row := range f.run(plan, rank.Request{Limit: 5 * dear}) {
					sum += row[0].Float()
				}
				snapshot.Close()
				if sum != 5*dear {
					t.Errorf("the dearest rows add up to %g", sum)
					return
				}
			}
		})
	}
	w := populate(f, 1, 0, false)
	for range commits {
		from, to := slices.IndexFunc(prices, func(p float64) bool { return p > 0 }), w.random.IntN(items)
		f.write(func(tx *engine.Tx) {
			for i, id := range []int{from, to} {
				prices[id] += float64(2*i - 1)
				f.must(tx.Update(f.table(), f.get(tx, int64(id)), append(f.video(int64(id), "a video"), float(prices[id]))))
			}
		})
	}
	close(done)
	readers.Wait()
}
