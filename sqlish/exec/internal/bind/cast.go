package bind

import (
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// cast also takes json and numeric, which no column can have but which drivers write around their values.
func (t *Translator) cast(tree *sqlish.Cast) *expr.Node {
	written := tree.Type
	switch {
	case written.Name == "json":
		written.Name = "jsonb"
	case written.Name == "numeric" && written.Modifiers == nil:
		written.Name = "float8"
		if !written.Array && isWholeLiteral(tree.Operand) {
			written.Name = "int8" // a double would round a long key
		}
	}
	to, length, err := ResolveType(written)
	if err != nil {
		return t.fail(err)
	}
	return expr.Cast(t.Node(tree.Operand), to, length)
}

// isWholeLiteral reports whether tree is a number or a string that spells a bigint.
func isWholeLiteral(tree sqlish.Expr) bool {
	literal, ok := tree.(*sqlish.Literal)
	if !ok {
		return false
	}
	_, err := strconv.ParseInt(literal.Text, 10, 64)
	return err == nil
}
