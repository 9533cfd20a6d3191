package write

import (
	"cmp"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// returning is the bound RETURNING list of a write. The zero value returns nothing.
type returning struct {
	columns []result.Column
	values  []bind.Operand
	scratch []schema.Value
}

func bindReturning(targets []sqlish.Target, scope expr.Scope) (returning, error) {
	targets, err := bind.ExpandStars(targets, cmp.Or(scope.Alias, scope.Table.Name), scope.Table.Columns)
	if err != nil {
		return returning{}, err
	}
	r := returning{scratch: make([]schema.Value, len(targets))}
	for _, target := range targets {
		value, err := bind.InScope(target.Expr, scope, schema.Unknown)
		if err != nil {
			return returning{}, err
		}
		column := result.Column{Type: value.Expr.Type()}
		if i, ok := value.Expr.AsColumn(); ok && scope.Table.Columns[i].Type == column.Type {
			column = relation.TableColumn(scope.Table, i)
		}
		column.Name = cmp.Or(target.Alias.Text, value.Expr.Name())
		r.columns = append(r.columns, column)
		r.values = append(r.values, value)
	}
	return r, nil
}

// record counts a written row and adds what the list makes of it to the result.
func (r *returning) record(w *Writer, row []schema.Value) error {
	w.Out.Count.Rows++
	if r.values == nil {
		return nil
	}
	defer clear(r.scratch)
	for i, o := range r.values {
		v, err := o.EvalRow(&w.frame, row)
		if err == nil {
			err = w.Env.Spend(len(v.Str()))
		}
		if err != nil {
			return err
		}
		r.scratch[i] = v.Clone() // it may point into the client's buffer
	}
	// A row that could not be sent must be refused now, before the write is committed.
	if err := cmp.Or(w.Env.SpendOnPrinting(r.scratch), w.Out.Reserve(w.Env.Meter, len(r.scratch))); err != nil {
		return err
	}
	w.Out.Add(r.scratch...)
	return nil
}
