package expr

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const day = 24 * time.Hour

var (
	testNow = schema.TimeOf(time.Date(2024, 3, 31, 12, 0, 0, 0, time.UTC))
	videos  = &schema.Table{
		Name: "videos",
		Columns: []schema.Column{
			{Name: "id", Type: schema.Int8, PrimaryKey: true},
			{Name: "n", Type: schema.Int4},
			{Name: "x", Type: schema.Float8},
			{Name: "stars", Type: schema.Float4},
			{Name: "title", Type: schema.Text},
			{Name: "live", Type: schema.Bool},
			{Name: "tags", Type: schema.TextArray},
			{Name: "published", Type: schema.Timestamptz},
			{Name: "day", Type: schema.Date},
		},
		Signals: []schema.Signal{
			{Name: "view", HalfLives: []time.Duration{day, 7 * day}, Value: 1},
			{Name: "like", HalfLives: []time.Duration{7 * day}, Value: 3},
			{Name: "skip", Value: -2},
			{Name: "shown", HalfLives: []time.Duration{time.Hour}},
		},
	}
	words = []string{"", "a", "b", "ab", "Ab", "é", "a%", "abab"}
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomValue draws from few values, so that equal ones and edge cases are common.
func randomValue(r *rand.Rand, t schema.Type) schema.Value {
	switch {
	case r.IntN(7) == 0:
		return schema.Null(t)
	case t == schema.Bool:
		return schema.NewBool(r.IntN(2) == 0)
	case t == schema.Int8 && r.IntN(8) == 0:
		return schema.NewInt(t, pick[int64](r, math.MaxInt64, math.MinInt64, 1<<53+1, 1<<32))
	case t.IsInteger():
		return schema.NewInt(t, r.Int64N(9)-3)
	case t == schema.Float4:
		return schema.NewFloat(t, float64(pick[float32](r, 0, 1, 4.1, 2.5)))
	case t == schema.Float8:
		return schema.NewFloat(t, pick(r, 0, 1, 2, -1, 4.1, 2.5, 1<<53, 1e308, math.Inf(1), math.NaN()))
	case t.IsTime():
		return schema.NewInt(t, int64(testNow.Add(time.Duration(r.IntN(5)-3)*day-12*time.Hour)))
	case t.IsArray():
		elements := make([]schema.Value, pick(r, 0, 1, 2, 3, 12))
		for i := range elements {
			elements[i] = randomValue(r, t.Element())
		}
		return schema.NewArray(t.Element(), elements)
	}
	return schema.NewText(pick(r, words...))
}

// items is a Source over rows of values.
type items struct {
	rows        [][]schema.Value
	signalCalls int
}

func randomItems(r *rand.Rand, count int) *items {
	s := &items{rows: make([][]schema.Value, count)}
	for i := range s.rows {
		for _, c := range videos.Columns {
			s.rows[i] = append(s.rows[i], randomValue(r, c.Type))
		}
	}
	return s
}

func (s *items) all() []uint32 {
	rows := make([]uint32, len(s.rows))
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}

func (s *items) Column(column int, rows []uint32, out *schema.Batch) {
	out.Reset(videos.Columns[column].Type, len(rows))
	for i, row := range rows {
		out.Set(i, s.rows[row][column])
	}
}

// measured is a different whole number for each signal and measure of a row.
func measured(signal int, m schema.Measure, row uint32) float64 {
	return float64((row + 1) * uint32(10*signal+int(m)+1))
}

func (s *items) Signal(read schema.Read, rows []uint32, out []float64) {
	s.signalCalls++
	for i, row := range rows {
		out[i] = measured(read.Signal, read.Measure, row)
	}
}

func (s *items) Feature(_ Feature, rows []uint32, out *schema.Batch) {
	published, _ := videos.Column("published")
	s.Column(published, rows, out)
}

func scopeOf(params *Params) Scope {
	return Scope{Table: videos, Signals: true, Features: Features(FeatureCreated), Params: params}
}

func mustBind(t testing.TB, n *Node, types ...schema.Type) *Expr {
	t.Helper()
	e, err := Bind(n, scopeOf(&Params{Types: types}), schema.Unknown)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func frameOver(s *items, args ...schema.Value) *Frame {
	f := new(Frame)
	f.Reset(&Env{Args: args, Now: testNow}, s)
	return f
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func typed(text string, t schema.Type) *Node { return Cast(Literal(text), t, 0) }

func null() *Node { return Const(schema.Value{}) }

func read(function, signal string, period ...*Node) *Node {
	return Call(function, append([]*Node{Column(signal)}, period...)...)
}
