package dialect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// jsonbComparisons go by value, so that 1.0 = 1 and 9 < 10.
func jsonbComparisons() []function {
	equality := func(operator string) function {
		f := inGo(operator+"(jsonb, jsonb) bool", func(args []schema.Value) (schema.Value, error) {
			return schema.NewBool((shortestJSON(args[0].Str()) == shortestJSON(args[1].Str())) == (operator == "=")), nil
		})
		// SELECT compares the two texts itself, so that a join can hash them.
		f.emit = func(a *analyzer, c *call) (expr, error) {
			return a.call(operator, a.operator(".shortest", c.args[0]), a.operator(".shortest", c.args[1]))
		}
		return f
	}
	order := func(operator string, orders ...int) function {
		return inGo(operator+"(jsonb, jsonb) bool", func(args []schema.Value) (schema.Value, error) {
			return schema.NewBool(slices.Contains(orders, compareDocuments(documentOf(args[0]), documentOf(args[1])))), nil
		})
	}
	return []function{
		textInGo(".shortest(jsonb) text", func(args []schema.Value) (string, error) { return shortestJSON(args[0].Str()), nil }),
		equality("="), equality("<>"), order("<", -1), order("<=", -1, 0), order(">", 1), order(">=", 0, 1),
	}
}

// shortestJSON drops the zeros that end the fractions of a jsonb. Two are equal if the rest is.
func shortestJSON(text string) string {
	if !strings.Contains(text, ".") {
		return text
	}
	out := make([]byte, 0, len(text))
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			out = append(out, c, text[i+1])
			i++
		case c == '.' && !quoted:
			end := len(text) - len(strings.TrimLeft(text[i+1:], "0123456789"))
			out = append(out, strings.TrimRight(text[i:end], ".0")...)
			i = end - 1
		default:
			out, quoted = append(out, c), quoted != (c == '"')
		}
	}
	return schema.View(out)
}

// kindOrder lists the kinds from the least up.
var kindOrder = []string{"null", "string", "number", "boolean", "array", "object"}

func compareDocuments(x, y pgfunc.JSON) int {
	// PostgreSQL holds a lone scalar as an array of one, which makes it greater than an empty array.
	isScalar := func(j pgfunc.JSON) bool { return j[0] != '[' && j[0] != '{' }
	switch {
	case x == "[]" && isScalar(y):
		return -1
	case y == "[]" && isScalar(x):
		return 1
	}
	return compareParts(x, y)
}

func compareParts(x, y pgfunc.JSON) int {
	switch kind := x.Kind(); {
	case x == y:
		return 0
	case kind != y.Kind():
		return cmp.Compare(slices.Index(kindOrder, kind), slices.Index(kindOrder, y.Kind()))
	case kind == "number":
		return compareNumbers(string(x), string(y))
	case kind != "array" && kind != "object":
		return strings.Compare(x.Text().Str(), y.Text().Str())
	}
	xs, ys := x.Members(), y.Members()
	if len(xs) != len(ys) {
		return cmp.Compare(len(xs), len(ys))
	}
	return slices.CompareFunc(xs, ys, func(a, b pgfunc.Member) int {
		if a.Key != b.Key {
			return strings.Compare(a.Key, b.Key)
		}
		return compareParts(a.Value, b.Value)
	})
}

// compareNumbers takes two that have no exponent and no leading zero.
func compareNumbers(x, y string) int {
	switch {
	case x[0] == '-' && y[0] == '-':
		return compareNumbers(y[1:], x[1:])
	case x[0] == '-' || y[0] == '-':
		return cmp.Compare(x[0], y[0])
	}
	xWhole, xFraction, _ := strings.Cut(x, ".")
	yWhole, yFraction, _ := strings.Cut(y, ".")
	return cmp.Or(cmp.Compare(len(xWhole), len(yWhole)), strings.Compare(xWhole, yWhole),
		strings.Compare(strings.TrimRight(xFraction, "0"), strings.TrimRight(yFraction, "0")))
}
