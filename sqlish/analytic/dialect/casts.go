package dialect

import "github.com/tidal-pg/tidal-pg/engine/schema"

// genericCast converts between two different types for which there is no "::" function, or refuses with CannotCast.
// The type of e is known. Implicit casts come here too, and so do, as texts, the unknown literals that depend on the
// time zone or the catalog.
func genericCast(_ *analyzer, e expr, to schema.Type) (expr, error) {
	return template(to, "CAST($1 AS "+DuckType(to)+")", e), nil
}

// applyModifiers gives e the modifiers of a cast, such as those of varchar(3) or numeric(10, 2).
func applyModifiers(_ *analyzer, e expr, _ []int) (expr, error) {
	return expr{}, schema.Errorf(schema.Unsupported, "modifiers of type %s are not supported", e.typ)
}
