package dialect

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// DuckDB plans slowly for each element of a list, and then walks an array once for each row. So a long list of constants
// or parameters stays in Go, as a hash set that the query asks about one value at a time.

const (
	// shortElements is the most that a list can have and still be given to DuckDB.
	shortElements = 32
	// memberBytes is about what a set allocates for each element.
	memberBytes = 80
)

// listFunctions take the number of a list.
func listFunctions() []function {
	return append(
		forTypes("bool int8 float8 text uuid date timestamp timestamptz", function{signature: ".place(int4, T) int8", run: place}),
		function{signature: ".members(int4) int8", run: members})
}

// askedAs returns the type in which a set of t is asked about a value, if there can be such a set.
func askedAs(t schema.Type) (schema.Type, bool) {
	switch {
	case exactly("=", t, t) != nil:
		return t, false
	case t.IsInteger():
		return schema.Int8, true
	case t == schema.Float4 || t == schema.Float8:
		return schema.Float8, true
	case t == schema.Text || t == schema.Varchar:
		return schema.Text, true
	default:
		return t, t == schema.Bool || t == schema.UUID || t.IsTime()
	}
}

// longList is the part of a query that asks a set.
type longList struct {
	number expr
	asked  schema.Type
	// param is an array parameter that may turn out to be short, or zero.
	param int
}

// longList returns the set for an array whose elements are compared as t, if the array can be one and may be long.
func (a *analyzer) longList(array expr, t schema.Type) (list longList, ok bool) {
	if list.asked, ok = askedAs(t); !ok {
		return list, false
	}
	var operands []Operand
	switch {
	case !array.typ.IsArray() || !sameValues(array.typ.Element(), t):
	case array.param > 0:
		operands, list.param = []Operand{{Param: array.param}}, array.param
	case array.constant && isLong(array.value):
		operands = []Operand{{Value: array.value}}
	case len(array.elements) > shortElements:
		operands = operandsOf(array.elements)
	}
	if operands == nil {
		return list, false
	}
	// Equal expressions must have equal text, for GROUP BY to find them.
	number, known := a.listNumbers[array.sql]
	if !known {
		number = len(a.lists)
		a.lists, a.listNumbers[array.sql] = append(a.lists, operands), number
	}
	list.number = expr{sql: hole(listHole, strconv.Itoa(number)), typ: schema.Int4}
	return list, true
}

// among is x = ANY(list).
func (a *analyzer) among(x expr, list longList) expr {
	return template(schema.Bool, "$1 > 0", a.place(x, list))
}

func (a *analyzer) place(x expr, list longList) expr {
	return a.operator(".place", list.number, a.to(x, list.asked))
}

// orShort returns long, which asks the set, or what short gives for an execution whose parameter is short.
func (list longList) orShort(long expr, short func() expr) expr {
	if list.param == 0 {
		return long
	}
	either := func(usual string) string {
		return hole(ifLongHole, strconv.Itoa(list.param)) + long.sql + hole(elseHole, "") + usual + hole(endHole, "")
	}
	usual := short()
	return expr{sql: either(usual.sql), filter: either(usual.filterSQL()), typ: schema.Bool}
}

// arrayTest returns an operator on two arrays. When one is a long list, the other's elements are looked up in it: by
// the template inFirst or inSecond, in which $1 is the other array, $2 its element, $3 the [place] of that,
// and $4 the number of the list's members.
func arrayTest(signature, usual, inFirst, inSecond string) function {
	return composed(signature, func(a *analyzer, c *call) expr {
		test := func() expr { return c.fill(usual) }
		for i, sql := range []string{inFirst, inSecond} {
			element := expr{sql: "member", typ: c.args[i].typ.Element()}
			if list, ok := a.longList(c.args[i], element.typ); ok {
				long := template(schema.Bool, sql, c.args[1-i], element, a.place(element, list), a.operator(".members", list.number))
				short := test
				test = func() expr { return list.orShort(long, short) }
			}
		}
		return test()
	})
}

func isLong(array schema.Value) bool {
	if array.IsNull() || !array.Type().IsArray() {
		return false
	}
	n := 0
	for range array.Elements() {
		if n++; n > shortElements {
			return true
		}
	}
	return false
}

func countElements(v schema.Value) (n int) {
	if !v.Type().IsArray() {
		return 1
	}
	for range v.Elements() {
		n++
	}
	return n
}

// hasExtremes reports whether [extremes] can stand for an array of some element that is compared as t.
func hasExtremes(element, t schema.Type) bool {
	_, ordered := askedAs(element)
	return ordered && (t == element || !t.IsTime()) && exactly("<", t, t) == nil
}

// extremes returns a long array's least and greatest elements, and a NULL if it has one. Only = ANY and <> ALL can tell
// that from the whole.
func extremes(array schema.Value) schema.Value {
	if !isLong(array) {
		return array
	}
	var ends, null []schema.Value
	for v := range array.Elements() {
		switch {
		case v.IsNull():
			null = append(null[:0], v)
		case ends == nil:
			ends = []schema.Value{v, v}
		case schema.Compare(v, ends[0]) < 0:
			ends[0] = v
		case schema.Compare(v, ends[1]) > 0:
			ends[1] = v
		}
	}
	return schema.NewArray(array.Type().Element(), slices.Concat(ends, null))
}

// set holds a list's values during one execution.
type set struct {
	// members gives each a place of its own, from 1.
	members map[member]int64
	added   int64
	hasNull bool
}

// member is the same for values that are equal.
type member struct {
	number int64
	text   string
}

func memberOf(v schema.Value) member {
	switch {
	case v.Type().Form() != schema.FloatForm:
		return member{number: v.Int(), text: v.Str()}
	case math.IsNaN(v.Float()):
		return member{text: "NaN"}
	case v.Float() == 0: // or -0
		return member{}
	default:
		return member{number: v.Int()}
	}
}

func newSet(ctx context.Context, operands []Operand, args []schema.Value, account *engine.Account) (*set, error) {
	values, n := make([]schema.Value, len(operands)), 0
	for i, o := range operands {
		values[i] = o.value(args)
		n += countElements(values[i])
	}
	if err := account.Take(n * memberBytes); err != nil {
		return nil, err
	}
	s := &set{members: make(map[member]int64, n)}
	for _, v := range values {
		if !v.Type().IsArray() {
			s.add(v)
			continue
		}
		for element := range v.Elements() {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			s.add(element)
		}
	}
	return s, nil
}

func (s *set) add(v schema.Value) {
	if v.IsNull() {
		s.hasNull = true
	} else {
		s.added++
		s.members[memberOf(v)] = s.added
	}
}

// place is 0 for a value that is not in the list, or NULL if the list has one.
func place(c *Context, args []schema.Value) (schema.Value, error) {
	s := c.sets[args[0].Int()]
	found := s.members[memberOf(args[1])]
	if found == 0 && s.hasNull {
		return schema.Null(schema.Int8), nil
	}
	return schema.NewInt(schema.Int8, found), nil
}

// members counts a NULL too, so that no array is found to hold all of a list that has one.
func members(c *Context, args []schema.Value) (schema.Value, error) {
	s := c.sets[args[0].Int()]
	n := int64(len(s.members))
	if s.hasNull {
		n++
	}
	return schema.NewInt(schema.Int8, n), nil
}
