package exec

import (
	"cmp"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// returning is the bound RETURNING list of a write. The zero value returns nothing.
type returning struct {
	columns []Column
	values  []operand
	scratch []schema.Value
}

func bindReturning(targets []sqlish.Target, scope expr.Scope) (returning, error) {
	targets, err := expandStars(targets, cmp.Or(scope.Alias, scope.Table.Name), scope.Table.Columns)
	if err != nil {
		return returning{}, err
	}
	r := returning{scratch: make([]schema.Value, len(targets))}
	for _, target := range targets {
		value, err := bindOperand(target.Expr, scope, schema.Unknown)
		if err != nil {
			return returning{}, err
		}
		column := Column{Type: value.expr.Type()}
		if i, ok := value.expr.AsColumn(); ok && scope.Table.Columns[i].Type == column.Type {
			column = tableColumn(scope.Table, i)
		}
		column.Name = cmp.Or(target.Alias.Text, value.expr.Name())
		r.columns = append(r.columns, column)
		r.values = append(r.values, value)
	}
	return r, nil
}

// expandStars replaces each * by columns, of the relation that the statement calls name.
func expandStars(targets []sqlish.Target, name string, columns []schema.Column) ([]sqlish.Target, error) {
	var expanded []sqlish.Target
	for _, target := range targets {
		star, ok := target.Expr.(*sqlish.Star)
		switch {
		case !ok:
			expanded = append(expanded, target)
		case star.Table != "" && star.Table != name:
			return nil, errorAt(star.Offset, schema.UndefinedTable, `missing FROM-clause entry for table "%s"`, star.Table)
		default:
			for _, column := range columns {
				expanded = append(expanded, sqlish.Target{Expr: &sqlish.ColumnRef{Position: star.Position, Name: column.Name}})
			}
		}
		if len(expanded) > sqlish.MaxListLength {
			return nil, errorAt(target.Expr.Pos(), schema.LimitExceeded, "RETURNING can have at most %d entries",
				sqlish.MaxListLength)
		}
	}
	return expanded, nil
}

// record counts a written row and adds what the list makes of it to the result.
func (r *returning) record(c *Conn, row []schema.Value) error {
	c.count.rows++
	if r.values == nil {
		return nil
	}
	for i, o := range r.values {
		v, err := o.eval(&c.env, row)
		if err != nil {
			return err
		}
		r.scratch[i] = v.Clone() // it may point into the client's buffer
	}
	c.addRow(r.scratch...)
	return nil
}
