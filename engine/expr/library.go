package expr

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Library finds, for the types of its arguments, a function or an operator that this package lacks. It is how the server
// lends SELECT's to every other statement. A number that PostgreSQL would hold as a numeric has that type, both ways. The
// error is a [schema.UndefinedFunction] if there is none, which has a hint only if the name is known.
type Library func(name string, args []schema.Type) (Function, error)

// Function is what a [Library] finds.
type Function struct {
	// Params has the type to which each argument is converted.
	Params []schema.Type
	Result schema.Type
	// Lax has Call called with NULL arguments too. Otherwise they make the result NULL.
	Lax bool
	// Call depends only on its arguments and, if one of them or the result is a timestamptz, on the zone. Any number of
	// goroutines may call it at once. Its caller pays for time and memory in proportion to the arguments and the result.
	Call func(env *Env, args []schema.Value) (schema.Value, error)
}

// Call is [Call], with l for what this package lacks.
func (l Library) Call(name string, args ...*Node) *Node {
	n := Call(name, args...)
	n.library = l
	return n
}

// lent binds a function or an operator of the library.
func (b *binder) lent(name string, args []*Expr) (*Expr, error) {
	if b.library == nil {
		return nil, undefined(name, args...)
	}
	args = slices.Clone(args)
	types := make([]schema.Type, len(args))
	for i, arg := range args {
		switch types[i] = arg.typ; {
		case arg.exact != asDouble && !arg.typ.IsArray():
			types[i] = schema.Numeric
		case arg.untyped() && arg.op == OpArray:
			types[i] = schema.TextArray
		}
	}
	f, err := b.library(name, types)
	for i := 0; i < len(args) && err == nil; i++ {
		if f.Params[i] == schema.Numeric {
			args[i], err = b.digitsOf(b.current(args[i]))
		} else {
			args[i], err = b.convert(args[i], f.Params[i])
		}
	}
	if err != nil {
		return nil, err
	}
	if !f.Result.IsTime() && len(args) > 0 && !strings.EqualFold(args[0].value.Str(), "epoch") {
		b.noteDays(args...)
	}
	e := &Expr{op: name, typ: f.Result, run: runStrict, args: args, varies: zoned(f.Result, args)}
	e.apply = func(env *Env, _ *Expr, args []schema.Value) (schema.Value, error) { return f.Call(env, args) }
	if f.Lax {
		e.run = runLax
	}
	if f.Result == schema.Numeric {
		return b.fromNumeric(b.finish(e)), nil
	}
	return b.finish(e), nil
}

// onDocuments reports whether an operator's operands are jsonb, as far as they have types, or the first is.
func onDocuments(op string, args []*Expr) bool {
	if len(args) != 2 {
		return false
	}
	t, ok := commonType(args[0].typ, args[1].typ)
	return ok && t == schema.JSONB || op == OpSub && args[0].typ == schema.JSONB
}
