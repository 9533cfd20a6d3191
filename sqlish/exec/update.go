package exec

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// assignments is a bound SET list.
type assignments struct {
	table     *schema.Table
	positions []int
	values    []operand // one that is not given stands for DEFAULT
	scratch   []schema.Value
}

func bindAssignments(set []sqlish.Assignment, scope expr.Scope) (*assignments, error) {
	t := scope.Table
	a := &assignments{table: t, scratch: make([]schema.Value, len(t.Columns))}
	for _, assignment := range set {
		name := assignment.Column
		position, err := t.Column(name.Text)
		if err != nil {
			return nil, at(name.Offset, err)
		}
		if slices.Contains(a.positions, position) {
			return nil, errorAt(name.Offset, schema.Syntax, `multiple assignments to same column "%s"`, name.Text)
		}
		value, err := bindOperand(assignment.Value, scope, t.Columns[position].Type)
		if err != nil {
			return nil, err
		}
		a.positions = append(a.positions, position)
		a.values = append(a.values, value)
	}
	return a, nil
}

// apply stages the update of old, evaluating over input, and returns the new row, which the next call reuses.
func (a *assignments) apply(c *Conn, old engine.Row, input []schema.Value) ([]schema.Value, error) {
	row := a.scratch
	copy(row, old.Values)
	for i, position := range a.positions {
		if !a.values[i].given() {
			row[position] = a.table.Columns[position].DefaultValue(c.env.Now)
			continue
		}
		var err error
		if row[position], err = a.values[i].eval(&c.env, input); err != nil {
			return nil, err
		}
	}
	return row, c.tx.Update(a.table, old, row)
}

// modification is a bound UPDATE or DELETE.
type modification struct {
	table     *schema.Table
	filter    *rank.Filter
	set       *assignments // nil for DELETE
	returning returning
}

func (b *binder) update(tree *sqlish.Update) (*plan, error) { return b.modification("UPDATE", tree) }

func (b *binder) delete(tree *sqlish.Delete) (*plan, error) {
	r, err := findRelation(b.catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if r.kind == pairRelation {
		return b.deletePairs(tree, r)
	}
	return b.modification("DELETE",
		&sqlish.Update{Table: tree.Table, Alias: tree.Alias, Where: tree.Where, Returning: tree.Returning})
}

func (b *binder) modification(command string, tree *sqlish.Update) (*plan, error) {
	t, err := findTable(b.catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	m := &modification{table: t}
	var translate translator
	where := translate.node(tree.Where)
	if translate.err != nil {
		return nil, translate.err
	}
	if m.filter, err = rank.CompileFilter(t, tree.Alias.Text, where, b.params); err != nil {
		return nil, err
	}
	scope := expr.Scope{Table: t, Alias: tree.Alias.Text, Params: b.params}
	if tree.Set != nil {
		if m.set, err = bindAssignments(tree.Set, scope); err != nil {
			return nil, err
		}
	}
	if m.returning, err = bindReturning(tree.Returning, scope); err != nil {
		return nil, err
	}
	return &plan{command: command, effect: writesRows, table: t, columns: m.returning.columns, retryable: true, run: m.run}, nil
}

func (m *modification) run(ctx context.Context, c *Conn) error {
	c.count.verb = verbUpdate
	if m.set == nil {
		c.count.verb = verbDelete
	}
	matches, err := c.tx.Match(ctx, m.filter, &c.env)
	if err != nil {
		return err
	}
	for _, old := range matches {
		if err := ctx.Err(); err != nil {
			return err
		}
		row, err := m.stage(c, old)
		if err != nil {
			return err
		}
		if err := m.returning.record(c, row); err != nil {
			return err
		}
	}
	return nil
}

// stage returns the row that RETURNING sees.
func (m *modification) stage(c *Conn, old engine.Row) ([]schema.Value, error) {
	if m.set == nil {
		return old.Values, c.tx.Delete(m.table, old)
	}
	return m.set.apply(c, old, old.Values)
}
