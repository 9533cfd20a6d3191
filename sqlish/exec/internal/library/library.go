// Package library lends the everyday part of SELECT's functions and operators to every other statement. SELECT's own rules
// choose the overload. One that SELECT computes in Go is called as it is; one that it leaves to DuckDB has its Go body
// here, and a test holds the two to the same answers. Any number of goroutines may call it, and what it returns.
package library

import (
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// shared names the functions whose bodies in SELECT need nothing of the connection but its time zone.
var shared = strings.Fields(`
	-> ->> #> #>> #- @> <@ ? ?| ?& || - = <> < <= > >= << jsonb_exists jsonb_typeof jsonb_array_length jsonb_strip_nulls
	jsonb_set jsonb_insert
	lpad rpad repeat replace initcap reverse like_escape similar_to_escape substring string_to_array
	regexp_like regexp_count regexp_instr regexp_substr regexp_match regexp_replace regexp_split_to_array
	date_trunc date_bin timezone make_timestamp make_timestamptz to_timestamp to_date to_char justify_hours justify_days justify_interval
	distance_km`)

// body computes a function.
type body struct {
	call func(env *expr.Env, args []schema.Value) (schema.Value, error)
	// lax has it called with NULL arguments too.
	lax bool
}

// bodies is keyed by SELECT's signatures, without their results.
var bodies = func() map[string]body {
	all := make(map[string]body)
	for _, some := range []map[string]body{textBodies(), patternBodies(), arrayBodies(), documentBodies(), timeBodies(), bitBodies()} {
		maps.Copy(all, some)
	}
	return all
}()

// Find is an [expr.Library].
func Find(name string, args []schema.Type) (expr.Function, error) {
	if f, ok := syntaxFunction(name, args); ok {
		return f, nil
	}
	if strings.HasPrefix(name, ".") { // a step of one of SELECT's functions
		return expr.Function{}, schema.Errorf(schema.UndefinedFunction, `function "%s" does not exist`, name)
	}
	args = slices.Clone(args)
	for i, t := range args {
		if t == schema.Vector {
			args[i] = schema.ArrayOf(schema.Float4)
		}
	}
	found, err := dialect.Resolve(name, args)
	if err != nil {
		return expr.Function{}, err
	}
	b := bodies[found.Name]
	if found.Call != nil && slices.Contains(shared, name) {
		b = ofSelect(found).paying(growth(name, found))
	}
	if b.call == nil || !isCommon(found.Result) || slices.ContainsFunc(found.Args, func(t schema.Type) bool { return !isCommon(t) }) {
		return expr.Function{}, schema.Errorf(schema.Unsupported, "only SELECT has %s", describe(name, args)).
			WithHint("A subquery can use it, as in WHERE id IN (SELECT id FROM … WHERE …).")
	}
	return expr.Function{Params: found.Args, Result: found.Result, Lax: b.lax, Call: b.call}, nil
}

// isCommon reports whether statements other than SELECT can hold a value of type t.
func isCommon(t schema.Type) bool {
	return t == schema.Numeric || t != schema.Unknown && !t.Element().Info().System
}

func describe(name string, args []schema.Type) string {
	types := make([]string, len(args))
	for i, t := range args {
		types[i] = t.String()
	}
	if len(args) == 0 || !strings.ContainsAny(name, "+-*/<>=~!@#%^&|`?") {
		return "the function " + name + "(" + strings.Join(types, ", ") + ")"
	}
	return "the operator " + strings.Join(slices.Insert(types, len(types)-1, name), " ")
}

// ofSelect returns the body that SELECT calls.
func ofSelect(f dialect.GoFunction) body {
	var last atomic.Pointer[dialect.Context] // or each row would allocate one
	return body{lax: !f.Strict, call: func(env *expr.Env, args []schema.Value) (schema.Value, error) {
		c := last.Load()
		if c == nil || c.Zone != env.Zone {
			c = &dialect.Context{Zone: env.Zone}
			last.Store(c)
		}
		return f.Call(c, args)
	}}
}

// growth returns how many times the size of its arguments a function may allocate by taking them apart, or zero.
func growth(name string, f dialect.GoFunction) int {
	const forEachByte, forEachMember = 64, 24
	switch {
	case f.Result.IsArray():
		return forEachByte
	case slices.Contains(f.Args, schema.JSONB) && !slices.Contains(scanning, name):
		return forEachMember
	}
	return 0
}

// scanning names the functions that read a jsonb where it lies.
var scanning = strings.Fields("-> ->> #> #>> ? jsonb_exists jsonb_typeof")

// paying makes b pay for so many times the size of long arguments.
func (b body) paying(growth int) body {
	const shortBytes = 16 << 10
	if growth == 0 {
		return b
	}
	return body{lax: b.lax, call: func(env *expr.Env, args []schema.Value) (schema.Value, error) {
		for _, arg := range args {
			if bytes := len(arg.Str()); bytes > shortBytes {
				if err := env.Spend(bytes * growth); err != nil {
					return schema.Value{}, err
				}
			}
		}
		return b.call(env, args)
	}}
}

// step returns the body of a function that SELECT is known to compute in Go.
func step(name string, args ...schema.Type) body {
	f, err := dialect.Resolve(name, args)
	if err != nil || f.Call == nil {
		panic("SELECT does not compute " + name + " in Go")
	}
	return ofSelect(f)
}

// pure returns a body that cannot fail, and reads only its arguments.
func pure(compute func(args []schema.Value) schema.Value) body {
	return body{call: func(_ *expr.Env, args []schema.Value) (schema.Value, error) { return compute(args), nil }}
}

func (b body) withNulls() body {
	b.lax = true
	return b
}

func integer(n int) schema.Value { return schema.NewInt(schema.Int4, int64(n)) }
