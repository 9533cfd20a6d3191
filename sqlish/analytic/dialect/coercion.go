package dialect

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// category is a family of types that can be brought together. Each type outside the named ones is its own.
type category int

const (
	numberCategory category = -1 - iota
	stringCategory
	timeCategory
	arrayCategory
)

// numberLadder lists the number types so that each converts implicitly to those after it.
var numberLadder = []schema.Type{schema.Int2, schema.Int4, schema.Int8, schema.Numeric, schema.Float4, schema.Float8}

func isReg(t schema.Type) bool { return t.IsOID() && t != schema.OID }

// elementOf returns the type of the elements of an array or of one of the catalog's vectors.
func elementOf(t schema.Type) (schema.Type, bool) {
	if element, ok := t.VectorElement(); ok {
		return element, true
	}
	return t.Element(), t.IsArray()
}

func categoryOf(t schema.Type) category {
	_, isArray := elementOf(t)
	switch {
	case isArray:
		return arrayCategory
	case slices.Contains(numberLadder, t) || t.IsOID():
		return numberCategory
	case t == schema.Text || t == schema.Varchar || t == schema.BPChar || t == schema.Name || t == schema.Char:
		return stringCategory
	case t.IsTime():
		return timeCategory
	default:
		return category(t)
	}
}

func preferred(t schema.Type) bool {
	return t == schema.Float8 || t == schema.OID || t == schema.Text || t == schema.Timestamptz
}

// implicit reports whether PostgreSQL converts between two known types without being asked.
func implicit(from, to schema.Type) bool {
	switch {
	case from == to:
		return true
	case to.IsArray():
		element, ok := elementOf(from)
		return ok && implicit(element, to.Element())
	case to.IsOID():
		return from.IsInteger() || from == schema.OID || to == schema.OID && isReg(from) ||
			to == schema.RegClass && (from == schema.Text || from == schema.Varchar)
	case from == schema.Name || from == schema.Char:
		return to == schema.Text
	case categoryOf(from) == stringCategory:
		return categoryOf(to) == stringCategory && to != schema.Char
	case from.IsTime():
		return to.IsTime() && from.Info().Rank < to.Info().Rank
	default:
		rank := slices.Index(numberLadder, from)
		return rank >= 0 && rank < slices.Index(numberLadder, to) || from == schema.TimeOfDay && to == schema.Interval
	}
}

// commonType returns the type that values of the given types are brought to in a UNION or CASE. If there is none, it
// returns two that conflict; otherwise conflict is Unknown.
func commonType(types []schema.Type) (common, conflict schema.Type) {
	for _, t := range types {
		switch {
		case t == schema.Unknown || t == common:
		case common == schema.Unknown:
			common = t
		case categoryOf(t) != categoryOf(common):
			return common, t
		case !preferred(common) && implicit(common, t) && !implicit(t, common):
			common = t
		}
	}
	for _, t := range types {
		if t != schema.Unknown && !implicit(t, common) {
			return common, t
		}
	}
	if common == schema.Unknown {
		common = schema.Text
	}
	return common, schema.Unknown
}

func typesOf(list []expr) []schema.Type {
	types := make([]schema.Type, len(list))
	for i, e := range list {
		types[i] = e.typ
	}
	return types
}

// unify converts expressions to their common type.
func (a *analyzer) unify(construct string, list []expr) []expr {
	if slices.ContainsFunc(list, func(e expr) bool { return e.fields != nil }) {
		refuse("a row in " + construct)
	}
	common, conflict := commonType(typesOf(list))
	if conflict != schema.Unknown {
		failf(schema.TypeMismatch, "%s types %s and %s cannot be matched", construct, common, conflict)
	}
	out := make([]expr, len(list))
	for i, e := range list {
		out[i] = a.to(e, common)
	}
	if common.Element() == schema.Numeric {
		align(out)
	}
	return out
}

// oneOf returns the expression, written as sql, whose value is that of one of some unified ones.
func oneOf(sql string, list []expr) expr {
	e := expr{sql: sql, typ: list[0].typ, length: list[0].length, scales: list[0].scales}
	if slices.ContainsFunc(list, func(other expr) bool { return other.length != e.length }) {
		e.length = 0
	}
	return e
}

// firstOf is [oneOf] for the first of the results whose test holds. The last result has no test.
func firstOf(sql string, tests, results []expr) expr {
	e := oneOf(sql, results)
	if e.typ != schema.Numeric {
		return e
	}
	return numeric(e, e.scales, chosenDigits(tests, results), results)
}

// settle makes text of an expression that has met no type.
func (a *analyzer) settle(e expr) expr {
	if e.untyped() {
		return a.to(e, schema.Text)
	}
	return e
}

func (a *analyzer) to(e expr, t schema.Type) expr { return must(a.cast(e, t)) }

// cast converts e as e::to does. It settles unknown literals and parameters, then tries the "::" functions, then
// genericCast.
func (a *analyzer) cast(e expr, to schema.Type) (expr, error) {
	switch {
	case e.fields != nil:
		return expr{}, schema.Errorf(schema.Unsupported, "casting a row to %s is not supported", to)
	case e.typ == to:
		return e, nil
	case e.typ == schema.Unknown && e.param > 0:
		if a.params[e.param-1] == schema.Unknown {
			a.params[e.param-1] = to
		}
		e.typ = a.params[e.param-1]
		return a.cast(e, to)
	case e.typ == schema.Unknown:
		out, err := a.readLiteral(e.value, to)
		return out, schema.At(err, e.position)
	}
	if v, ok := foldCast(e, to); ok {
		return constantOf(v), nil
	}
	if e.constant && e.typ == schema.Numeric && to == schema.Float8 {
		return expr{}, to.OutOfRange() // DuckDB would make it infinite, or zero
	}
	out, err := a.convert(e, to)
	if sameValues(e.typ, to) || e.typ.IsArray() && to.IsArray() && sameValues(e.typ.Element(), to.Element()) {
		out.column = e.column
		out.param = e.param
	}
	return out, err
}

func (a *analyzer) convert(e expr, to schema.Type) (expr, error) {
	for _, o := range overloads("::") {
		if o.args[0] == e.typ && o.result == to {
			return a.emitCall(o, &call{name: o.name, args: []expr{e}, result: to})
		}
	}
	element, isArray := elementOf(e.typ)
	switch {
	case e.typ.IsOID() && to.IsOID(), isArray && to == schema.ArrayOf(element):
		return expr{sql: e.sql, typ: to}, nil
	case isArray && to.IsArray() && (isReg(element) || isReg(to.Element()) || !e.typ.IsArray()):
		variable := a.newName("v")
		each, err := a.cast(expr{sql: variable, typ: element}, to.Element())
		return template(to, "list_transform($1, lambda "+variable+": $2)", e, each), err
	case isReg(to) && e.typ != schema.Text && categoryOf(e.typ) == stringCategory,
		isReg(e.typ) && to != schema.Text && categoryOf(to) == stringCategory:
		text, err := a.cast(e, schema.Text)
		if err != nil {
			return expr{}, err
		}
		return a.cast(text, to)
	default:
		return genericCast(a, e, to)
	}
}

// foldCast converts a constant now, where its text means the same in the other type.
func foldCast(e expr, to schema.Type) (schema.Value, bool) {
	widens := e.typ.IsInteger() && categoryOf(to) == numberCategory && !isReg(to) ||
		e.typ == schema.Numeric && (to == schema.Float4 || to == schema.Float8) || sameValues(e.typ, to)
	if !e.constant || !widens {
		return schema.Value{}, false
	}
	if e.value.IsNull() {
		return schema.Null(to), true
	}
	v, err := schema.Parse(to, e.value.String(), nil)
	return v, err == nil
}

// otherZone tells the literals that depend on the connection's zone from those that do not.
var otherZone = time.FixedZone("", int(time.Hour/time.Second))

// parseValue is [schema.Parse], but tells an interval's days from its hours.
func parseValue(t schema.Type, text string, zone *time.Location) (schema.Value, error) {
	if t == schema.Interval {
		return schema.ParseInterval(text)
	}
	return schema.Parse(t, text, zone)
}

// readLiteral gives an unknown literal a type.
func (a *analyzer) readLiteral(literal schema.Value, to schema.Type) (expr, error) {
	if literal.IsNull() {
		return constantOf(schema.Null(to)), nil
	}
	text := literal.Str()
	if isReg(to) {
		return a.cast(constantOf(literal), to)
	}
	if isReg(to.Element()) {
		names, err := a.readLiteral(literal, schema.TextArray)
		if err != nil {
			return expr{}, err
		}
		return a.cast(names, to)
	}
	if e, ok := a.relativeTime(text, to); ok {
		return e, nil
	}
	v, err := parseValue(to, text, nil)
	if err != nil {
		return expr{}, err
	}
	if to.IsArray() {
		if err := checkLowerBound(text); err != nil {
			return expr{}, err
		}
	}
	if to == schema.ArrayOf(schema.Interval) { // whose value holds neither months nor days
		return a.convert(constantOf(literal), to)
	}
	if to.Element().IsTime() {
		if elsewhere, _ := schema.Parse(to, text, otherZone); elsewhere != v {
			e, err := a.convert(constantOf(literal), to)
			e.moment = &moment{start: &Operand{Value: v}, local: true}
			return e, err
		}
	}
	return constantOf(v), nil
}

// relativeTime reads the words for times that depend on when the query runs.
func (a *analyzer) relativeTime(text string, to schema.Type) (expr, bool) {
	if !to.IsTime() {
		return expr{}, false
	}
	now := expr{sql: connectionValue("now"), typ: schema.Timestamptz}
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "now" {
		return a.to(now, to), true
	}
	day := slices.Index([]string{"yesterday", "today", "tomorrow"}, word)
	if day < 0 {
		return expr{}, false
	}
	return a.to(template(schema.Date, "$1 + "+strconv.Itoa(day)+" - 1", a.to(now, schema.Date)), to), true
}
