package library

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// syntaxFunction finds what is syntax in SELECT, and so has no overload there.
func syntaxFunction(name string, args []schema.Type) (expr.Function, bool) {
	operator, quantifier, _ := strings.Cut(name, " ")
	switch {
	case len(args) != 2:
		return expr.Function{}, false
	case name == expr.OpRoundTime && (args[0] == schema.Timestamp || args[0] == schema.Timestamptz) && args[1] == schema.Int4:
		return expr.Function{Params: args, Result: args[0], Call: step(".round_time", args...).call}, true
	case name == expr.OpSubscript:
		index := cmp.Or(args[1], schema.Text)
		return expr.Function{Params: []schema.Type{schema.JSONB, index}, Result: schema.JSONB, Call: documentPart}, index.IsText() || index.IsInteger()
	case name == expr.OpDistinct:
		return expr.Function{Params: []schema.Type{schema.JSONB, schema.JSONB}, Result: schema.Bool, Lax: true, Call: documentsDiffer}, true
	case quantifier != "ANY" && quantifier != "ALL":
		return expr.Function{}, false
	}
	test, known := patternTests[operator]
	isText := func(t schema.Type) bool { return t == schema.Unknown || t.Element().IsText() }
	f := expr.Function{Params: []schema.Type{schema.Text, schema.TextArray}, Result: schema.Bool, Lax: true, Call: quantified(test, quantifier == "ANY")}
	return f, known && !slices.ContainsFunc(args, func(t schema.Type) bool { return !isText(t) }) && !args[0].IsArray()
}

// quantified tests a text against the patterns of an array, until one gives the answer that is decisive.
func quantified(test patternTest, decisive bool) func(*expr.Env, []schema.Value) (schema.Value, error) {
	return func(env *expr.Env, args []schema.Value) (schema.Value, error) {
		unknown := args[1].IsNull()
		for pattern := range args[1].Elements() {
			if pattern.IsNull() || args[0].IsNull() {
				unknown = true
				continue
			}
			holds, err := test.holds(env, args[0], pattern)
			if err = cmp.Or(err, env.Spend(0)); err != nil || holds == decisive {
				return schema.NewBool(holds), err
			}
		}
		if unknown {
			return schema.Null(schema.Bool), nil
		}
		return schema.NewBool(!decisive), nil
	}
}
