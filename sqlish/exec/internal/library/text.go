package library

import (
	"crypto/md5"
	"encoding/hex"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

func textBodies() map[string]body {
	characters := pure(func(args []schema.Value) schema.Value { return integer(utf8.RuneCountInString(args[0].Str())) })
	startsWith := pure(func(args []schema.Value) schema.Value {
		return schema.NewBool(strings.HasPrefix(args[0].Str(), args[1].Str()))
	})
	return map[string]body{
		"char_length(text)":      characters,
		"character_length(text)": characters,
		"octet_length(text)":     pure(func(args []schema.Value) schema.Value { return integer(len(args[0].Str())) }),

		"substr(text, int4)":              {call: substring},
		"substr(text, int4, int4)":        {call: substring},
		"substring(text, int4)":           {call: substring},
		"substring(text, int4, int4)":     {call: substring},
		"overlay(text, text, int4)":       {call: overlay},
		"overlay(text, text, int4, int4)": {call: overlay},
		"left(text, int4)":                pure(left),
		"right(text, int4)":               pure(right),
		"split_part(text, text, int4)":    {call: splitPart},

		"strpos(text, text)":      pure(position),
		"position(text, text)":    pure(position),
		"starts_with(text, text)": startsWith,
		"^@(text, text)":          startsWith,

		"btrim(text)":                 trimming(strings.TrimFunc),
		"btrim(text, text)":           trimming(strings.TrimFunc),
		"ltrim(text)":                 trimming(strings.TrimLeftFunc),
		"ltrim(text, text)":           trimming(strings.TrimLeftFunc),
		"rtrim(text)":                 trimming(strings.TrimRightFunc),
		"rtrim(text, text)":           trimming(strings.TrimRightFunc),
		"translate(text, text, text)": pure(translate),

		"concat(variadic any)":          {call: concat, lax: true},
		"concat_ws(text, variadic any)": {call: concatWith, lax: true},
		"format(text)":                  {call: format, lax: true},
		"format(text, variadic any)":    {call: format, lax: true},

		"to_char(numeric, text)": step(".to_char", schema.Text, schema.Text),

		"md5(text)": pure(func(args []schema.Value) schema.Value {
			sum := md5.Sum([]byte(args[0].Str()))
			return schema.NewText(hex.EncodeToString(sum[:]))
		}),
		"ascii(text)": pure(func(args []schema.Value) schema.Value {
			first, size := utf8.DecodeRuneInString(args[0].Str())
			return integer(int(first) * min(size, 1))
		}),
	}
}

// split cuts s after so many characters.
func split(s string, characters int64) (head, tail string) {
	head = schema.Truncate(s, int(min(max(characters, 0), math.MaxInt32)))
	return head, s[len(head):]
}

func errNegativeLength() error {
	return schema.Errorf(schema.InvalidSubstring, "negative substring length not allowed")
}

func substring(_ *expr.Env, args []schema.Value) (schema.Value, error) {
	s, passed := args[0].Str(), args[1].Int()-1
	if len(args) > 2 {
		if args[2].Int() < 0 {
			return schema.Value{}, errNegativeLength()
		}
		s, _ = split(s, passed+args[2].Int())
	}
	_, s = split(s, passed)
	return schema.NewText(s), nil
}

func overlay(_ *expr.Env, args []schema.Value) (schema.Value, error) {
	passed, replaced := args[2].Int()-1, int64(utf8.RuneCountInString(args[1].Str()))
	if passed < 0 {
		return schema.Value{}, errNegativeLength()
	}
	if len(args) > 3 {
		replaced = args[3].Int()
	}
	if !schema.Int4.Holds(args[2].Int() + replaced) {
		return schema.Value{}, schema.Int4.OutOfRange()
	}
	head, _ := split(args[0].Str(), passed)
	_, tail := split(args[0].Str(), passed+replaced)
	return schema.NewText(head + args[1].Str() + tail), nil
}

func left(args []schema.Value) schema.Value {
	s, kept := args[0].Str(), args[1].Int()
	if kept < 0 {
		kept += int64(utf8.RuneCountInString(s))
	}
	s, _ = split(s, kept)
	return schema.NewText(s)
}

func right(args []schema.Value) schema.Value {
	s, passed := args[0].Str(), -args[1].Int()
	if passed <= 0 {
		passed += int64(utf8.RuneCountInString(s))
	}
	_, s = split(s, passed)
	return schema.NewText(s)
}

func splitPart(_ *expr.Env, args []schema.Value) (schema.Value, error) {
	s, separator, wanted := args[0].Str(), args[1].Str(), int(args[2].Int())
	switch {
	case wanted == 0:
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, "field position must not be zero")
	case separator == "" && (wanted == 1 || wanted == -1):
		return schema.NewText(s), nil
	case separator == "":
		return schema.NewText(""), nil
	case wanted < 0:
		wanted += strings.Count(s, separator) + 2
	}
	for part := range strings.SplitSeq(s, separator) {
		if wanted == 1 {
			return schema.NewText(part), nil
		}
		wanted--
	}
	return schema.NewText(""), nil
}

func position(args []schema.Value) schema.Value {
	before, _, found := strings.Cut(args[0].Str(), args[1].Str())
	if !found {
		return integer(0)
	}
	return integer(utf8.RuneCountInString(before) + 1)
}

// placeIn returns a function that finds where a character first stands among some, or gives -1.
func placeIn(characters string) func(rune) int {
	const scannedBytes = 64
	if len(characters) <= scannedBytes {
		return func(r rune) int {
			if i := strings.IndexRune(characters, r); i >= 0 {
				return utf8.RuneCountInString(characters[:i])
			}
			return -1
		}
	}
	places, count := make(map[rune]int), 0
	for _, r := range characters {
		count++
		if places[r] == 0 {
			places[r] = count
		}
	}
	return func(r rune) int { return places[r] - 1 }
}

func trimming(trim func(string, func(rune) bool) string) body {
	return pure(func(args []schema.Value) schema.Value {
		if len(args) == 1 {
			return schema.NewText(trim(args[0].Str(), func(r rune) bool { return r == ' ' }))
		}
		place := placeIn(args[1].Str())
		return schema.NewText(trim(args[0].Str(), func(r rune) bool { return place(r) >= 0 }))
	})
}

func translate(args []schema.Value) schema.Value {
	place, replacements := placeIn(args[1].Str()), []rune(args[2].Str())
	return schema.NewText(strings.Map(func(r rune) rune {
		switch i := place(r); {
		case i < 0:
			return r
		case i < len(replacements):
			return replacements[i]
		}
		return -1
	}, args[0].Str()))
}

// printed returns a value as a client would be sent it.
func printed(env *expr.Env, v schema.Value) schema.Value {
	switch {
	case v.IsNull():
		return schema.Null(schema.Text)
	case v.Type().IsText():
		return v
	}
	return schema.NewText(schema.View(schema.AppendText(nil, v, env.Zone)))
}

func join(env *expr.Env, values []schema.Value, separator string) (schema.Value, error) {
	parts := make([]string, 0, len(values))
	for _, v := range values {
		if !v.IsNull() {
			parts = append(parts, printed(env, v).Str())
		}
	}
	text, err := pgfunc.Join(parts, separator)
	return schema.NewText(text), err
}

func concat(env *expr.Env, args []schema.Value) (schema.Value, error) { return join(env, args, "") }

func concatWith(env *expr.Env, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() {
		return args[0], nil
	}
	return join(env, args[1:], args[0].Str())
}

func format(env *expr.Env, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() {
		return args[0], nil
	}
	for i, arg := range args {
		args[i] = printed(env, arg)
	}
	text, err := pgfunc.Format(args[0].Str(), args[1:], dialect.QuoteIdentifier)
	return schema.NewText(text), err
}
