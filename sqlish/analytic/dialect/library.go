package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// libraryFunctions returns PostgreSQL's general functions, operators and casts. Comparisons (= <> < <= > >=) of two
// values that have a common type need no entry: the analyzer makes them when no entry matches exactly.
//
// DuckDB's own function is used wherever it can be made exact, because it is several times faster than a call into
// Go. A name that starts with a dot is a step of other functions, which no query can call.
func libraryFunctions() []function {
	return slices.Concat(
		arithmeticOperators(), numericFunctions(), numericAggregates(), mathFunctions(), trigonometricFunctions(), textFunctions(), formatFunctions(), byteFunctions(), likeOperators(),
		regexpFunctions(), timeOperators(), timeFunctions(), unitFunctions(), arrayFunctions(), seriesFunctions(),
		jsonReaders(), jsonBuilders(), aggregateFunctions(), statisticFunctions(), percentileFunctions(), windowFunctions(), castFunctions(),
		jsonbEditors(), jsonbComparisons(), distanceFunctions(), paddedComparisons(), listFunctions(), generalFunctions())
}

// The types for which [forTypes] repeats a function.
const (
	integerNames = "int2 int4 int8"
	floatNames   = "float4 float8"
	machineNames = integerNames + " " + floatNames
	instantNames = "timestamp timestamptz"
)

// native returns a function that is a template.
func native(signature, sql string) function { return function{signature: signature, sql: sql} }

// composed returns a function whose text depends on its arguments. It fails as the analyzer does, by [fail].
func composed(signature string, compose func(a *analyzer, c *call) expr) function {
	return function{signature: signature, emit: func(a *analyzer, c *call) (expr, error) { return compose(a, c), nil }}
}

// inGo returns a function that is computed in Go from its arguments alone.
func inGo(signature string, compute func(args []schema.Value) (schema.Value, error)) function {
	return function{signature: signature, run: func(_ *Context, args []schema.Value) (schema.Value, error) { return compute(args) }}
}

// textInGo is [inGo] for a result of type text.
func textInGo(signature string, compute func(args []schema.Value) (string, error)) function {
	return inGo(signature, func(args []schema.Value) (schema.Value, error) {
		text, err := compute(args)
		return schema.NewText(text), err
	})
}

// alias returns a function that calls another, with more arguments after its own.
func alias(signature, name string, defaults ...schema.Value) function {
	f := composed(signature, func(a *analyzer, c *call) expr {
		args := slices.Clone(c.args)
		for _, v := range defaults {
			args = append(args, constantOf(v))
		}
		return a.operator(name, args...)
	})
	f.aliasOf, f.defaults = name, defaults
	return f
}

// refused returns a function that PostgreSQL has and that is not supported.
func refused(signature string) function {
	return composed(signature, func(_ *analyzer, c *call) expr {
		refuse("the function " + c.name)
		return expr{}
	})
}

// forTypes repeats functions for each of some types. In a signature T stands for the type, and in a template <T>
// for its [DuckType].
func forTypes(names string, functions ...function) []function {
	var list []function
	for name := range strings.FieldsSeq(names) {
		for _, f := range functions {
			f.signature = strings.ReplaceAll(f.signature, "T", name)
			f.sql = strings.ReplaceAll(f.sql, "<T>", DuckType(signatureType(name)))
			list = append(list, f)
		}
	}
	return list
}

// fill returns the call written by a template.
func (c *call) fill(sql string) expr { return expr{sql: c.expand(sql), typ: c.result} }

// known reports whether e is a constant other than NULL.
func (e expr) known() bool { return e.constant && !e.value.IsNull() }

func textList(parts []string) schema.Value {
	elements := make([]schema.Value, len(parts))
	for i, part := range parts {
		elements[i] = schema.NewText(part)
	}
	return schema.NewArray(schema.Text, elements)
}

func generalFunctions() []function {
	countNulls := func(test string) func(*analyzer, *call) expr {
		return func(_ *analyzer, c *call) expr {
			terms := make([]string, len(c.args))
			for i, arg := range c.args {
				terms[i] = "CAST(" + arg.sql + test + " AS INTEGER)"
			}
			return expr{sql: "(" + strings.Join(terms, " + ") + ")"}
		}
	}
	list := []function{
		composed("num_nulls(variadic any) int4", countNulls(" IS NULL")),
		composed("num_nonnulls(variadic any) int4", countNulls(" IS NOT NULL")),
		composed("pg_typeof(any) regtype", func(a *analyzer, c *call) expr {
			return a.to(constantOf(schema.NewText(c.args[0].typeName())), schema.RegType)
		}),
		{signature: ".sampled_share(float8) float8", run: sampledShare, lax: true},
		native("gen_random_uuid() uuid", "uuid()"),
		{signature: "version() text", run: func(c *Context, _ []schema.Value) (schema.Value, error) {
			version, _ := c.Setting("server_version")
			return schema.NewText("PostgreSQL " + version + " on tidal-pg, 64-bit"), nil
		}},
	}
	// These wait, lock, write or reach outside the database, or belong to types that are not supported, or are seldom used.
	for name := range strings.FieldsSeq(`pg_sleep pg_sleep_for pg_sleep_until pg_read_file pg_read_binary_file pg_ls_dir
		pg_stat_file lo_import lo_export pg_notify
		setseed to_tsvector to_tsquery plainto_tsquery
		websearch_to_tsquery jsonb_path_query jsonb_path_exists jsonb_pretty jsonb_to_record
		jsonb_to_recordset json_to_record json_to_recordset
		int4range int8range numrange daterange tsrange tstzrange array_dims array_fill array_positions trim_array
		normalize factorial scale trim_scale min_scale sha224 sha384 sha512 json_object jsonb_object
		json_strip_nulls json_populate_record jsonb_populate_record`) {
		list = append(list, refused(name+"(variadic any) text"))
	}
	return list
}
