package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// JSON is read in Go, because DuckDB rewrites numbers and spaces. In signatures T is json or jsonb.

func documentOf(v schema.Value) pgfunc.JSON { return pgfunc.JSON(v.Str()) }

// partOf returns an operator that gives a part of a document, and its twin that gives the part as text.
func partOf(operator, argument string, find func(document, by schema.Value) pgfunc.JSON) []function {
	return []function{
		inGo(operator+"(T, "+argument+") T", func(args []schema.Value) (schema.Value, error) {
			if part := find(args[0], args[1]); part != "" {
				return schema.NewString(args[0].Type(), string(part)), nil
			}
			return schema.Null(args[0].Type()), nil
		}),
		inGo(operator+">(T, "+argument+") text", func(args []schema.Value) (schema.Value, error) {
			return find(args[0], args[1]).Text(), nil
		}),
	}
}

// elementAt returns an element of an array. A jsonb, unlike a json, holds a scalar as an array of one.
func elementAt(v, i schema.Value) pgfunc.JSON {
	j := documentOf(v)
	if kind := j.Kind(); v.Type() == schema.JSONB && kind != "array" && kind != "object" && (i.Int() == 0 || i.Int() == -1) {
		return j
	}
	return j.Index(int(i.Int()))
}

// membersOf returns the members of a document that must be of some kind.
func membersOf(v schema.Value, kind string) ([]pgfunc.Member, error) {
	if actual := documentOf(v).Kind(); actual != kind {
		return nil, schema.Errorf(schema.InvalidArgument, "a JSON %s was expected, but this is a JSON %s", kind, actual)
	}
	return documentOf(v).Members(), nil
}

// listing returns a function that gives a text for each member of a document.
func listing(signature, kind string, show func(pgfunc.Member) schema.Value) function {
	return inGo(signature, func(args []schema.Value) (schema.Value, error) {
		members, err := membersOf(args[0], kind)
		texts := make([]schema.Value, len(members))
		for i, m := range members {
			texts[i] = show(m)
		}
		return schema.NewArray(schema.Text, texts), err
	})
}

func jsonReaders() []function {
	raw := func(m pgfunc.Member) schema.Value { return schema.NewText(string(m.Value)) }
	text := func(m pgfunc.Member) schema.Value { return m.Value.Text() }
	path := func(operator string) func(a *analyzer, c *call) expr {
		return func(a *analyzer, c *call) expr {
			return a.operator(operator, c.args[0], listOfTexts(c.args[1:], a.printed))
		}
	}
	set := func(list string) func(a *analyzer, c *call) expr {
		return func(a *analyzer, c *call) expr { return expr{sql: a.operator(list, c.args[0]).sql} }
	}
	pairs := func(values string) func(a *analyzer, c *call) expr {
		return func(a *analyzer, c *call) expr {
			return template(schema.Text, "list_transform(list_zip($1, $2), lambda p: {'c0': p[1], 'c1': p[2]})",
				a.operator(".keys", c.args[0]), a.operator(values, c.args[0]))
		}
	}
	return append(forTypes("jsonb json", slices.Concat(
		partOf("->", "text", func(v, key schema.Value) pgfunc.JSON { return documentOf(v).Field(key.Str()) }),
		partOf("->", "int4", elementAt),
		partOf("#>", "text[]", func(v, path schema.Value) pgfunc.JSON { return documentOf(v).Path(path) }),
		[]function{
			composed("T_extract_path(T, variadic text) T", path("#>")),
			composed("T_extract_path_text(T, variadic text) text", path("#>>")),
			textInGo("T_typeof(T) text", func(args []schema.Value) (string, error) { return documentOf(args[0]).Kind(), nil }),
			inGo("T_array_length(T) int4", func(args []schema.Value) (schema.Value, error) {
				members, err := membersOf(args[0], "array")
				return schema.NewInt(schema.Int4, int64(len(members))), err
			}),
			listing(".keys(T) text[]", "object", func(m pgfunc.Member) schema.Value { return schema.NewText(m.Key) }),
			listing(".values(T) text[]", "object", raw),
			listing(".values_text(T) text[]", "object", text),
			listing(".elements(T) text[]", "array", raw),
			listing(".elements_text(T) text[]", "array", text),
			composed("T_object_keys(T) setof text", set(".keys")),
			composed("T_array_elements(T) setof T", set(".elements")),
			composed("T_array_elements_text(T) setof text", set(".elements_text")),
			composed("T_each(T) setof (key text, value T)", pairs(".values")),
			composed("T_each_text(T) setof (key text, value text)", pairs(".values_text")),
		})...), jsonbOperators()...)
}

func jsonbOperators() []function {
	test := func(signature string, holds func(j pgfunc.JSON, other schema.Value) bool) function {
		return inGo(signature, func(args []schema.Value) (schema.Value, error) {
			return schema.NewBool(holds(documentOf(args[0]), args[1])), nil
		})
	}
	someKey := func(j pgfunc.JSON, keys schema.Value, present bool) bool {
		has := keysOf(j, len(keys.Str()))
		for key := range keys.Elements() {
			if !key.IsNull() && has(key.Str()) == present {
				return true
			}
		}
		return false
	}
	minus := func(args []schema.Value) (schema.Value, error) {
		rest, err := documentOf(args[0]).Minus(args[1])
		return schema.NewString(schema.JSONB, string(rest)), err
	}
	return []function{
		test("?(jsonb, text) bool", func(j pgfunc.JSON, key schema.Value) bool { return j.Has(key.Str()) }),
		alias("jsonb_exists(jsonb, text) bool", "?"),
		test("?|(jsonb, text[]) bool", func(j pgfunc.JSON, keys schema.Value) bool { return someKey(j, keys, true) }),
		test("?&(jsonb, text[]) bool", func(j pgfunc.JSON, keys schema.Value) bool { return !someKey(j, keys, false) }),
		inGo("@>(jsonb, jsonb) bool", func(args []schema.Value) (schema.Value, error) { return containsDocument(args[0], args[1]) }),
		inGo("<@(jsonb, jsonb) bool", func(args []schema.Value) (schema.Value, error) { return containsDocument(args[1], args[0]) }),
		inGo("||(jsonb, jsonb) jsonb", func(args []schema.Value) (schema.Value, error) {
			return schema.Parse(schema.JSONB, string(documentOf(args[0]).Concat(documentOf(args[1]))), nil)
		}),
		inGo("-(jsonb, text) jsonb", minus),
		inGo("-(jsonb, text[]) jsonb", minus),
		inGo("-(jsonb, int4) jsonb", minus),
		inGo("jsonb_strip_nulls(jsonb) jsonb", func(args []schema.Value) (schema.Value, error) {
			return schema.NewString(schema.JSONB, string(documentOf(args[0]).StripNulls())), nil
		}),
	}
}

// keysOf returns j.Has, or the same from a set if the keys to be asked for have many bytes.
func keysOf(j pgfunc.JSON, askedBytes int) func(key string) bool {
	const scannedBytes = 64
	if kind := j.Kind(); askedBytes <= scannedBytes || kind != "object" && kind != "array" {
		return j.Has
	}
	keys := make(map[string]bool)
	for _, m := range j.Members() {
		if j[0] == '{' {
			keys[m.Key] = true
		} else if m.Value.Kind() == "string" {
			keys[m.Value.Text().Str()] = true
		}
	}
	return func(key string) bool { return keys[key] }
}

// containsDocument bounds its time, since each array or object of the part may be sought through the whole.
func containsDocument(whole, part schema.Value) (schema.Value, error) {
	const maxBytes = 1 << 29
	if len(whole.Str())*len(part.Str()) > maxBytes &&
		len(whole.Str())*(strings.Count(part.Str(), "{")+strings.Count(part.Str(), "[")) > maxBytes {
		return schema.Value{}, schema.Errorf(schema.LimitExceeded, "these jsonb values are too large to test whether one contains the other").
			WithDetail("The bytes of the one, times the arrays and objects of the other, can be at most %d.", maxBytes)
	}
	return schema.NewBool(documentOf(whole).Contains(documentOf(part))), nil
}

// building returns a function whose result is written as json, and converted if it is a jsonb.
func building(signature string, build func(a *analyzer, c *call) expr) function {
	return composed(signature, func(a *analyzer, c *call) expr {
		return a.to(expr{sql: build(a, c).sql, typ: schema.JSON}, c.result)
	})
}

func jsonBuilders() []function {
	convert := func(a *analyzer, c *call) expr { return a.toJSON(c.args[0]) }
	array := func(a *analyzer, c *call) expr { return jsonArray(listOfTexts(c.args, a.toJSON), ", ") }
	return slices.Concat(
		forTypes("jsonb json",
			building("to_T(any) T", convert),
			building("T_build_array() T", array),
			building("T_build_array(variadic any) T", array),
			building("T_build_object() T", buildObject),
			building("T_build_object(variadic any) T", buildObject),
			building("aggregate T_agg(any) T", func(a *analyzer, c *call) expr {
				if c.args[0].fields != nil || c.args[0].typ.IsArray() {
					c.args[0] = a.toJSON(c.args[0])
				}
				list := expr{sql: c.expand("list«$1»"), typ: schema.ArrayOf(c.args[0].typ)}
				return jsonArray(a.eachElement(list, a.toJSON), ", ")
			}),
			building("aggregate T_object_agg(any, any) T", func(a *analyzer, c *call) expr {
				c.args[0] = a.jsonMember(c.args[0], c.args[1], " : ")
				return c.fill("'{ ' || string_agg«$1, ', '» || ' }'")
			})),
		forTypes("text bool float4 float8 timestamp timestamptz", function{
			signature: ".to_json(T) json",
			run: func(c *Context, args []schema.Value) (schema.Value, error) {
				return schema.NewString(schema.JSON, string(pgfunc.ToJSON(args[0], c.Zone))), nil
			},
		}),
		[]function{building("row_to_json(any) json", convert), building("array_to_json(anyarray) json", convert)})
}

// toJSON returns e as json, which is NULL if e is.
func (a *analyzer) toJSON(e expr) expr {
	e = a.settle(e)
	switch t := e.typ; {
	case e.fields != nil:
		members := make([]expr, len(e.fields))
		for i, f := range e.fields {
			members[i] = a.jsonMember(constantOf(schema.NewText(f.name)), f.expr, ":")
		}
		return template(schema.JSON, "'{' || concat_ws(',', $*) || '}'", members...)
	case categoryOf(t) == arrayCategory:
		return jsonArray(a.eachElement(e, a.toJSON), ",")
	case t == schema.Numeric: // NaN and the infinities are strings
		return template(schema.JSON, `regexp_replace($1, '^.*[Ny]$', '"\0"')`, a.to(e, schema.Text))
	case t == schema.JSON || t == schema.JSONB || t.IsInteger():
		return expr{sql: a.to(e, schema.Text).sql, typ: schema.JSON}
	case t == schema.Bool || t.IsNumeric() || t == schema.Timestamp || t == schema.Timestamptz:
		return a.operator(".to_json", e)
	default:
		return a.operator(".to_json", a.to(e, schema.Text))
	}
}

func jsonArray(elements expr, separator string) expr {
	return template(schema.JSON, "'[' || list_aggregate(list_transform($1, lambda j: coalesce(j, 'null')), 'string_agg', "+
		quote(separator)+") || ']'", template(elements.typ, "list_transform([$1], lambda l: CASE WHEN len(l) = 0 THEN [''] ELSE l END)[1]", elements))
}

func (a *analyzer) jsonMember(key, value expr, separator string) expr {
	return template(schema.Text, "coalesce($1, error('a JSON key must not be null')) || "+quote(separator)+" || coalesce($2, 'null')",
		a.toJSON(a.to(key, schema.Text)), a.toJSON(value))
}

func buildObject(a *analyzer, c *call) expr {
	if len(c.args)%2 != 0 {
		failf(schema.InvalidArgument, "argument list must have even number of elements")
	}
	members := []string{"NULL"} // concat_ws skips it, and needs at least one
	for pair := range slices.Chunk(c.args, 2) {
		members = append(members, a.jsonMember(pair[0], pair[1], " : ").sql)
	}
	return expr{sql: "('{' || concat_ws(', ', " + strings.Join(members, ", ") + ") || '}')"}
}
