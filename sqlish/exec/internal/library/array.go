package library

import (
	"cmp"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

func arrayBodies() map[string]body {
	return map[string]body{
		"array_cat(anyarray, anyarray)":                   {call: concatArrays, lax: true},
		"array_append(anyarray, anyelement)":              {call: concatArrays, lax: true},
		"array_prepend(anyelement, anyarray)":             {call: concatArrays, lax: true},
		"array_remove(anyarray, anyelement)":              {call: replaceElements, lax: true},
		"array_replace(anyarray, anyelement, anyelement)": {call: replaceElements, lax: true},
		"array_position(anyarray, anyelement)":            pure(elementPosition).withNulls(),
		"array_length(anyarray, int4)":                    bound(func(length int) int { return length }),
		"array_upper(anyarray, int4)":                     bound(func(length int) int { return length }),
		"array_lower(anyarray, int4)":                     bound(func(int) int { return 1 }),
		"array_to_string(anyarray, text)":                 {call: joinElements},
		"array_to_string(anyarray, text, text)":           {call: joinElements, lax: true},
	}
}

// concatArrays joins arrays and elements. A NULL array counts as empty, unless both are.
func concatArrays(_ *expr.Env, args []schema.Value) (schema.Value, error) {
	t := schema.ArrayOf(args[0].Type())
	if args[0] == schema.Null(t) && args[1] == schema.Null(t) {
		return args[0], nil
	}
	var encoded []byte
	for _, v := range args {
		v, err := v.WithoutMonths()
		switch {
		case err != nil:
			return v, err
		case v.Type().IsArray():
			encoded = append(encoded, v.Str()...)
		default:
			encoded = schema.AppendValue(encoded, v)
		}
	}
	return schema.NewString(t, schema.View(encoded)), nil
}

func same(element, sought schema.Value) bool {
	sought, err := sought.WithoutMonths()
	return err == nil && element.IsNull() == sought.IsNull() && (element.IsNull() || schema.Compare(element, sought) == 0)
}

// replaceElements drops the elements that equal the second argument, and puts the third, if there is one, in their places.
func replaceElements(env *expr.Env, args []schema.Value) (_ schema.Value, err error) {
	if args[0].IsNull() {
		return args[0], nil
	}
	var encoded []byte
	for element := range args[0].Elements() {
		if same(element, args[1]) {
			if len(args) == 2 {
				continue
			}
			element, err = args[2].WithoutMonths()
			if err = cmp.Or(err, env.Spend(len(element.Str()))); err != nil {
				return element, err
			}
		}
		encoded = schema.AppendValue(encoded, element)
		if len(encoded) > len(args[0].Str())+len(element.Str())+pgfunc.MaxTextBytes {
			return element, schema.Errorf(schema.LimitExceeded, "array_replace may add at most %d bytes to an array", pgfunc.MaxTextBytes)
		}
	}
	return schema.NewString(args[0].Type(), schema.View(encoded)), nil
}

func elementPosition(args []schema.Value) schema.Value {
	place := 0
	for element := range args[0].Elements() {
		place++
		if same(element, args[1]) {
			return integer(place)
		}
	}
	return schema.Null(schema.Int4)
}

// bound returns a function of an array and a dimension, of which an array has one unless it is empty.
func bound(of func(length int) int) body {
	return pure(func(args []schema.Value) schema.Value {
		length := 0
		for range args[0].Elements() {
			length++
		}
		if length == 0 || args[1].Int() != 1 {
			return schema.Null(schema.Int4)
		}
		return integer(of(length))
	})
}

var joinTexts = step(".join", schema.TextArray, schema.Text, schema.Text)

func joinElements(env *expr.Env, args []schema.Value) (schema.Value, error) {
	texts, forNull := args[0], schema.Null(schema.Text)
	if len(args) > 2 {
		forNull = args[2]
	}
	if !texts.IsNull() && texts.Type() != schema.TextArray {
		var encoded []byte
		for element := range texts.Elements() {
			encoded = schema.AppendValue(encoded, printed(env, element))
		}
		texts = schema.NewString(schema.TextArray, schema.View(encoded))
	}
	return joinTexts.call(env, []schema.Value{texts, args[1], forNull})
}
