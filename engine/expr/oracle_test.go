package expr

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

// oracle computes an expression for one row, the slow and obvious way. It panics with failed{} where SQL fails.
type oracle func(row []schema.Value) schema.Value

type failed struct{}

type tree struct {
	node *Node
	eval oracle
}

// generator makes random typed trees together with their oracles.
type generator struct {
	*rand.Rand
	args    []schema.Value
	lenient bool
}

func (g *generator) fail(t schema.Type) schema.Value {
	if !g.lenient {
		panic(failed{})
	}
	return schema.Null(t)
}

func (g *generator) types() []schema.Type {
	var types []schema.Type
	for _, v := range g.args {
		types = append(types, v.Type())
	}
	return types
}

func (g *generator) fixed(t schema.Type) tree {
	v := randomValue(g.Rand, t)
	n := Const(v)
	if g.IntN(2) == 0 {
		g.args = append(g.args, v)
		n = Param(len(g.args))
	}
	return tree{n, func([]schema.Value) schema.Value { return v }}
}

func (g *generator) column(t schema.Type) tree {
	i := slices.IndexFunc(videos.Columns, func(c schema.Column) bool { return c.Type == t })
	return tree{Column(videos.Columns[i].Name), func(row []schema.Value) schema.Value { return row[i] }}
}

func (g *generator) tree(t schema.Type, depth int) tree {
	depth--
	switch choice := g.IntN(10); {
	case (depth < 0 || choice == 0) && g.IntN(5) < 2:
		return g.fixed(t)
	case depth < 0 || choice == 0:
		return g.column(t)
	case choice == 1:
		return g.conditional(t, depth)
	case choice == 2:
		return g.choice(t, depth)
	case t == schema.Bool:
		return pick(g.Rand, g.connective, g.connective, g.comparison, g.test, g.quantified, g.in, g.containment, g.like)(depth)
	case t == schema.Int8:
		return g.integer(depth)
	case t == schema.Float8:
		return g.real(depth)
	case t == schema.Text:
		return binary(OpConcat, t, g.tree(t, depth), g.tree(t, depth), func(a, b schema.Value) schema.Value {
			return schema.NewText(a.Str() + b.Str())
		})
	}
	return g.tree(t, 0)
}

func (g *generator) anyType() schema.Type {
	return pick(g.Rand, schema.Int8, schema.Float8, schema.Text, schema.Bool)
}

// peer returns a type that compares with t.
func (g *generator) peer(t schema.Type) schema.Type {
	if t.IsNumeric() {
		return pick(g.Rand, t, schema.Int8, schema.Float8)
	}
	return t
}

func binary(op string, t schema.Type, a, b tree, f func(a, b schema.Value) schema.Value) tree {
	return tree{Call(op, a.node, b.node), func(row []schema.Value) schema.Value {
		x, y := a.eval(row), b.eval(row)
		if x.IsNull() || y.IsNull() {
			return schema.Null(t)
		}
		return f(x, y)
	}}
}

func (g *generator) conditional(t schema.Type, depth int) tree {
	c1, r1, c2, r2 := g.tree(schema.Bool, depth), g.tree(t, depth), g.tree(schema.Bool, depth), g.tree(t, depth)
	otherwise := g.tree(t, depth)
	n := Case(nil, []When{{c1.node, r1.node}, {c2.node, r2.node}}, otherwise.node)
	return tree{n, func(row []schema.Value) schema.Value {
		switch {
		case c1.eval(row).Bool():
			return r1.eval(row)
		case c2.eval(row).Bool():
			return r2.eval(row)
		}
		return otherwise.eval(row)
	}}
}

func (g *generator) choice(t schema.Type, depth int) tree {
	name, a, b := pick(g.Rand, "coalesce", "greatest", "least", "nullif"), g.tree(t, depth), g.tree(t, depth)
	return tree{Call(name, a.node, b.node), func(row []schema.Value) schema.Value {
		x := a.eval(row)
		if name == "coalesce" && !x.IsNull() {
			return x
		}
		switch y := b.eval(row); {
		case name == "nullif" && holds(OpEq, x, y).Bool():
			return schema.Null(t)
		case name != "nullif" && x.IsNull(), name == "greatest" && holds(OpGt, y, x).Bool(), name == "least" && holds(OpLt, y, x).Bool():
			return y
		}
		return x
	}}
}

func (g *generator) integer(depth int) tree {
	op, t := pick(g.Rand, OpAdd, OpSub, OpMul, OpMod), schema.Int8
	formula := map[string]func(z, x, y *big.Int) *big.Int{
		OpAdd: (*big.Int).Add, OpSub: (*big.Int).Sub, OpMul: (*big.Int).Mul, OpMod: (*big.Int).Rem,
	}[op]
	return binary(op, t, g.tree(t, depth), g.tree(t, depth), func(a, b schema.Value) schema.Value {
		if op == OpMod && b.Int() == 0 {
			return g.fail(t)
		}
		if n := formula(new(big.Int), big.NewInt(a.Int()), big.NewInt(b.Int())); n.IsInt64() {
			return schema.NewInt(t, n.Int64())
		}
		return g.fail(t)
	})
}

func (g *generator) real(depth int) tree {
	op, t := pick(g.Rand, OpAdd, OpSub, OpMul, OpDiv), schema.Float8
	return binary(op, t, g.tree(g.peer(t), depth), g.tree(t, depth), func(a, b schema.Value) schema.Value {
		x, y := must(schema.Cast(a, t, nil)).Float(), b.Float()
		result := map[string]float64{OpAdd: x + y, OpSub: x - y, OpMul: x * y, OpDiv: x / y}[op]
		if op == OpDiv && y == 0 && !math.IsNaN(x) || math.IsInf(result, 0) && !math.IsInf(x, 0) && !math.IsInf(y, 0) {
			return g.fail(t)
		}
		return schema.NewFloat(t, result)
	})
}

func order(a, b schema.Value) int {
	if !a.Type().IsNumeric() {
		return schema.Compare(a, b)
	}
	isNaN := func(v schema.Value) int64 { return bit(!v.Type().IsInteger() && math.IsNaN(v.Float())) }
	exact := func(v schema.Value) *big.Float {
		if v.Type().IsInteger() {
			return new(big.Float).SetInt64(v.Int())
		}
		return big.NewFloat(v.Float())
	}
	if isNaN(a)+isNaN(b) > 0 {
		return cmp.Compare(isNaN(a), isNaN(b))
	}
	return exact(a).Cmp(exact(b))
}

func holds(op string, a, b schema.Value) schema.Value {
	if a.IsNull() || b.IsNull() {
		return schema.Null(schema.Bool)
	}
	o := order(a, b)
	return schema.NewBool(map[string]bool{OpEq: o == 0, OpNe: o != 0, OpLt: o < 0, OpLe: o <= 0, OpGt: o > 0, OpGe: o >= 0}[op])
}

// combine is OR when decisive is true, and AND when it is false.
func combine(decisive bool, truths ...schema.Value) schema.Value {
	switch {
	case slices.Contains(truths, schema.NewBool(decisive)):
		return schema.NewBool(decisive)
	case slices.ContainsFunc(truths, schema.Value.IsNull):
		return schema.Null(schema.Bool)
	}
	return schema.NewBool(!decisive)
}

func (g *generator) operator() string { return pick(g.Rand, OpEq, OpEq, OpNe, OpLt, OpLe, OpGt, OpGe) }

func (g *generator) comparison(depth int) tree {
	op, t := g.operator(), g.anyType()
	return binary(op, schema.Bool, g.tree(t, depth), g.tree(g.peer(t), depth), func(a, b schema.Value) schema.Value {
		return holds(op, a, b)
	})
}

func (g *generator) connective(depth int) tree {
	op := pick(g.Rand, OpAnd, OpOr)
	parts := []tree{g.tree(schema.Bool, depth), g.tree(schema.Bool, depth), g.tree(schema.Bool, depth)}
	return tree{Call(op, parts[0].node, parts[1].node, parts[2].node), func(row []schema.Value) schema.Value {
		result := schema.NewBool(op == OpAnd)
		for _, part := range parts {
			if result != schema.NewBool(op == OpOr) {
				result = combine(op == OpOr, result, part.eval(row))
			}
		}
		return result
	}}
}

func (g *generator) test(depth int) tree {
	op, a, b := pick(g.Rand, OpNot, OpIsNull, OpIsTrue, OpIsFalse, OpDistinct), g.tree(schema.Bool, depth), g.tree(schema.Bool, 0)
	if op == OpDistinct {
		return tree{Call(op, a.node, b.node), func(row []schema.Value) schema.Value {
			return schema.NewBool(a.eval(row) != b.eval(row))
		}}
	}
	return tree{Call(op, a.node), func(row []schema.Value) schema.Value {
		v := a.eval(row)
		return map[string]schema.Value{
			OpNot: holds(OpEq, v, schema.NewBool(false)), OpIsNull: schema.NewBool(v.IsNull()),
			OpIsTrue: schema.NewBool(v.Bool()), OpIsFalse: schema.NewBool(v == schema.NewBool(false)),
		}[op]
	}}
}

func (g *generator) quantified(depth int) tree {
	op, t, isAny := g.operator(), g.anyType(), g.IntN(2) == 0
	left, array := g.tree(t, depth), g.fixed(schema.ArrayOf(g.peer(t)))
	if t == schema.Text {
		array = g.tree(schema.TextArray, depth)
	}
	n := All(op, left.node, array.node)
	if isAny {
		n = Any(op, left.node, array.node)
	}
	return tree{n, func(row []schema.Value) schema.Value {
		v, elements := left.eval(row), array.eval(row)
		if elements.IsNull() {
			return schema.Null(schema.Bool)
		}
		var truths []schema.Value
		for element := range elements.Elements() {
			truths = append(truths, holds(op, v, element))
		}
		return combine(isAny, truths...)
	}}
}

func (g *generator) in(depth int) tree {
	t := g.anyType()
	left := g.tree(t, depth)
	nodes, list := []*Node{left.node}, make([]tree, pick(g.Rand, 1, 3, 12))
	for i := range list {
		if list[i] = g.fixed(g.peer(t)); g.IntN(20) == 0 {
			list[i] = g.column(t)
		}
		nodes = append(nodes, list[i].node)
	}
	return tree{Call(OpIn, nodes...), func(row []schema.Value) schema.Value {
		var truths []schema.Value
		for _, item := range list {
			truths = append(truths, holds(OpEq, left.eval(row), item.eval(row)))
		}
		return combine(true, truths...)
	}}
}

func (g *generator) containment(depth int) tree {
	op, t := pick(g.Rand, OpContains, OpContainedBy, OpOverlaps), schema.TextArray
	return binary(op, schema.Bool, g.tree(t, depth), g.tree(t, depth), func(a, b schema.Value) schema.Value {
		if op == OpContainedBy {
			a, b = b, a
		}
		var found []schema.Value
		for v := range b.Elements() {
			found = append(found, schema.NewBool(!v.IsNull() && slices.Contains(slices.Collect(a.Elements()), v)))
		}
		return combine(op == OpOverlaps, found...)
	})
}

func (g *generator) like(depth int) tree {
	op, text := pick(g.Rand, OpLike, OpILike), ""
	for range g.IntN(5) {
		text += pick(g.Rand, "a", "b", "A", "É", "%", "%", "_", `\%`)
	}
	flags := map[string]string{OpILike: "(?i)"}[op]
	re := regexp.MustCompile(flags + "^" + strings.NewReplacer(`\%`, "%", "%", ".*", "_", ".").Replace(text) + "$")
	written := tree{Literal(text), func([]schema.Value) schema.Value { return schema.NewText(text) }}
	return binary(op, schema.Bool, g.tree(schema.Text, depth), written, func(a, _ schema.Value) schema.Value {
		return schema.NewBool(re.MatchString(a.Str()))
	})
}

// try reports false if the oracle fails.
func try(eval oracle, row []schema.Value) (v schema.Value, ok bool) {
	defer func() {
		if r := recover(); r != nil && r != (failed{}) {
			panic(r)
		}
	}()
	return eval(row), true
}

func sameValue(a, b schema.Value) bool {
	return a.Type() == b.Type() && a.IsNull() == b.IsNull() && a.String() == b.String()
}

func TestBatchesAgreeWithRowAtATimeOracle(t *testing.T) {
	var f Frame
	for seed := range sample.Of[uint64](6000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		source, subject := randomItems(g.Rand, 24), g.tree(g.anyType(), 1+g.IntN(4))
		e, env := mustBind(t, subject.node, g.types()...), &Env{Args: g.args}
		f.Reset(env, source)
		g.lenient = true
		checkKeys(t, &f, e, subject.eval, source)
		g.lenient = false
		checkValues(t, &f, e, subject.eval, source)
		if t.Failed() {
			t.Fatalf("seed %d: %s with %v", seed, e, g.args)
		}
	}
}

func checkKeys(t *testing.T, f *Frame, e *Expr, eval oracle, source *items) {
	keys := must(f.EvalKey(e, source.all()))
	for i, row := range source.rows {
		want := eval(row)
		if want.Type() == schema.Float8 && (math.IsNaN(want.Float()) || math.IsInf(want.Float(), 0)) {
			want = schema.Null(schema.Float8)
		}
		if !sameValue(keys.Value(i), want) {
			t.Errorf("key of %v = %v, want %v", row, keys.Value(i), want)
		}
	}
}

func checkValues(t *testing.T, f *Frame, e *Expr, eval oracle, source *items) {
	var sound, passing []uint32
	for i, row := range source.rows {
		want, ok := try(eval, row)
		if got, err := e.Eval(f.env, row); (err == nil) != ok || ok && !sameValue(got, want) {
			t.Errorf("value of %v = %v, %v; want %v, succeeding %t", row, got, err, want, ok)
		}
		if ok {
			sound = append(sound, uint32(i))
		}
		if ok && want.Bool() {
			passing = append(passing, uint32(i))
		}
	}
	if _, err := f.Eval(e, source.all()); (err == nil) != (len(sound) == len(source.rows)) {
		t.Errorf("error %v, when %d of %d rows are sound", err, len(sound), len(source.rows))
	}
	values := must(f.Eval(e, sound))
	for i, row := range sound {
		if want := eval(source.rows[row]); !sameValue(values.Value(i), want) {
			t.Errorf("batch value of %v = %v, want %v", source.rows[row], values.Value(i), want)
		}
	}
	if e.Type() == schema.Bool {
		if kept := must(f.Filter(e, sound)); !slices.Equal(kept, passing) {
			t.Errorf("filter kept %v, want %v", kept, passing)
		}
	}
}
