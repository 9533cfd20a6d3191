package expr

import (
	"math"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/span"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// function is one form of a scalar function. Forms of one name differ in their parameters.
type function struct {
	name   string
	params []parameter
	// variadic lets the last parameter repeat.
	variadic bool
	// result is Unknown where bind takes it from the arguments.
	result schema.Type

	// The value comes from formula, for one or two double precision numbers, or else from apply. Either way it is NULL
	// if any argument is.
	formula *realFormula
	apply   applier
	// bind replaces the usual binding, for a function with a rule of its own for types or NULL, or that reads more than
	// its arguments.
	bind func(b *binder, f *function, args []*Expr) (*Expr, error)
}

// parameter says which arguments a function takes in one place. An untyped literal or parameter fits any.
type parameter struct {
	accepts func(schema.Type) bool
	// as is the type to which the argument is converted. With Unknown it keeps its own.
	as schema.Type
}

var (
	aNumber   = parameter{accepts: schema.Type.IsNumeric, as: schema.Float8}
	anInteger = parameter{accepts: schema.Type.IsInteger, as: schema.Float8}
	aText     = parameter{accepts: schema.Type.IsText, as: schema.Text}
	aList     = parameter{accepts: func(t schema.Type) bool { return t.IsArray() || t == schema.Vector }}
	anything  = parameter{accepts: func(schema.Type) bool { return true }}
)

func takes(params ...parameter) []parameter { return params }

var roundToPlaces = function{
	name: "round", params: takes(aNumber, anInteger), result: schema.Float8,
	formula: &realFormula{binary: roundTo, rule: span.Rounding, exact: decimal.rounded}, bind: bindRoundTo,
}

// functions is the table of scalar functions. A test compares each entry with SELECT's function of the same name.
var functions = []function{
	{name: "coalesce", params: takes(anything), variadic: true, bind: bindCoalesce},
	{name: "greatest", params: takes(anything), variadic: true, bind: bindExtreme},
	{name: "least", params: takes(anything), variadic: true, bind: bindExtreme},
	{name: "nullif", params: takes(anything, anything), bind: bindNullIf},

	{name: "abs", params: takes(aNumber), formula: absolute, bind: bindAbs},
	{name: "sign", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: sign, rule: span.Corners, exact: decimal.signum}},
	{name: "floor", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Floor, rule: span.Corners, exact: towards(-1)}},
	{name: "ceil", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Ceil, rule: span.Corners, exact: towards(1)}},
	{name: "ceiling", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Ceil, rule: span.Corners, exact: towards(1)}},
	{name: "round", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.RoundToEven, rule: span.Corners, exact: decimal.rounded}},
	roundToPlaces,
	{name: "trunc", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Trunc, rule: span.Corners, exact: decimal.truncated}},
	{name: "trunc", params: takes(aNumber, anInteger), result: schema.Float8, formula: &realFormula{binary: truncateTo, exact: decimal.truncated}, bind: bindRoundTo},
	{name: "mod", params: takes(aNumber, aNumber), bind: bindMod},
	{name: "exp", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Exp, rule: span.Smooth, costly: true}},
	{name: "sqrt", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Sqrt, domain: rootDomain, rule: span.Root}},
	{name: "ln", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Log, domain: logDomain, rule: span.Logarithm, costly: true}},
	{name: "log10", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: log10, domain: logDomain, rule: span.Logarithm, costly: true}},
	{name: "log", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: log10, domain: logDomain, rule: span.Logarithm, costly: true}},
	{name: "log", params: takes(aNumber, aNumber), result: schema.Float8, formula: &realFormula{binary: logBase, domain: logBaseDomain, rule: span.LogarithmToBase}},
	{name: "power", params: takes(aNumber, aNumber), result: schema.Float8, formula: operatorFormulas[OpPow]},
	{name: "pow", params: takes(aNumber, aNumber), result: schema.Float8, formula: operatorFormulas[OpPow]},
	{name: "saturate", params: takes(aNumber, aNumber), result: schema.Float8, formula: &realFormula{binary: saturate, domain: saturateDomain, rule: span.Saturation}},

	{name: "pi", result: schema.Float8, bind: bindPi},
	{name: "degrees", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: degrees, rule: span.Corners}},
	{name: "radians", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: radians, rule: span.Corners}},
	{name: "sin", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Sin, domain: angleDomain}},
	{name: "cos", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Cos, domain: angleDomain}},
	{name: "tan", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Tan, domain: angleDomain}},
	{name: "asin", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Asin, domain: sineDomain}},
	{name: "acos", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Acos, domain: sineDomain}},
	{name: "atan", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Atan, rule: span.Smooth}},
	{name: "atan2", params: takes(aNumber, aNumber), result: schema.Float8, formula: &realFormula{binary: math.Atan2}},
	{name: "tanh", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Tanh, rule: span.Smooth}},
	{name: "cbrt", params: takes(aNumber), result: schema.Float8, formula: &realFormula{unary: math.Cbrt, rule: span.Smooth}},

	{name: "lower", params: takes(aText), result: schema.Text, apply: mapText(strings.ToLower)},
	{name: "upper", params: takes(aText), result: schema.Text, apply: mapText(strings.ToUpper)},
	{name: "length", params: takes(aText), result: schema.Int4, apply: applyTextLength},

	{name: "cardinality", params: takes(aList), result: schema.Int4, apply: applyCardinality},

	{name: "now", result: schema.Timestamptz, bind: bindNow},
	{name: "statement_timestamp", result: schema.Timestamptz, bind: bindNow},
	{name: "transaction_timestamp", result: schema.Timestamptz, bind: bindNow},
	{name: "clock_timestamp", result: schema.Timestamptz, bind: bindNow},
	{name: "age_hours", result: schema.Float8, bind: bindAgeHours},
	{name: "gen_random_uuid", result: schema.UUID, bind: bindRandomUUID},
	{name: "random", result: schema.Float8, bind: bindRandom},
	{name: "random", params: takes(anything), result: schema.Float8, bind: bindRandom},
}

var functionsByName = func() map[string][]*function {
	byName := make(map[string][]*function)
	for i := range functions {
		f := &functions[i]
		byName[f.name] = append(byName[f.name], f)
	}
	return byName
}()

// chooseForm returns the first of forms that accepts args. Failing that it returns one that takes as many, whose
// binding says what is wrong, or nil.
func chooseForm(forms []*function, args []*Expr) *function {
	counted := func(f *function) bool { return len(args) == len(f.params) || f.variadic && len(args) > len(f.params) }
	i := slices.IndexFunc(forms, func(f *function) bool { return counted(f) && f.accepts(args) })
	if i < 0 {
		i = slices.IndexFunc(forms, counted)
	}
	if i < 0 {
		return nil
	}
	return forms[i]
}

func (f *function) param(i int) parameter { return f.params[min(i, len(f.params)-1)] }

func (f *function) accepts(args []*Expr) bool {
	for i, arg := range args {
		if !arg.untyped() && !f.param(i).accepts(arg.typ) {
			return false
		}
	}
	return true
}

// bindUsually converts the arguments as the parameters say, and applies the function to them.
func bindUsually(b *binder, f *function, args []*Expr) (*Expr, error) {
	if !f.accepts(args) {
		return nil, undefined(f.name, args...)
	}
	if f.formula != nil {
		if e := b.exactOperation(f.name, f.formula, asDouble, args...); e != nil {
			return e, nil
		}
	}
	converted := make([]*Expr, len(args))
	for i, arg := range args {
		var err error
		p := f.param(i)
		if p.as == schema.Unknown {
			converted[i], err = b.natural(arg)
		} else {
			converted[i], err = b.convert(arg, p.as)
		}
		if err != nil {
			return nil, err
		}
		if p.as == schema.Unknown && !p.accepts(converted[i].typ) {
			return nil, undefined(f.name, args...)
		}
	}
	if f.formula != nil {
		return b.realOperation(f.name, f.formula, converted...), nil
	}
	return b.strict(f.name, f.result, f.apply, converted...), nil
}
