package write

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// companionScope lets expressions name the columns of r as if it were a table.
func (b *Binder) companionScope(r *relation.Relation, name sqlish.Relation, alias sqlish.Name) expr.Scope {
	t, key := &schema.Table{Name: name.Name}, relation.PairTarget // random() draws its number from the key
	if r.Kind == relation.Events {
		key = relation.EventItem
	}
	for i, c := range r.Columns {
		t.Columns = append(t.Columns, schema.Column{Name: c.Name, Type: c.Type, PrimaryKey: i == key})
	}
	return expr.Scope{Table: t, Alias: alias.Text, Params: b.Params}
}

// companionDeletion is what any DELETE from a table's companion has.
type companionDeletion struct {
	relation *relation.Relation
	where    bind.Operand
	// conditions are the parts of where, and lists has for each column the one that lists its values, if there is one.
	conditions, lists []*expr.Expr
	returning         returning
}

func (b *Binder) companionDeletion(tree *sqlish.Delete, r *relation.Relation) (d *companionDeletion, err error) {
	d = &companionDeletion{relation: r, lists: make([]*expr.Expr, len(r.Columns))}
	scope := b.companionScope(r, tree.Table, tree.Alias)
	if d.where, err = bind.InScope(tree.Where, scope, schema.Bool); err != nil {
		return nil, err
	}
	if d.where.Given() {
		d.conditions = d.where.Expr.Conjuncts()
	}
	for _, condition := range d.conditions {
		if column, ok := condition.Membership(); ok {
			d.lists[column] = condition
		}
	}
	d.returning, err = bindReturning(tree.Returning, scope)
	return d, err
}

func (d *companionDeletion) holds(w *Writer, row []schema.Value) (bool, error) {
	if !d.where.Given() {
		return true, nil
	}
	holds, err := d.where.EvalRow(&w.frame, row)
	return holds.Bool(), err
}

// listed returns in order, once each, the values that where lists for a column.
func (d *companionDeletion) listed(column int, env *expr.Env) ([]schema.Value, error) {
	if d.lists[column] == nil {
		return nil, nil
	}
	var frame expr.Frame
	frame.Reset(env, nil)
	members, err := frame.Members(d.lists[column], nil)
	compared := 0
	slices.SortFunc(members, func(a, b schema.Value) int {
		const comparedPerPause = 4096
		compared++
		if err == nil && compared%comparedPerPause == 0 {
			err = env.Spend(0)
		}
		if err != nil {
			return 0 // all tie from here on, which ends the sort soon
		}
		return schema.Compare(a, b)
	})
	return slices.Compact(members), fault.At(d.where.Offset, err)
}
