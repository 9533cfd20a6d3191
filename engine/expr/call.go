package expr

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// builder binds an operator whose operands are bound.
type builder func(b *binder, op string, args []*Expr) (*Expr, error)

type operator struct {
	least, most int // operands
	build       builder
}

const many = maxNodes

var operators = map[string]operator{
	OpAdd:         {1, 2, bindArithmetic},
	OpSub:         {1, 2, bindArithmetic},
	OpMul:         {2, 2, bindArithmetic},
	OpDiv:         {2, 2, bindArithmetic},
	OpMod:         {2, 2, bindArithmetic},
	OpPow:         {2, 2, bindPower},
	OpConcat:      {2, 2, bindConcat},
	OpEq:          {2, 2, bindComparison},
	OpNe:          {2, 2, bindComparison},
	OpLt:          {2, 2, bindComparison},
	OpLe:          {2, 2, bindComparison},
	OpGt:          {2, 2, bindComparison},
	OpGe:          {2, 2, bindComparison},
	OpDistinct:    {2, 2, bindDistinct},
	OpBetween:     {3, 3, bindBetween},
	OpIn:          {2, many, bindIn},
	OpContains:    {2, 2, bindContainment},
	OpContainedBy: {2, 2, bindContainment},
	OpOverlaps:    {2, 2, bindContainment},
	OpAnd:         {1, many, bindLogical},
	OpOr:          {1, many, bindLogical},
	OpNot:         {1, 1, bindLogical},
	OpIsTrue:      {1, 1, bindLogical},
	OpIsFalse:     {1, 1, bindLogical},
	OpIsNull:      {1, 1, bindIsNull},
	OpLike:        {2, 3, bindLike},
	OpILike:       {2, 3, bindLike},
	OpArray:       {0, many, bindArray},
	OpSubscript:   {2, 3, bindSubscript},
	OpFitNumeric:  {3, 3, bindFitNumeric},
}

func (b *binder) call(name string, args []*Expr) (*Expr, error) {
	f, isFeature := featureNamed(name, true)
	if isFeature && len(args) == 0 {
		return b.feature(f, f.String())
	}
	op, isOperator := operators[name]
	if (name == OpConcat || name == OpSub || name == OpContains || name == OpContainedBy) && onDocuments(name, args) {
		return b.lent(name, args)
	}
	if isOperator && len(args) >= op.least && len(args) <= op.most {
		return op.build(b, name, args)
	}
	forms := functionsByName[name]
	form := chooseForm(forms, args)
	if !isOperator && (form == nil || !form.accepts(args)) && b.library != nil {
		e, err := b.lent(name, args)
		if unknown, ok := errors.AsType[*schema.Error](err); !ok || unknown.Kind != schema.UndefinedFunction || forms == nil && unknown.Hint != "" {
			return e, err
		}
	}
	if form != nil {
		if form.bind != nil {
			return form.bind(b, form, args)
		}
		return bindUsually(b, form, args)
	}
	err := undefinedFunction(name, args)
	if isOperator || forms != nil || isFeature {
		return nil, err.WithHint("%s takes a different number of arguments.", name)
	}
	return nil, err.WithHint("No function has that name.").Suggest(name, functionNames())
}

func isFunctionName(name string) bool { return name != "" && name[0] >= 'a' && name[0] <= 'z' }

func functionNames() []string {
	names := slices.Sorted(maps.Keys(functionsByName))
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

// applier computes one value of e from those of its operands. It serves the operations that are too rare, or too
// costly in themselves, to gain from a loop of their own.
type applier func(env *Env, e *Expr, args []schema.Value) (schema.Value, error)

// strict returns an operation that is NULL when any operand is.
func (b *binder) strict(op string, t schema.Type, apply applier, args ...*Expr) *Expr {
	return b.finish(&Expr{op: op, typ: t, run: runStrict, apply: apply, args: args, varies: zoned(t, args)})
}

// zoned reports whether an operation may depend on the time zone.
func zoned(result schema.Type, args []*Expr) bool {
	return result.Element() == schema.Timestamptz ||
		slices.ContainsFunc(args, func(arg *Expr) bool { return arg.typ.Element() == schema.Timestamptz })
}

// lax returns an operation that deals with NULL itself.
func (b *binder) lax(op string, t schema.Type, apply applier, args ...*Expr) *Expr {
	return b.finish(&Expr{op: op, typ: t, run: runLax, apply: apply, args: args})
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
		v, err := f.call(e, f.values)
		if err = f.store(out, i, v, err); err != nil {
			return err
		}
	}
	return nil
}

// evalAll evaluates every operand of e and makes out ready for results: if strict, NULL wherever an operand is.
func (f *Frame) evalAll(e *Expr, rows []uint32, out *vector, strict bool) ([]*vector, error) {
	first := f.top
	out.resetFor(e, len(rows))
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
