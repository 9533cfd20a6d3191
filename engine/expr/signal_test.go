package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestSignalReadsPickTheirMeasures(t *testing.T) {
	m := func(signal int, measure schema.Measure) float64 { return measured(signal, measure, 0) }
	engagement := func(w schema.Measure) float64 { return m(0, w) + 3*m(1, w) - 2*m(2, w) }
	for _, c := range []struct {
		n            *Node
		want, coarse float64
		calls        int
	}{
		{read("decay", "view"), m(0, schema.Decay1), m(0, schema.Decay1), 1},
		{read("decay", "view", Literal("1 week")), m(0, schema.Decay2), m(0, schema.Decay2), 1},
		{read("decay", "view", Param(1)), m(0, schema.Decay1), m(0, schema.Decay1), 1},
		{read("decay", "skip", Literal("1h")), m(2, schema.Total), m(2, schema.Total), 1},
		{read("total", "negative"), 2 * m(2, schema.Total), 2 * m(2, schema.Total), 1},
		{read("count", "like", Literal("1 hour")), m(1, schema.Count1h), m(1, schema.CountAll), 1},
		{read("count", "like", Param(1)), m(1, schema.Count24h), m(1, schema.CountAll), 1},
		{read("count", "engagement"), engagement(schema.CountAll), engagement(schema.CountAll), 3},
		{read("velocity", "engagement", Literal("1h")), engagement(schema.Count1h) / 3600, engagement(schema.Count24h) / 86400, 3},
		{read("velocity", "positive", Literal("ALL")), 0, 0, 0},
	} {
		source := &items{}
		e, f := mustBind(t, Cast(c.n, schema.Float8, 0), schema.Text), frameOver(source, schema.NewText("1d"))
		if got := must(f.Eval(e, oneRow)).Floats[0]; got != c.want || source.signalCalls != c.calls {
			t.Errorf("%s = %g in %d reads, want %g in %d", e, got, source.signalCalls, c.want, c.calls)
		}
		if got := must(f.Eval(e.Coarse(), oneRow)).Floats[0]; got != c.coarse || (e.Coarse() == e) != (c.want == c.coarse) {
			t.Errorf("coarse %s = %g, want %g", e, got, c.coarse)
		}
	}
}

func TestSignalNamesLeaveOutSums(t *testing.T) {
	e := mustBind(t, Call("greatest", read("count", "like"), read("decay", "engagement"), read("total", "like"), read("total", "view")))
	if got := e.SignalNames(); !slices.Equal(got, []string{"like", "view"}) {
		t.Errorf("SignalNames() = %v", got)
	}
}

func TestRandomFollowsTheKeyAndTheSeed(t *testing.T) {
	const count = 4000
	source := &items{}
	for id := range int64(count) {
		source.rows = append(source.rows, []schema.Value{schema.NewInt(schema.Int8, id)})
	}
	draw := func(seed uint64, args ...*Node) []float64 {
		var f Frame
		f.Reset(&Env{Seed: seed}, source)
		return must(f.Eval(mustBind(t, Call("random", args...)), source.all())).Floats
	}
	first, second := draw(1), draw(2)
	var quadrants [2][2]float64
	for i := range first {
		quadrants[int(2*first[i])][int(2*second[i])]++
	}
	for _, n := range slices.Concat(quadrants[0][:], quadrants[1][:]) {
		if math.Abs(n-count/4) > count/32 || slices.Min(first) < 0 {
			t.Errorf("two seeds are not uniform and independent: %v", quadrants)
		}
	}
	slices.Reverse(source.rows)
	slices.Reverse(first)
	if !slices.Equal(draw(2, Number("1")), first) {
		t.Error("random(1) changed with the row numbers or with the default seed")
	}
}

func TestAgeIsNeverNegative(t *testing.T) {
	source, published := randomItems(rand.New(rand.NewPCG(1, 1)), 50), must(videos.Column("published"))
	ages := must(frameOver(source).Eval(mustBind(t, Call("age_hours")), source.all()))
	for i, row := range source.rows {
		want := max(testNow.Std().Sub(row[published].Time().Std()).Hours(), 0)
		if ages.IsNull(i) != row[published].IsNull() || !ages.IsNull(i) && ages.Floats[i] != want {
			t.Errorf("age of %v = %v, want %g", row[published], ages.Value(i), want)
		}
	}
}

func TestPowerAgreesWithTheLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		x, y := math.Exp(r.NormFloat64()*10), pick(r, r.NormFloat64()*4, 0.5, 2, -1, 0)
		if got, want := power(x, y), math.Pow(x, y); math.Abs(got/want-1) > 1e-13 {
			t.Fatalf("power(%g, %g) = %g, want %g", x, y, got, want)
		}
	}
}

func feedExpressions() map[string]*Node {
	e := read("count", "engagement")
	return map[string]*Node{
		"popular":  read("decay", "engagement"),
		"trending": Call(OpAdd, read("velocity", "engagement", Literal("1h")), read("velocity", "engagement", Literal("24h"))),
		"hot": Call(OpDiv, Call(OpMul, Call("sign", e), Call("log", Call(OpAdd, Number("1"), Call("abs", e)))),
			Call("power", Call(OpAdd, Call("age_hours"), Number("2")), Number("1.8"))),
		"filter": Call(OpOr, Call(OpGt, Column("published"), Call(OpSub, Call("now"), Literal("1d"))),
			Any(OpEq, Column("title"), Param(1)), Call(OpOverlaps, Column("tags"), Param(1)),
			Call(OpContains, Column("tags"), Param(1)), Call(OpILike, Column("title"), Literal("%b"))),
		"ratio": Call(OpDiv, read("total", "like"), Column("n")),
	}
}

// feedRun returns one execution of n over a batch.
func feedRun(t testing.TB, n *Node) func() {
	source := randomItems(rand.New(rand.NewPCG(1, 1)), 256)
	env := &Env{Now: testNow, Args: []schema.Value{must(schema.Parse(schema.TextArray, "{a,c,d,e,f,g,h,i,j,k}", nil))}}
	e, f, rows := mustBind(t, n), new(Frame), source.all()
	return func() {
		f.Reset(env, source)
		must(f.EvalKey(e, rows))
	}
}

func TestWarmFrameDoesNotAllocate(t *testing.T) {
	for name, n := range feedExpressions() {
		if allocations := testing.AllocsPerRun(5, feedRun(t, n)); allocations != 0 {
			t.Errorf("%s: %g allocations", name, allocations)
		}
	}
}

func BenchmarkBatchOf256(b *testing.B) {
	for name, n := range feedExpressions() {
		b.Run(name, func(b *testing.B) {
			run := feedRun(b, n)
			for b.Loop() {
				run()
			}
		})
	}
}
