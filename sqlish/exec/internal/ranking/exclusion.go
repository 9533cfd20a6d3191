package ranking

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
)

// exclusion is a bound EXCLUDE: operands that each give a key or an array of keys.
type exclusion []bind.Operand

func (r *Statement) bindExclusion(tree sqlish.Expr, key schema.Type) (exclusion, error) {
	if tree == nil {
		return nil, nil
	}
	list, ok := tree.(*sqlish.Array)
	if !ok {
		keys, err := bind.Value(tree, r.params, schema.ArrayOf(key))
		return exclusion{keys}, err
	}
	if len(list.Elements) == 1 && r.isArray(list.Elements[0], key) {
		return r.bindExclusion(list.Elements[0], key)
	}
	keys := make(exclusion, len(list.Elements))
	for i, element := range list.Elements {
		var err error
		if keys[i], err = bind.Value(element, r.params, key); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// isArray reports whether the x of EXCLUDE (x) is an array in brackets, as JDBC writes one, and not a key.
func (r *Statement) isArray(tree sqlish.Expr, key schema.Type) bool {
	switch tree := tree.(type) {
	case *sqlish.Array:
		return true
	case *sqlish.Cast:
		return tree.Type.Array
	case *sqlish.Param:
		return r.params.Types[tree.Number-1].IsArray()
	case *sqlish.Literal:
		return key.IsInteger() && strings.HasPrefix(tree.Text, "{") // a text or uuid key may start with a brace
	default:
		return false
	}
}

// appendKeys appends the keys that are not NULL.
func (e exclusion) appendKeys(keys []schema.Value, env *expr.Env) ([]schema.Value, error) {
	for _, o := range e {
		v, err := o.Eval(env, nil)
		if err != nil {
			return keys, err
		}
		count := 1
		if v.Type().IsArray() {
			count = 0
			for range v.Elements() {
				count++
			}
		}
		if keys, err = expr.Grow(env.Meter, keys, count); err != nil {
			return keys, err
		}
		switch {
		case v.IsNull():
		case v.Type().IsArray():
			for key := range v.Elements() {
				if !key.IsNull() {
					keys = append(keys, key)
				}
			}
		default:
			keys = append(keys, v)
		}
	}
	return keys, nil
}
