package write

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// assignments is a bound SET list.
type assignments struct {
	table     *schema.Table
	positions []int
	values    []bind.Operand // one that is not given stands for DEFAULT
	scratch   []schema.Value
}

func bindAssignments(set []sqlish.Assignment, scope expr.Scope) (*assignments, error) {
	t := scope.Table
	a := &assignments{table: t, scratch: make([]schema.Value, len(t.Columns))}
	for _, assignment := range set {
		name := assignment.Column
		position, err := t.Column(name.Text)
		if err != nil {
			return nil, fault.At(name.Offset, err)
		}
		if slices.Contains(a.positions, position) {
			return nil, fault.Errorf(name.Offset, schema.Syntax, `multiple assignments to same column "%s"`, name.Text)
		}
		value, err := bind.InScope(assignment.Value, scope, t.Columns[position].Type)
		if err != nil {
			return nil, err
		}
		if c := &t.Columns[position]; c.Generated == schema.IdentityAlways && value.Given() {
			return nil, generatedAlwaysError(name.Offset, `column "%s" can only be updated to DEFAULT`, c)
		}
		a.positions = append(a.positions, position)
		a.values = append(a.values, value)
	}
	return a, nil
}

// apply stages the update of old, evaluating over input, and returns the new row, which the next call reuses.
func (a *assignments) apply(ctx context.Context, w *Writer, old engine.Row, input []schema.Value) ([]schema.Value, error) {
	row := a.scratch
	copy(row, old.Values)
	for i, position := range a.positions {
		var err error
		if a.values[i].Given() {
			row[position], err = a.values[i].EvalRow(&w.frame, input)
		} else {
			row[position], err = w.Default(ctx, a.table, position)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, w.Tx.Update(a.table, old, row)
}

// modification is a bound UPDATE or DELETE.
type modification struct {
	table     *schema.Table
	filter    *rank.Filter
	set       *assignments // nil for DELETE
	returning returning
}

// Update binds UPDATE.
func (b *Binder) Update(tree *sqlish.Update) (*Statement, error) {
	return b.modification("UPDATE", tree)
}

// Delete binds a DELETE of rows, of pairs or of events.
func (b *Binder) Delete(tree *sqlish.Delete) (*Statement, error) {
	r, err := relation.Find(b.Catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if r.Kind == relation.Pairs {
		return b.deletePairs(tree, r)
	}
	if r.Kind == relation.Events {
		return b.deleteEvents(tree, r)
	}
	return b.modification("DELETE",
		&sqlish.Update{Table: tree.Table, Alias: tree.Alias, Where: tree.Where, Returning: tree.Returning})
}

func (b *Binder) modification(command string, tree *sqlish.Update) (*Statement, error) {
	t, err := relation.FindTable(b.Catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	m := &modification{table: t}
	translate := bind.Translator{Meter: b.Params.Meter}
	where := translate.Node(tree.Where)
	if translate.Err != nil {
		return nil, translate.Err
	}
	if m.filter, err = rank.CompileFilter(t, tree.Alias.Text, where, b.Params); err != nil {
		return nil, err
	}
	scope := expr.Scope{Table: t, Alias: tree.Alias.Text, Params: b.Params}
	if tree.Set != nil {
		if m.set, err = bindAssignments(tree.Set, scope); err != nil {
			return nil, err
		}
	}
	if m.returning, err = bindReturning(tree.Returning, scope); err != nil {
		return nil, err
	}
	return &Statement{Command: command, Table: t, Columns: m.returning.columns, Retryable: true, Run: m.run}, nil
}

func (m *modification) run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Delete
	if m.set != nil {
		w.Out.Count.Verb = result.Update
		defer clear(m.set.scratch) // or a prepared statement would keep its last row
	}
	if m.set == nil && m.returning.values == nil {
		deleted, err := w.Tx.DeleteMatching(ctx, m.filter, w.Env)
		w.Out.Count.Rows += deleted
		return err
	}
	matches, err := w.Tx.Match(ctx, m.filter, w.Env)
	if err != nil {
		return err
	}
	for _, old := range matches {
		if err := ctx.Err(); err != nil {
			return err
		}
		row, err := m.stage(ctx, w, old)
		if err != nil {
			return err
		}
		if err := m.returning.record(w, row); err != nil {
			return err
		}
	}
	return nil
}

// stage returns the row that RETURNING sees.
func (m *modification) stage(ctx context.Context, w *Writer, old engine.Row) ([]schema.Value, error) {
	if m.set == nil {
		return old.Values, w.Tx.Delete(m.table, old)
	}
	return m.set.apply(ctx, w, old, old.Values)
}
