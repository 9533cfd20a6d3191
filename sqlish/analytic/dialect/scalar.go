package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Resolve chooses the overload that a SELECT would call, so that other statements can call the same. Its Name is its
// signature without the result, as in "left(text, int4)", and its Args are the types to convert the arguments to. Its Call
// is nil unless it is computed in Go.
func Resolve(name string, types []schema.Type) (GoFunction, error) {
	args := make([]expr, len(types))
	for i, t := range types {
		args[i].typ = t
	}
	chosen, err := choose(name, args)
	if err != nil {
		return GoFunction{}, err
	}
	f := GoFunction{Result: chosen.actual(chosen.result), Call: chosen.run, Strict: !chosen.lax}
	f.Name = chosen.signature[:strings.IndexByte(chosen.signature, ')')+1]
	for i, t := range types {
		switch want := chosen.actual(chosen.declared[i]); {
		case want != anyType:
			t = want
		case t == schema.Unknown:
			t = schema.Text
		}
		f.Args = append(f.Args, t)
	}
	if chosen.aliasOf == "" {
		return f, nil
	}
	whole := slices.Clone(f.Args)
	for _, v := range chosen.defaults {
		whole = append(whole, v.Type())
	}
	if target, err := Resolve(chosen.aliasOf, whole); err == nil && target.Call != nil {
		f.Strict = target.Strict
		f.Call = func(c *Context, args []schema.Value) (schema.Value, error) {
			return target.Call(c, slices.Concat(args, chosen.defaults))
		}
	}
	return f, nil
}
