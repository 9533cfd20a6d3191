package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// membership returns a condition on column c that must be recognised as one.
func (g *generator) membership(c schema.Column, depth int) *Node {
	column, t := Column(c.Name), g.peer(c.Type.Element())
	value := func() *Node { return g.fixed(t).node }
	array := func() *Node { return g.fixed(schema.ArrayOf(t)).node }
	switch choice := g.IntN(5); {
	case choice == 0 && depth > 0:
		return Call(OpOr, g.membership(c, depth-1), g.membership(c, depth-1))
	case c.Type.IsArray():
		return pick(g.Rand, Any(OpEq, value(), column), Call(OpOverlaps, column, array()), Call(OpOverlaps, array(), column))
	case c.Type == schema.Bool && choice == 1:
		return pick(g.Rand, column, Call(OpNot, column), Call(OpIsTrue, column), Call(OpIsFalse, column))
	}
	return pick(g.Rand, Call(OpEq, column, value()), Call(OpEq, value(), column), Any(OpEq, column, array()),
		Call(OpIn, column, value(), value(), g.fixed(g.peer(t)).node))
}

func elementsOf(v schema.Value) []schema.Value {
	if v.Type().IsArray() {
		return slices.Collect(v.Elements())
	}
	return []schema.Value{v}
}

func hasEqual(values []schema.Value, v schema.Value) bool {
	return slices.ContainsFunc(values, func(other schema.Value) bool { return holds(OpEq, other, v).Bool() })
}

func TestMembersAreExactlyWhatPasses(t *testing.T) {
	for seed := range uint64(3000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 2))}
		source, want := randomItems(g.Rand, 24), g.IntN(len(videos.Columns))
		n := g.membership(videos.Columns[want], 2)
		e, f := mustBind(t, n, g.types()...), frameOver(source, g.args...)
		if column, ok := e.Membership(); !ok || column != want {
			t.Fatalf("%s: Membership() = %d, %t", e, column, ok)
		}
		members := must(f.Members(e, nil))
		if slices.ContainsFunc(members, func(v schema.Value) bool { return v.IsNull() || v.Type() != videos.Columns[want].Type.Element() }) {
			t.Fatalf("%s: members %v are not all values of the column", e, members)
		}
		listed := slices.DeleteFunc(source.all(), func(row uint32) bool {
			return !slices.ContainsFunc(elementsOf(source.rows[row][want]), func(v schema.Value) bool { return hasEqual(members, v) })
		})
		if passing := must(f.Filter(e, source.all())); !slices.Equal(passing, listed) {
			t.Fatalf("%s with %v: rows %v pass, but members %v give %v", e, g.args, passing, members, listed)
		}
	}
}

func TestOtherConditionsAreNoMembership(t *testing.T) {
	one := Number("1")
	for _, n := range []*Node{
		Call(OpNe, Column("n"), one),
		Call(OpEq, Column("n"), Column("id")),
		Call(OpNot, Call(OpIn, Column("n"), one)),
		Call(OpOr, Call(OpEq, Column("n"), one), Call(OpEq, Column("id"), one)),
		Call(OpEq, Column("tags"), Literal("{a}")),
		Call(OpEq, Column("day"), Call("now")),
		Call(OpEq, Cast(Column("x"), schema.Int4, 0), one),
		All(OpEq, Column("n"), Literal("{1}")),
		Any(OpEq, Column("title"), Column("tags")),
		Call(OpContains, Column("tags"), Literal("{a,b}")),
	} {
		if _, ok := mustBind(t, n).Membership(); ok {
			t.Errorf("%s is taken for a membership", mustBind(t, n))
		}
	}
}

func TestConjunctsAndContainsAgreeWithTheWhole(t *testing.T) {
	tags := must(videos.Column("tags"))
	for seed := range uint64(1000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 3))}
		source := randomItems(g.Rand, 24)
		array := pick(g.Rand, g.fixed(schema.TextArray).node, Call(OpArray, g.fixed(schema.Text).node, g.fixed(schema.Text).node))
		e := mustBind(t, Call(OpAnd, Column("live"), Call(OpContains, Column("tags"), array)), g.types()...)
		f, rows := frameOver(source, g.args...), source.all()
		for _, part := range e.Conjuncts() {
			if _, ok := part.Membership(); ok {
				rows = must(f.Filter(part, rows))
				continue
			}
			if column, ok := part.Contains(); !ok || column != tags {
				t.Fatalf("%s has no shape", part)
			}
			members := must(f.Members(part, nil))
			rows = slices.DeleteFunc(rows, func(row uint32) bool {
				v := source.rows[row][tags]
				return v.IsNull() || slices.ContainsFunc(members, func(m schema.Value) bool { return !hasEqual(elementsOf(v), m) })
			})
		}
		if want := must(f.Filter(e, source.all())); !slices.Equal(rows, want) {
			t.Fatalf("%s with %v: the parts keep %v, the whole %v", e, g.args, rows, want)
		}
	}
}

func TestLowerBoundIsFoundEitherWayRound(t *testing.T) {
	published, now := Column("published"), Call("now")
	for n, want := range map[*Node]bool{
		Call(OpGe, published, now): true, Call(OpLt, now, published): true,
		Call(OpLe, published, now): false, Call(OpGt, now, published): false, Call(OpGt, published, Call("created")): false,
	} {
		e := mustBind(t, n)
		if subject, least, ok := e.LowerBound(); ok != want || ok && subject.String()+least.String() != "publishednow()" {
			t.Errorf("%s: LowerBound() = %v, %v, %t", e, subject, least, ok)
		}
	}
}

func (g *generator) linear(depth int) *Node {
	if depth == 0 {
		signal := pick(g.Rand, "view", "like", "skip", "engagement", "positive", "negative")
		window := Literal(pick(g.Rand, windowNames...))
		return pick(g.Rand, read("decay", signal), read("decay", signal, Literal("7d")), read("total", signal),
			read("count", signal, window), read("velocity", signal, window))
	}
	g.args = append(g.args, pick(g.Rand, schema.NewInt(schema.Int4, -3), schema.NewFloat(schema.Float8, 0.25)))
	a, b, factor := g.linear(depth-1), g.linear(g.IntN(depth)), Param(len(g.args))
	return pick(g.Rand, Call(OpAdd, a, b), Call(OpSub, a, b), Call(OpSub, a), Call(OpMul, a, factor), Call(OpMul, factor, a),
		Call(OpDiv, a, factor), Cast(a, schema.Float8, 0))
}

func TestTermsSumToTheValue(t *testing.T) {
	for seed := range uint64(1000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 4))}
		n := g.linear(g.IntN(4))
		e, f := mustBind(t, n, g.types()...), frameOver(&items{}, g.args...)
		if !e.IsLinear() {
			t.Fatalf("%s is not linear", e)
		}
		sum, reads, terms := 0.0, map[schema.Read]bool{}, must(f.Terms(e, nil))
		for _, term := range terms {
			sum += term.Factor * measured(term.Read.Signal, term.Read.Measure, 5)
			reads[term.Read] = true
		}
		want := must(schema.Cast(must(f.Eval(e, []uint32{5})).Value(0), schema.Float8, nil)).Float()
		if math.Abs(sum-want) > 1e-9 || len(reads) != len(terms) {
			t.Fatalf("%s: terms %v sum to %g, want %g", e, terms, sum, want)
		}
	}
}

func TestOtherKeysAreNotLinear(t *testing.T) {
	views := read("decay", "view")
	for _, n := range []*Node{
		Call(OpMul, views, views), Call(OpDiv, Number("1"), views), Call(OpAdd, views, Number("1")), Call("abs", views),
		Call(OpMul, views, Column("x")), Cast(views, schema.Int8, 0), Cast(views, schema.Float4, 0), Number("1"),
	} {
		if e := mustBind(t, n); e.IsLinear() {
			t.Errorf("%s is taken for linear", e)
		}
	}
}
