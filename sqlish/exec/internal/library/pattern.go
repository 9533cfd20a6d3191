package library

import (
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// patternTest is an operator that matches a text with a regular expression, or with a pattern of LIKE.
type patternTest struct{ like, foldCase, negated bool }

var patternTests = map[string]patternTest{
	"~": {}, "~*": {foldCase: true}, "!~": {negated: true}, "!~*": {foldCase: true, negated: true},
	"~~": {like: true}, "~~*": {like: true, foldCase: true}, "!~~": {like: true, negated: true},
	"!~~*": {like: true, foldCase: true, negated: true},
}

// regexpLike compiles a pattern only the first time that it meets it.
var regexpLike = step("regexp_like", schema.Text, schema.Text, schema.Text)

// regexpArguments spares each row an allocation.
var regexpArguments = sync.Pool{New: func() any { return new([3]schema.Value) }}

func (t patternTest) holds(env *expr.Env, text, pattern schema.Value) (bool, error) {
	if t.like {
		matched, err := expr.Like(text.Str(), pattern.Str(), t.foldCase)
		return matched != t.negated, err
	}
	flags := ""
	if t.foldCase {
		flags = "i"
	}
	args := regexpArguments.Get().(*[3]schema.Value)
	*args = [...]schema.Value{text, pattern, schema.NewText(flags)}
	matched, err := regexpLike.call(env, args[:])
	clear(args[:])
	regexpArguments.Put(args)
	return matched.Bool() != t.negated, err
}

func patternBodies() map[string]body {
	bodies := make(map[string]body)
	for operator, test := range patternTests {
		bodies[operator+"(text, text)"] = body{call: func(env *expr.Env, args []schema.Value) (schema.Value, error) {
			holds, err := test.holds(env, args[0], args[1])
			return schema.NewBool(holds), err
		}}
	}
	bodies["regexp_like(text, text)"] = bodies["~(text, text)"]
	return bodies
}
