package dialect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// catalogFunctions returns the functions that describe the database, and the casts of the reg types. Functions of
// information_schema are listed under their bare names.
func catalogFunctions() []function {
	return slices.Concat(connectionFunctions(), definitionFunctions(), commentFunctions(), visibilityFunctions(),
		sizeFunctions(), privilegeFunctions(), referenceFunctions(), actionFunctions())
}

// goBody is the type of function.run.
type goBody = func(c *Context, args []schema.Value) (schema.Value, error)

const (
	utf8Encoding = "6"
	// expandedList numbers the elements of a list from 1.
	expandedList = "list_transform($1, lambda x, n: {'c0': x, 'c1': CAST(n AS INTEGER)})"
)

func connectionFunctions() []function {
	return []function{
		{signature: "current_database() name", sql: "${database}"},
		{signature: "current_schema() name", run: func(c *Context, _ []schema.Value) (schema.Value, error) {
			return schema.NewString(schema.Name, c.schemas()[0]), nil
		}},
		{signature: "current_schemas(bool) name[]", run: currentSchemas},
		{signature: "current_setting(text) text", run: currentSetting},
		{signature: "current_setting(text, bool) text", run: currentSetting},
		{signature: "set_config(text, text, bool) text", run: confirmSetting},
		{signature: "pg_backend_pid() int4", sql: "${pid}"},
		{signature: "hashtext(text) int4", run: func(_ *Context, args []schema.Value) (schema.Value, error) {
			return schema.NewInt(schema.Int4, int64(int32(hashText(args[0].Str(), 0)))), nil
		}},
		{signature: "hashtextextended(text, int8) int8", run: func(_ *Context, args []schema.Value) (schema.Value, error) {
			return schema.NewInt(schema.Int8, int64(hashText(args[0].Str(), uint64(args[1].Int())))), nil
		}},
		{signature: "pg_is_in_recovery() bool", run: func(c *Context, _ []schema.Value) (schema.Value, error) {
			standby, _ := c.Setting("in_hot_standby")
			return schema.NewBool(standby == "on"), nil
		}},
		{signature: "pg_client_encoding() name", run: func(c *Context, _ []schema.Value) (schema.Value, error) {
			encoding, _ := c.Setting("client_encoding")
			return schema.NewString(schema.Name, encoding), nil
		}},
		{signature: "getdatabaseencoding() name", sql: "'UTF8'"},
		{signature: "pg_encoding_to_char(int4) name", sql: "CASE WHEN $1 = " + utf8Encoding + " THEN 'UTF8' WHEN $1 IS NOT NULL THEN '' END"},
		{signature: "pg_char_to_encoding(name) int4", sql: "CASE WHEN upper($1) IN ('UTF8', 'UTF-8') THEN " + utf8Encoding + " WHEN $1 IS NOT NULL THEN -1 END"},
		// There are no temporary schemas.
		{signature: "pg_my_temp_schema() oid", sql: "CAST(0 AS UINTEGER)"},
		{signature: "pg_is_other_temp_schema(oid) bool", sql: "$1 <> $1"},
	}
}

func (c *Context) schemas() []string {
	if len(c.Path) == 0 {
		return []string{"public"}
	}
	return c.Path
}

func currentSchemas(c *Context, args []schema.Value) (schema.Value, error) {
	var names []schema.Value
	if args[0].Bool() && !slices.Contains(c.Path, "pg_catalog") {
		names = append(names, schema.NewString(schema.Name, "pg_catalog"))
	}
	for _, name := range c.schemas() {
		names = append(names, schema.NewString(schema.Name, name))
	}
	return schema.NewArray(schema.Name, names), nil
}

func currentSetting(c *Context, args []schema.Value) (schema.Value, error) {
	if value, ok := c.Setting(strings.ToLower(args[0].Str())); ok {
		return schema.NewText(value), nil
	}
	if len(args) > 1 && args[1].Bool() {
		return schema.Null(schema.Text), nil
	}
	return schema.Value{}, schema.Errorf(schema.UndefinedObject, `unrecognized configuration parameter "%s"`, args[0].Str())
}

// confirmSetting is set_config where it is no [Action], and so only accepts the value that a setting already has.
func confirmSetting(c *Context, args []schema.Value) (schema.Value, error) {
	if value, ok := c.Setting(strings.ToLower(args[0].Str())); ok && value == args[1].Str() {
		return schema.NewText(value), nil
	}
	return schema.Value{}, schema.Errorf(schema.Unsupported, `set_config cannot change "%s" here`, args[0].Str()).
		WithHint("Make the call a whole column of the outermost SELECT, or use SET.")
}

func definitionFunctions() []function {
	definition := func(o *Object, _ []schema.Value) string { return o.Definition }
	view := func(o *Object, _ []schema.Value) string {
		if o.Index {
			return ""
		}
		return o.Definition
	}
	arguments := func(c *Context, args []schema.Value) (schema.Value, error) {
		if o := c.Catalog.Object(FunctionClass, oidOf(args[0])); o != nil {
			return schema.NewText(o.Definition), nil
		}
		return schema.Null(schema.Text), nil
	}
	return slices.Concat([]function{
		{signature: "format_type(oid, int4) text", run: formatType, lax: true},
		{signature: "pg_get_userbyid(oid) name", run: roleName},
		// The catalog holds expressions as SQL already.
		{signature: "pg_get_expr(text, oid) text", sql: "$1"},
		{signature: "pg_get_expr(text, oid, bool) text", sql: "$1"},
		{signature: "pg_get_indexdef(oid) text", run: describe(RelationClass, indexDefinition)},
		{signature: "pg_get_indexdef(oid, int4, bool) text", run: describe(RelationClass, indexDefinition)},
		{signature: "pg_get_constraintdef(oid) text", run: describe(ConstraintClass, definition)},
		{signature: "pg_get_constraintdef(oid, bool) text", run: describe(ConstraintClass, definition)},
		{signature: "pg_get_viewdef(oid) text", run: describe(RelationClass, view)},
		{signature: "pg_get_viewdef(oid, bool) text", run: describe(RelationClass, view)},
		{signature: "pg_get_viewdef(oid, int4) text", run: describe(RelationClass, view)},
		{signature: "pg_get_viewdef(text) text", run: describe(RelationClass, view)},
		{signature: "pg_get_viewdef(text, bool) text", run: describe(RelationClass, view)},
		{signature: "pg_get_function_arguments(oid) text", run: arguments},
		{signature: "pg_get_function_identity_arguments(oid) text", run: arguments},
		{signature: "pg_get_function_result(oid) text", run: describe(FunctionClass, func(o *Object, _ []schema.Value) string { return o.Result })},
		{signature: "pg_get_serial_sequence(text, text) text", run: serialSequence},
		{signature: "pg_relation_is_publishable(regclass) bool", sql: "$1 <> $1"},
		{signature: "pg_partition_ancestors(regclass) setof regclass", sql: "CAST([] AS UINTEGER[])"},
		{signature: "pg_tablespace_location(oid) text", sql: "CASE WHEN $1 IS NOT NULL THEN '' END"},
		{signature: "pg_get_keywords() setof (word text, catcode char, barelabel bool, catdesc text, baredesc text)", emit: keywordList},
		{signature: "_pg_expandarray(anyarray) setof (x anyelement, n int4)", sql: expandedList},
		// There are no domains, so a column's own type is the true one.
		composed("_pg_truetypid(any, any) oid", attributeField("atttypid")),
		composed("_pg_truetypmod(any, any) int4", attributeField("atttypmod")),
		{signature: "_pg_char_octet_length(oid, int4) int4", sql: "CASE WHEN $1 IN (25, 1042, 1043) THEN CASE WHEN $2 = -1 THEN 1073741824 WHEN $1 <> 25 THEN 4 * ($2 - 4) END END"},
		{signature: "_pg_numeric_precision_radix(oid, int4) int4", sql: "CASE WHEN $1 IN (20, 21, 23, 700, 701) THEN 2 WHEN $1 = 1700 THEN 10 END"},
		{signature: "_pg_char_max_length(oid, int4) int4", sql: "CASE WHEN $1 IN (1042, 1043) AND $2 <> -1 THEN $2 - 4 END"},
		{signature: "_pg_numeric_precision(oid, int4) int4", sql: "CASE $1 WHEN 21 THEN 16 WHEN 23 THEN 32 WHEN 20 THEN 64 WHEN 700 THEN 24 WHEN 701 THEN 53 END"},
		{signature: "_pg_numeric_scale(oid, int4) int4", sql: "CASE WHEN $1 IN (20, 21, 23) THEN 0 END"},
		{signature: "_pg_datetime_precision(oid, int4) int4", sql: "CASE WHEN $1 = 1082 THEN 0 WHEN $1 IN (1083, 1114, 1184, 1186) THEN 6 END"},
	}, absentFunctions(
		"pg_get_triggerdef(oid)", "pg_get_triggerdef(oid, bool)", "pg_get_ruledef(oid)", "pg_get_ruledef(oid, bool)",
		"pg_get_partkeydef(oid)", "pg_get_partition_constraintdef(oid)", "pg_get_statisticsobjdef(oid)",
		"pg_get_statisticsobjdef_columns(oid)", "pg_get_functiondef(oid)", "pg_get_function_sqlbody(oid)",
	))
}

func serialSequence(c *Context, args []schema.Value) (schema.Value, error) {
	o, err := objectOf(c, RelationClass, args[0])
	if err != nil {
		return schema.Value{}, err
	}
	for _, column := range o.Columns {
		if column.Name == args[1].Str() {
			return textOrNull(column.Sequence), nil
		}
	}
	return schema.Value{}, schema.Errorf(schema.UndefinedColumn, `column "%s" of relation "%s" does not exist`, args[1].Str(), o.Name)
}

// attributeField returns a function that gives one field of its first argument, a row of pg_attribute.
func attributeField(name string) func(*analyzer, *call) expr {
	return func(_ *analyzer, c *call) expr {
		i := slices.IndexFunc(c.args[0].fields, func(f field) bool { return f.name == name })
		if i < 0 {
			fail(undefinedCall(c.name, c.args))
		}
		return c.args[0].fields[i].expr
	}
}

// absentFunctions describe kinds of object that this server does not have. As in PostgreSQL, the definition of
// something that does not exist is NULL.
func absentFunctions(calls ...string) []function {
	list := make([]function, len(calls))
	for i, call := range calls {
		list[i] = function{signature: call + " text", sql: "CAST(NULL AS VARCHAR)"}
	}
	return list
}

// describe returns a function of the object that its first argument names. An unknown OID or an empty answer is NULL.
func describe(class Class, answer func(o *Object, rest []schema.Value) string) goBody {
	return func(c *Context, args []schema.Value) (schema.Value, error) {
		o, err := objectOf(c, class, args[0])
		if o == nil {
			return schema.Null(schema.Text), err
		}
		return textOrNull(answer(o, args[1:])), nil
	}
}

func textOrNull(s string) schema.Value {
	if s == "" {
		return schema.Null(schema.Text)
	}
	return schema.NewText(s)
}

func indexDefinition(o *Object, rest []schema.Value) string {
	switch {
	case !o.Index:
		return ""
	case len(rest) > 0 && rest[0].Int() != 0:
		if column := o.column(rest[0].Int()); column != nil {
			return QuoteIdentifier(column.Name)
		}
		return ""
	case len(rest) > 0 && rest[1].Bool():
		return o.PrettyDefinition
	default:
		return o.Definition
	}
}

// column returns the column with a number, which counts from 1, or nil.
func (o *Object) column(number int64) *ObjectColumn {
	if number < 1 || number > int64(len(o.Columns)) {
		return nil
	}
	return &o.Columns[number-1]
}

func formatType(c *Context, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() {
		return schema.Null(schema.Text), nil
	}
	modifier := -1
	if !args[1].IsNull() {
		modifier = int(args[1].Int())
	}
	return schema.NewText(c.Catalog.FormatType(oidOf(args[0]), modifier)), nil
}

func roleName(c *Context, args []schema.Value) (schema.Value, error) {
	if o := c.Catalog.Object(RoleClass, oidOf(args[0])); o != nil {
		return schema.NewString(schema.Name, o.Name), nil
	}
	return schema.NewString(schema.Name, fmt.Sprintf("unknown (OID=%d)", args[0].Int())), nil
}

func commentFunctions() []function {
	comment := func(o *Object, _ []schema.Value) string { return o.Comment }
	inClass := func(c *Context, args []schema.Value) (schema.Value, error) {
		list := c.Catalog.Find(RelationClass, "pg_catalog", args[1].Str())
		if list == nil {
			return schema.Null(schema.Text), nil
		}
		return describe(Class(list.OID), comment)(c, args)
	}
	return []function{
		{signature: "obj_description(oid, name) text", run: inClass},
		{signature: "shobj_description(oid, name) text", run: inClass},
		{signature: "obj_description(oid) text", run: func(c *Context, args []schema.Value) (schema.Value, error) {
			oid := oidOf(args[0])
			return textOrNull(cmp.Or(c.Catalog.Object(RelationClass, oid), c.Catalog.Object(SchemaClass, oid), &Object{}).Comment), nil
		}},
		{signature: "col_description(oid, int4) text", run: describe(RelationClass, func(o *Object, rest []schema.Value) string {
			if rest[0].Int() == 0 {
				return o.Comment
			}
			return cmp.Or(o.column(rest[0].Int()), &ObjectColumn{}).Comment
		})},
	}
}

func visibilityFunctions() []function {
	var list []function
	classes := map[string]Class{"table": RelationClass, "type": TypeClass, "function": FunctionClass, "collation": CollationClass}
	for _, noun := range slices.Sorted(maps.Keys(classes)) {
		list = append(list, function{
			signature: "pg_" + noun + "_is_visible(oid) bool",
			run: func(c *Context, args []schema.Value) (schema.Value, error) {
				if o := c.Catalog.Object(classes[noun], oidOf(args[0])); o != nil {
					return schema.NewBool(o.Visible), nil
				}
				return schema.Null(schema.Bool), nil
			},
		})
	}
	// Whatever there is of these kinds is in pg_catalog.
	for _, noun := range []string{"operator", "opclass", "opfamily", "conversion", "statistics_obj", "ts_config", "ts_dict", "ts_parser", "ts_template"} {
		list = append(list, function{signature: "pg_" + noun + "_is_visible(oid) bool", sql: "$1 = $1"})
	}
	return list
}

// sizeFunctions give NULL for every size, which tools show as a blank: tables share their files, and so have none.
func sizeFunctions() []function {
	list := []function{{signature: "pg_size_pretty(int8) text", run: prettySize}}
	for _, call := range []string{
		"pg_relation_size(regclass)", "pg_relation_size(regclass, text)", "pg_table_size(regclass)", "pg_indexes_size(regclass)",
		"pg_total_relation_size(regclass)", "pg_database_size(name)", "pg_database_size(oid)", "pg_tablespace_size(name)",
		"pg_tablespace_size(oid)",
	} {
		list = append(list, function{signature: call + " int8", sql: "CAST(NULL AS BIGINT)"})
	}
	return append(list,
		function{signature: "pg_size_pretty(numeric) text", emit: func(a *analyzer, c *call) (expr, error) {
			bytes, err := a.cast(c.args[0], schema.Int8)
			if err != nil {
				return expr{}, err
			}
			return a.call("pg_size_pretty", bytes)
		}},
		function{signature: "pg_stat_get_numscans(oid) int8", sql: "CAST(NULL AS BIGINT)"})
}

// prettySize uses the first unit in which the size rounds to less than 10,240.
func prettySize(_ *Context, args []schema.Value) (schema.Value, error) {
	const step, limit = 1024, 10 * 1024
	size, unit := args[0].Int(), "bytes"
	halves := size / (step / 2)
	for _, larger := range []string{"kB", "MB", "GB", "TB", "PB"} {
		if size > -limit && size < limit {
			break
		}
		size, unit = halves/2+halves%2, larger
		halves /= step
	}
	return schema.NewText(fmt.Sprintf("%d %s", size, unit)), nil
}
