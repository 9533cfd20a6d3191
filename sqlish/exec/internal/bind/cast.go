package bind

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// secondPlaces is how many places of a second a time has.
const secondPlaces = 6

// cast also takes json and numeric, which no column can have.
func (t *Translator) cast(tree *sqlish.Cast) *expr.Node {
	written := tree.Type
	switch {
	case written.Name == "json":
		written.Name = "jsonb"
	case written.Name == "numeric" && !written.Array:
		return t.numeric(tree)
	case written.Name == "numeric" && written.Modifiers == nil:
		written.Name = "float8"
	}
	to, length, err := ResolveType(written)
	if err != nil {
		return t.fail(err)
	}
	cast := expr.Cast(t.Node(tree.Operand), to, length)
	if places := written.Modifiers; to.IsTime() && len(places) == 1 && places[0] >= 0 && places[0] < secondPlaces {
		rounded := functions.Call(expr.OpRoundTime, cast, expr.Const(schema.NewInt(schema.Int4, int64(places[0]))))
		return expr.Cast(rounded, to, length) // which names the result
	}
	return cast
}

func (t *Translator) numeric(tree *sqlish.Cast) *expr.Node {
	number := expr.Cast(t.Node(tree.Operand), schema.Numeric, 0)
	modifiers := tree.Type.Modifiers
	if modifiers == nil {
		return number
	}
	if len(modifiers) > 2 {
		return t.fail(fault.Errorf(tree.Type.Offset, schema.InvalidArgument, "invalid NUMERIC type modifier"))
	}
	modifier := func(n int) *expr.Node { return expr.Const(schema.NewInt(schema.Int4, int64(n))) }
	scale := 0
	if len(modifiers) == 2 {
		scale = modifiers[1]
	}
	return expr.Call(expr.OpFitNumeric, number, modifier(modifiers[0]), modifier(scale))
}
