package library

import (
	"cmp"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

var (
	partAtPath     = step("#>", schema.JSONB, schema.TextArray)
	textAtPath     = step("#>>", schema.JSONB, schema.TextArray)
	documentsEqual = step("=", schema.JSONB, schema.JSONB)
)

func documentBodies() map[string]body {
	return map[string]body{
		"jsonb_extract_path(jsonb, variadic text)":      {call: documentPart},
		"jsonb_extract_path_text(jsonb, variadic text)": {call: following(textAtPath)},
		"to_jsonb(any)": {call: func(env *expr.Env, args []schema.Value) (schema.Value, error) {
			return document(appendJSON(nil, env, args[0]))
		}},
		"jsonb_build_array()":              {call: buildArray},
		"jsonb_build_array(variadic any)":  {call: buildArray, lax: true},
		"jsonb_build_object()":             {call: buildObject},
		"jsonb_build_object(variadic any)": {call: buildObject, lax: true},
	}
}

var documentPart = following(partAtPath)

// following returns a function of a document and the steps of a path.
func following(atPath body) func(*expr.Env, []schema.Value) (schema.Value, error) {
	return func(env *expr.Env, args []schema.Value) (schema.Value, error) {
		for i, arg := range args[1:] {
			args[i+1] = printed(env, arg)
		}
		args[1] = schema.NewArray(schema.Text, args[1:])
		return atPath.call(env, args[:2])
	}
}

func documentsDiffer(env *expr.Env, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() || args[1].IsNull() {
		return schema.NewBool(args[0].IsNull() != args[1].IsNull()), nil
	}
	equal, err := documentsEqual.call(env, args)
	return schema.NewBool(!equal.Bool()), err
}

func document(text []byte) (schema.Value, error) {
	return schema.Parse(schema.JSONB, schema.View(text), nil)
}

func appendJSON(dst []byte, env *expr.Env, v schema.Value) []byte {
	switch {
	case v.IsNull():
		return append(dst, "null"...)
	case v.Type() == schema.JSONB:
		return append(dst, v.Str()...)
	case !v.Type().IsArray():
		return append(dst, pgfunc.ToJSON(v, cmp.Or(env.Zone, time.UTC))...)
	}
	dst = append(dst, '[')
	separator := ""
	for element := range v.Elements() {
		dst, separator = appendJSON(append(dst, separator...), env, element), ","
	}
	return append(dst, ']')
}

func buildArray(env *expr.Env, args []schema.Value) (schema.Value, error) {
	text, separator := []byte{'['}, ""
	for _, v := range args {
		text, separator = appendJSON(append(text, separator...), env, v), ","
	}
	return document(append(text, ']'))
}

func buildObject(env *expr.Env, args []schema.Value) (schema.Value, error) {
	if len(args)%2 != 0 {
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, "argument list must have even number of elements")
	}
	text, separator := []byte{'{'}, ""
	for pair := range slices.Chunk(args, 2) {
		key := pgfunc.JSON(appendJSON(nil, env, pair[0]))
		if pair[0].IsNull() || pair[0].Type().IsArray() || pair[0].Type() == schema.JSONB {
			return schema.Value{}, schema.Errorf(schema.InvalidArgument, "a JSON key must not be null, an array or a document")
		}
		text = append(append(text, separator...), pgfunc.QuoteJSON(key.Text().Str())...)
		text, separator = appendJSON(append(text, ':'), env, pair[1]), ","
	}
	return document(append(text, '}'))
}
