package expr

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestValuesAndTypes(t *testing.T) {
	num, interval := Number, func(s string) *Node { return typed(s, schema.Interval) }
	date := typed("2024-01-31", schema.Date)
	row := make([]schema.Value, len(videos.Columns))
	row[must(videos.Column("stars"))] = schema.NewFloat(schema.Float4, float64(float32(4.1)))
	env := &Env{Now: testNow, Zone: must(time.LoadLocation("Europe/Berlin"))}
	for _, c := range []struct {
		n    *Node
		want string
	}{
		{Call(OpDiv, num("7"), num("2")), "3.5 double precision"},
		{Call(OpMod, num("-7"), num("2")), "-1 integer"},
		{Call(OpMul, num("2147483647"), num("2")), "integer out of range"},
		{Call("abs", num("-9223372036854775808")), "bigint out of range"},
		{Call(OpDiv, num("1"), num("0")), "division by zero"},
		{Call("saturate", num("0"), num("0")), "division by zero"},
		{Call("ln", num("0")), "cannot take logarithm of zero"},
		{Call("sqrt", num("-1")), "cannot take square root of a negative number"},
		{Call(OpPow, num("0"), num("-1")), "zero raised to a negative power is undefined"},
		{Call("exp", num("1000")), "value out of range: overflow"},
		{Call("log", num("1000")), "3 double precision"},
		{Call("log", num("2"), num("8")), "3 double precision"},
		{Call("saturate", num("1"), num("3")), "0.25 double precision"},
		{Call("round", num("2.5")), "3 double precision"},
		{Call("round", typed("2.5", schema.Float8)), "2 double precision"},
		{Call("round", num("2.348"), num("2")), "2.35 double precision"},
		{Cast(num("2.5"), schema.Int4, 0), "3 integer"},
		{Cast(num("18446744073709551615"), schema.Text, 0), "18446744073709551615 text"},
		{Cast(Literal("héllo"), schema.Varchar, 2), "hé character varying"},
		{Cast(Call(OpArray, num("1"), num("2.5")), schema.Vector, 2), "{1,2.5} vector"},
		{Cast(Literal("[1]"), schema.Vector, 2), "expected 2 dimensions, not 1"},
		{Call(OpEq, Column("stars"), num("4.1")), "t boolean"},
		{Call(OpIn, Column("stars"), num("4.1"), num("5")), "t boolean"},
		{Call(OpBetween, Column("stars"), num("4.1"), num("1e300")), "t boolean"},
		{Call(OpConcat, Literal("a"), num("1")), "a1 text"},
		{Call(OpConcat, Call(OpArray, num("1")), num("2")), "{1,2} integer[]"},
		{Call(OpConcat, Column("tags"), Literal("{a}")), "{a} text[]"},
		{Call("length", Call("upper", Literal("é"))), "1 integer"},
		{Call("cardinality", Call(OpArray, null(), Literal("a"))), "2 integer"},
		{Call(OpLike, Literal("5%"), Literal("5!%"), Literal("!")), "t boolean"},
		{Call(OpLike, Literal(strings.Repeat("a", 200)), Literal(strings.Repeat("%a", 50)+"b")), "f boolean"},
		{Call(OpLike, Literal("a"), Literal(`\`)), "LIKE pattern must not end with escape character"},
		{Case(num("2"), []When{{num("1"), Call(OpDiv, num("1"), num("0"))}, {num("2"), num("5")}}, nil), "5 double precision"},
		{Call(OpAdd, date, interval("1 month")), "2024-02-29 00:00:00 timestamp without time zone"},
		{Call(OpAdd, num("1"), date), "2024-02-01 date"},
		{Call(OpSub, date, Literal("2024-01-01")), "30 integer"},
		{Call(OpSub, Call("now"), interval("1 month")), "2024-02-29 13:00:00+00 timestamp with time zone"},
		{Call(OpSub, Call("now"), Literal("90s")), "2024-03-31 11:58:30+00 timestamp with time zone"},
		{Call(OpSub, Call("now"), Literal("2024-03-30")), "1 day 13:00:00 interval"},
		{Call(OpAdd, Call("now"), interval("9000 years")), "timestamp out of range"},
		{Call(OpMul, num("1.5"), interval("1 month")), "1 mon 15 days interval"},
		{Call(OpEq, interval("1 month"), interval("30 days")), "t boolean"},
		{Call(OpEq, date, typed("2024-01-30 23:00Z", schema.Timestamptz)), "t boolean"},
	} {
		e := mustBind(t, c.n)
		v, err := e.Eval(env, row)
		got := fmt.Sprint(v, " ", v.Type())
		if err != nil {
			got = err.Error()
		}
		if got != c.want || err == nil && v.Type() != e.Type() {
			t.Errorf("%s of type %s = %s, want %s", e, e.Type(), got, c.want)
		}
	}
}

func TestParametersTakeTypesFromTheirPlace(t *testing.T) {
	p1, p2 := Param(1), Param(2)
	for _, c := range []struct {
		n     *Node
		want  schema.Type
		types string
	}{
		{n: p1, types: "[text]"},
		{n: Call(OpEq, p2, Column("n")), types: "[unknown integer]"},
		{n: Any(OpEq, Column("id"), p1), types: "[bigint[]]"},
		{n: Any(OpEq, Column("id"), Call(OpArray, p1, p2)), types: "[bigint bigint]"},
		{n: Call(OpIn, Column("stars"), p1, p2), types: "[real real]"},
		{n: Any(OpEq, p1, Column("tags")), types: "[text]"},
		{n: Call(OpContains, Column("tags"), p1), types: "[text[]]"},
		{n: Call(OpSub, Call("now"), p1), types: "[interval]"},
		{n: Call(OpMul, p1, read("count", "like")), types: "[double precision]"},
		{n: Call(OpAdd, Column("n"), p1), types: "[integer]"},
		{n: Call(OpOr, Call(OpIsNull, p1), Call(OpEq, Column("id"), p1)), types: "[bigint]"},
		{n: Call(OpDiv, read("decay", "view", p1), read("count", "view", p2)), types: "[interval text]"},
		{n: Cast(p1, schema.Int8, 0), want: schema.Text, types: "[bigint]"},
		{n: Call(OpArray, p1, p2), want: schema.Vector, types: "[real real]"},
	} {
		var params Params
		e := must(Bind(c.n, scopeOf(&params), c.want))
		if got := fmt.Sprintf("%v", params.Types); got != c.types {
			t.Errorf("%s: types %s, want %s", e, got, c.types)
		}
	}
}

func TestDeclaredTypeIsKeptAndConverted(t *testing.T) {
	params := Params{Types: []schema.Type{schema.Int4}}
	e := must(Bind(Param(1), Scope{Params: &params}, schema.Text))
	got := must(e.Eval(&Env{Args: []schema.Value{schema.NewInt(schema.Int4, 42)}}, nil))
	if got != schema.NewText("42") || params.Types[0] != schema.Int4 {
		t.Errorf("got %v with types %v", got, params.Types)
	}
}

func TestBindErrorsNameTheCause(t *testing.T) {
	deep, wide := Column("live"), Column("live")
	for range 2 * maxDepth {
		deep = Call(OpNot, deep)
	}
	for range 100 {
		wide = Call(OpBetween, wide, Column("live"), Column("live"))
	}
	for _, c := range []struct {
		n        *Node
		want     schema.Type
		kind     schema.Kind
		text     string
		position int
	}{
		{n: Column("titel").At(3), kind: schema.UndefinedColumn, text: `Perhaps you meant "title"`, position: 3},
		{n: Column("like"), kind: schema.UndefinedColumn, text: "count(like) or decay(like)"},
		{n: Qualified("excluded", "n"), kind: schema.UndefinedTable, text: `"excluded"`},
		{n: Call("decay", Column("engagements").At(7)).At(1), kind: schema.UndefinedObject, text: `meant "engagement"`, position: 7},
		{n: Call("sqr", Column("x")), kind: schema.UndefinedFunction, text: `sqr(double precision) does not exist Perhaps you meant "sqrt"`},
		{n: read("velocity", "view"), kind: schema.UndefinedFunction, text: "velocity(signal, window)"},
		{n: read("decay", "view", Literal("2d")), kind: schema.InvalidArgument, text: "'1 day', '7 days'"},
		{n: read("count", "view", Literal("90m")), kind: schema.InvalidArgument, text: `no window "90m"`},
		{n: Column("_score"), kind: schema.Unsupported, text: "_score is not available here"},
		{n: Call(OpEq, Column("n"), Literal("x").At(5)).At(3), kind: schema.InvalidText, text: `type integer: "x"`, position: 5},
		{n: Call(OpGt, Column("published"), Literal("x").At(9)), kind: schema.InvalidTime, text: `"x"`, position: 9},
		{n: Call(OpEq, Column("title"), Number("1")), kind: schema.UndefinedFunction, text: "operator does not exist: text = integer"},
		{n: Call(OpAnd, Column("live"), Column("n")), kind: schema.TypeMismatch, text: "AND must be type boolean, not type integer"},
		{n: Call("coalesce", Column("n"), Column("title")), kind: schema.TypeMismatch, text: "COALESCE types integer and text"},
		{n: Number("7"), want: schema.Interval, kind: schema.TypeMismatch, text: "unit"},
		{n: deep, kind: schema.LimitExceeded, text: "nested"},
		{n: wide, kind: schema.LimitExceeded, text: "operations"},
	} {
		_, err := Bind(c.n, scopeOf(nil), c.want)
		e, ok := errors.AsType[*schema.Error](err)
		if !ok || e.Kind != c.kind || !strings.Contains(e.Message+" "+e.Hint, c.text) || e.Position != c.position {
			t.Errorf("got %#v, want kind %d with %q at %d", err, c.kind, c.text, c.position)
		}
	}
}

func TestNamesAndText(t *testing.T) {
	for n, want := range map[*Node]string{
		read("count", "like", Literal("1h")):                           "count: count(like, '1h')",
		Cast(Column("n"), schema.Text, 0):                              "n: n::text",
		Cast(Number("1"), schema.Int8, 0):                              "int8: 1",
		Call(OpMul, Call(OpAdd, Column("n"), Number("1")), Param(1)):   "?column?: (n + 1) * $1",
		Call(OpIn, Column("title"), Literal("it's"), Literal("b")):     "?column?: title = ANY ('{it''s,b}')",
		Case(nil, []When{{Column("live"), Call("age_hours")}}, null()): "case: CASE WHEN live THEN age_hours() ELSE NULL END",
	} {
		if e := mustBind(t, n); e.Name()+": "+e.String() != want {
			t.Errorf("got %s: %s, want %s", e.Name(), e, want)
		}
	}
}

// anyNode returns a tree with no regard for types.
func (g *generator) anyNode(names []string, depth int) *Node {
	t := pick(g.Rand, schema.Type(g.IntN(int(schema.Vector))+1), schema.TextArray, schema.ArrayOf(schema.Int4))
	if depth == 0 || g.IntN(5) == 0 {
		return pick(g.Rand, Column(pick(g.Rand, videos.Columns...).Name), Param(1+g.IntN(2)), null(), Number("2"), Number("0.5"),
			Literal(pick(g.Rand, "1", "{1}", "2024-01-01", "t")), typed("1 mon", schema.Interval), Call(OpArray), Column("view"))
	}
	args := []*Node{g.anyNode(names, depth-1), g.anyNode(names, depth-1), g.anyNode(names, 0)}
	switch g.IntN(12) {
	case 0:
		return Cast(args[0], t, g.IntN(2))
	case 1:
		return pick(g.Rand, Any, All)(g.operator(), args[0], args[1])
	case 2:
		return Case(pick(g.Rand, nil, args[2]), []When{{args[0], args[1]}}, args[2])
	}
	return Call(pick(g.Rand, names...), args[:pick(g.Rand, 0, 1, 1, 2, 2, 2, 3)]...)
}

func TestWhateverBindsEvaluatesToItsType(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 5))}
	source, bound := randomItems(g.Rand, 6), 0
	names := append(functionNames(), OpAdd, OpSub, OpMul, OpDiv, OpMod, OpPow, OpConcat, OpEq, OpLt, OpIn, OpBetween,
		OpContains, OpOverlaps, OpAnd, OpNot, OpIsNull, OpDistinct, OpLike, OpArray)
	for range 60_000 {
		var params Params
		e, err := Bind(g.anyNode(names, 1+g.IntN(3)), scopeOf(&params), schema.Unknown)
		if err != nil {
			continue
		}
		bound++
		var args []schema.Value
		for _, t := range params.Types {
			v, _ := schema.Parse(t, pick(g.Rand, "1", "{1}", "2024-01-01"), nil)
			args = append(args, v)
		}
		text := e.String()
		if got, err := frameOver(source, args...).Eval(e, source.all()); err == nil && (got.Type != e.Type() || got.Len() != 6) {
			t.Fatalf("%s of type %s gave %d values of type %s", text, e.Type(), got.Len(), got.Type)
		}
	}
	if bound < 10_000 {
		t.Errorf("only %d trees could be bound", bound)
	}
}
