package dialect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// function is one overload of a function, operator or cast. It sets one of sql, emit and run, or sets run as well for
// [Resolve] alone.
type function struct {
	// signature is PostgreSQL's, with the names of pg_type:
	//
	//	substr(text, int4, int4) text
	//	concat(variadic any) text
	//	+(date, int4) date                          an operator; one argument makes it a prefix
	//	::(text) regclass                           a cast, tried before genericCast
	//	aggregate count() int8                      count(*)
	//	window rank() int8
	//	ordered percentile_cont(float8, float8) float8   the last argument is that of WITHIN GROUP
	//	unnest(anyarray) setof anyelement           its text is a LIST, which the analyzer unnests
	//	jsonb_each(jsonb) setof (key text, value jsonb)  a LIST of STRUCT(c0, c1)
	//
	// Besides real types and their arrays (text[]) there are any, which takes an argument as it is (an unknown one
	// as text, and a row with its fields), and anyelement, anynonarray and anyarray, which are all brought to one
	// element type. Comparisons, LIKE (~~ ~~* !~~ !~~*) and SQL's special syntax (extract, btrim, position,
	// timezone, like_escape, similar_to_escape) arrive under the names that PostgreSQL's parser gives them.
	signature string
	// sql is a template: $1 to $9 are arguments, $* all of them with commas between, and ${now} and the like are
	// the values of [Bindings.Session]. The result is put in brackets, and must be of the result's [DuckType].
	// An aggregate or window call is written with «» for its brackets, as in CAST(sum«$1» AS BIGINT); DISTINCT,
	// ORDER BY, FILTER and OVER are added to each.
	sql string
	// emit writes the call when a template cannot. A result without a type gets the signature's.
	emit func(a *analyzer, c *call) (expr, error)
	// run makes the function a [GoFunction]. Its signature has only real types and is not variadic.
	run func(c *Context, args []schema.Value) (schema.Value, error)
	// lax has run called with NULL arguments too.
	lax bool
	// aliasOf is the function that emit calls, with defaults after the arguments, if that is all it does.
	aliasOf  string
	defaults []schema.Value
}

// call is a use of a function, with arguments already converted to the types that it takes.
type call struct {
	name   string
	args   []expr
	result schema.Type
	// distinct, order and suffix are the clauses of an aggregate or window call.
	distinct, order, suffix string
	// filter is the condition of FILTER, or empty. It does not apply to the direct arguments, which come first.
	filter string
	direct int
	// within is the direction of WITHIN GROUP.
	within string
	// scales are those of the numerics that anyelement stands for.
	scales scales
}

// filtered returns the text of an aggregate's argument. DuckDB computes one even for the rows that FILTER drops.
func (c *call) filtered(e expr) string {
	if c.filter == "" || e.constant || e.param > 0 || e.column != nil {
		return e.sql
	}
	return "(CASE WHEN " + c.filter + " THEN " + e.sql + " END)"
}

// expand fills in a template of the kind that function.sql describes.
func (c *call) expand(template string) string {
	var out strings.Builder
	for i := 0; i < len(template); i++ {
		rest := template[i:]
		switch {
		case strings.HasPrefix(rest, "«"):
			out.WriteString("(" + c.distinct)
			i += len("«") - 1
		case strings.HasPrefix(rest, "»"):
			out.WriteString(c.order + ")" + c.suffix)
			i += len("»") - 1
		case strings.HasPrefix(rest, "$*"):
			out.WriteString(joinSQL(c.args))
			i++
		case strings.HasPrefix(rest, "${"):
			end := strings.IndexByte(rest, '}')
			out.WriteString(connectionValue(rest[2:end]))
			i += end
		case len(rest) > 1 && rest[0] == '$' && rest[1] >= '1' && rest[1] <= '9':
			if n := int(rest[1] - '1'); n < c.direct {
				out.WriteString(c.args[n].sql)
			} else {
				out.WriteString(c.filtered(c.args[n]))
			}
			i++
		default:
			out.WriteByte(rest[0])
		}
	}
	return "(" + out.String() + ")"
}

// template returns an expression of type t, made from a template of the kind that function.sql describes.
func template(t schema.Type, text string, args ...expr) expr {
	c := call{args: args}
	return expr{sql: c.expand(text), typ: t}
}

func joinSQL(list []expr) string {
	parts := make([]string, len(list))
	for i, e := range list {
		parts[i] = e.sql
	}
	return strings.Join(parts, ", ")
}

// The pseudo-types of signatures. They never leave the resolution of a call.
const (
	anyType schema.Type = 0x7f - iota
	anyElement
	anyNonArray
	anyArray
)

type functionKind uint8

const (
	scalarKind functionKind = iota
	aggregateKind
	windowKind
	orderedKind
)

// overload is a function with its signature parsed.
type overload struct {
	function
	name     string
	kind     functionKind
	args     []schema.Type
	variadic bool
	set      bool
	result   schema.Type
	// record holds the result's fields, if it has any.
	record []Column
	goName string
}

var index struct {
	once        sync.Once
	byName      map[string][]*overload
	goFunctions []GoFunction
}

// overloads returns the functions, operators or casts of one name.
func overloads(name string) []*overload {
	index.once.Do(buildIndex)
	return index.byName[name]
}

// GoFunctions returns the functions that must be registered with DuckDB.
func GoFunctions() []GoFunction {
	index.once.Do(buildIndex)
	return slices.Clone(index.goFunctions)
}

// goPrefix starts the name of each [GoFunction].
const goPrefix = "go_"

func buildIndex() {
	index.byName = map[string][]*overload{}
	for _, f := range slices.Concat(libraryFunctions(), catalogFunctions()) {
		o := parseSignature(f)
		if f.run != nil {
			o.goName = goPrefix + strconv.Itoa(len(index.goFunctions))
			g := GoFunction{Name: o.goName, Args: o.args, Result: o.result, Call: f.run, Strict: !f.lax}
			index.goFunctions = append(index.goFunctions, g)
		}
		index.byName[o.name] = append(index.byName[o.name], o)
	}
}

func parseSignature(f function) *overload {
	o := &overload{function: f}
	head, rest, _ := strings.Cut(f.signature, "(")
	o.name = head
	if kind, name, ok := strings.Cut(head, " "); ok {
		o.name = name
		o.kind = map[string]functionKind{"aggregate": aggregateKind, "window": windowKind, "ordered": orderedKind}[kind]
	}
	args, result, _ := strings.Cut(rest, ") ")
	for arg := range strings.SplitSeq(args, ", ") {
		if arg != "" {
			arg, o.variadic = strings.CutPrefix(arg, "variadic ")
			o.args = append(o.args, signatureType(arg))
		}
	}
	result, o.set = strings.CutPrefix(result, "setof ")
	if !strings.HasPrefix(result, "(") {
		o.result = signatureType(result)
		return o
	}
	for part := range strings.SplitSeq(strings.Trim(result, "()"), ", ") {
		name, typ, _ := strings.Cut(part, " ")
		o.record = append(o.record, Column{Name: name, Type: signatureType(typ)})
	}
	return o
}

func signatureType(name string) schema.Type {
	if element, ok := strings.CutSuffix(name, "[]"); ok {
		return schema.ArrayOf(signatureType(element))
	}
	if i := slices.Index([]string{"any", "anyelement", "anynonarray", "anyarray"}, name); i >= 0 {
		return anyType - schema.Type(i)
	}
	t, ok := typesByName[name]
	if !ok {
		panic(fmt.Sprintf("a signature names the unknown type %q", name))
	}
	return t
}
