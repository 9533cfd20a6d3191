package expr

import (
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// builder binds a function or operator whose operands are bound.
type builder func(b *binder, name string, args []*Expr) (*Expr, error)

type signature struct {
	least, most int // operands
	build       builder
}

const many = maxNodes

var signatures = map[string]signature{
	OpAdd:         {1, 2, (*binder).arithmetic},
	OpSub:         {1, 2, (*binder).arithmetic},
	OpMul:         {2, 2, (*binder).arithmetic},
	OpDiv:         {2, 2, (*binder).arithmetic},
	OpMod:         {2, 2, (*binder).arithmetic},
	OpPow:         {2, 2, (*binder).realFunction},
	OpConcat:      {2, 2, (*binder).concat},
	OpEq:          {2, 2, (*binder).comparison},
	OpNe:          {2, 2, (*binder).comparison},
	OpLt:          {2, 2, (*binder).comparison},
	OpLe:          {2, 2, (*binder).comparison},
	OpGt:          {2, 2, (*binder).comparison},
	OpGe:          {2, 2, (*binder).comparison},
	OpDistinct:    {2, 2, (*binder).distinct},
	OpBetween:     {3, 3, (*binder).between},
	OpIn:          {2, many, (*binder).in},
	OpContains:    {2, 2, (*binder).containment},
	OpContainedBy: {2, 2, (*binder).containment},
	OpOverlaps:    {2, 2, (*binder).containment},
	OpAnd:         {1, many, (*binder).logical},
	OpOr:          {1, many, (*binder).logical},
	OpNot:         {1, 1, (*binder).logical},
	OpIsTrue:      {1, 1, (*binder).logical},
	OpIsFalse:     {1, 1, (*binder).logical},
	OpIsNull:      {1, 1, (*binder).isNull},
	OpLike:        {2, 3, (*binder).like},
	OpILike:       {2, 3, (*binder).like},
	OpArray:       {0, many, (*binder).array},
	"coalesce":    {1, many, (*binder).choice},
	"greatest":    {1, many, (*binder).choice},
	"least":       {1, many, (*binder).choice},
	"nullif":      {2, 2, (*binder).nullIf},
	"abs":         {1, 1, (*binder).abs},
	"round":       {1, 2, (*binder).round},
	"sign":        {1, 1, (*binder).realFunction},
	"floor":       {1, 1, (*binder).realFunction},
	"ceil":        {1, 1, (*binder).realFunction},
	"ceiling":     {1, 1, (*binder).realFunction},
	"ln":          {1, 1, (*binder).realFunction},
	"log":         {1, 2, (*binder).realFunction},
	"log10":       {1, 1, (*binder).realFunction},
	"exp":         {1, 1, (*binder).realFunction},
	"sqrt":        {1, 1, (*binder).realFunction},
	"power":       {2, 2, (*binder).realFunction},
	"pow":         {2, 2, (*binder).realFunction},
	"saturate":    {2, 2, (*binder).realFunction},
	"lower":       {1, 1, (*binder).textFunction},
	"upper":       {1, 1, (*binder).textFunction},
	"length":      {1, 1, (*binder).textFunction},
	"cardinality": {1, 1, (*binder).cardinality},
	"now":         {0, 0, (*binder).now},
	"age_hours":   {0, 0, (*binder).ageHours},
	"random":      {0, 1, (*binder).random},
}

func (b *binder) call(name string, args []*Expr) (*Expr, error) {
	f, isFeature := featureNamed(name, true)
	if isFeature && len(args) == 0 {
		return b.feature(f, f.String())
	}
	s, known := signatures[name]
	if known && len(args) >= s.least && len(args) <= s.most {
		return s.build(b, name, args)
	}
	err := undefinedFunction(name, args)
	if known || isFeature {
		return nil, err.WithHint("%s takes a different number of arguments.", name)
	}
	return nil, err.WithHint("No function has that name.").Suggest(name, functionNames())
}

func isFunctionName(name string) bool { return name != "" && name[0] >= 'a' && name[0] <= 'z' }

func functionNames() []string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(signatures)), func(s string) bool { return !isFunctionName(s) })
	for _, f := range features {
		if f.called {
			names = append(names, f.name)
		}
	}
	return append(names, readNames...)
}

const castHint = "No %s matches the given name and argument types. You might need to add explicit type casts."

// undefined reports that a known function or operator does not take args.
func undefined(name string, args ...*Expr) *schema.Error {
	if isFunctionName(name) {
		return undefinedFunction(name, args).WithHint(castHint, "function")
	}
	words := slices.Insert(typeNames(args), min(len(args)/2, 1), name)
	return schema.Errorf(schema.UndefinedFunction, "operator does not exist: %s", strings.Join(words, " ")).
		WithHint(castHint, "operator")
}

func undefinedFunction(name string, args []*Expr) *schema.Error {
	return schema.Errorf(schema.UndefinedFunction, "function %s(%s) does not exist", name, strings.Join(typeNames(args), ", "))
}

func typeNames(args []*Expr) []string {
	names := make([]string, len(args))
	for i, arg := range args {
		names[i] = arg.typ.String()
	}
	return names
}

// require converts the operands of name to one type, if each is untyped or has a type that is accepted.
func (b *binder) require(name string, args []*Expr, accepted func(schema.Type) bool, to schema.Type) ([]*Expr, error) {
	for _, arg := range args {
		if !arg.untyped() && !accepted(arg.typ) {
			return nil, undefined(name, args...)
		}
	}
	return b.convertAll(args, to)
}

// function computes one value of e from those of its operands. It serves the operations that are too rare, or too
// costly in themselves, to gain from a loop of their own.
type function func(env *Env, e *Expr, args []schema.Value) (schema.Value, error)

// strict returns an operation that is NULL when any operand is.
func strict(op string, t schema.Type, apply function, args ...*Expr) *Expr {
	zoned := t.Element() == schema.Timestamptz || args[0].typ.Element() == schema.Timestamptz
	return finish(&Expr{op: op, typ: t, run: runStrict, apply: apply, args: args, varies: zoned})
}

// lax returns an operation that deals with NULL itself.
func lax(op string, t schema.Type, apply function, args ...*Expr) *Expr {
	return finish(&Expr{op: op, typ: t, run: runLax, apply: apply, args: args})
}

func runStrict(f *Frame, e *Expr, rows []uint32, out *vector) error {
	return f.runFunction(e, rows, out, true)
}

func runLax(f *Frame, e *Expr, rows []uint32, out *vector) error {
	return f.runFunction(e, rows, out, false)
}

func (f *Frame) runFunction(e *Expr, rows []uint32, out *vector, strict bool) error {
	operands, err := f.evalAll(e, rows, out, strict)
	if err != nil {
		return err
	}
	f.values = resize(f.values, len(operands))
	for i := range rows {
		if out.IsNull(i) {
			continue
		}
		for j, operand := range operands {
			f.values[j] = operand.at(i)
		}
		v, err := e.apply(f.env, e, f.values)
		if err = f.store(out, i, v, err); err != nil {
			return err
		}
	}
	return nil
}

// evalAll evaluates every operand of e and makes out ready for results: if strict, NULL wherever an operand is.
func (f *Frame) evalAll(e *Expr, rows []uint32, out *vector, strict bool) ([]*vector, error) {
	first := f.top
	out.Reset(e.typ, len(rows))
	for _, arg := range e.args {
		v, err := f.eval(arg, rows)
		if err != nil {
			return nil, err
		}
		if strict {
			out.inheritNulls(v)
		}
	}
	return f.stack[first:f.top], nil
}
