package write

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// insertion is a bound INSERT into a table.
type insertion struct {
	table *schema.Table
	// sources has, for each column, the place of its operand in a row, or -1.
	sources   []int
	rows      [][]bind.Operand
	conflict  *conflictAction
	returning returning
	// scratch holds a stored row followed by the proposed one, which is how ON CONFLICT's expressions see them.
	scratch []schema.Value
}

// conflictAction is a bound ON CONFLICT.
type conflictAction struct {
	set   *assignments // nil for DO NOTHING
	where bind.Operand
}

// Insert binds an INSERT into a table or one of its companions.
func (b *Binder) Insert(tree *sqlish.Insert) (*Statement, error) {
	r, err := relation.Find(b.Catalog, tree.Table)
	switch {
	case err != nil:
		return nil, err
	case r.Kind == relation.Events:
		return b.insertEvents(tree, r)
	case r.Kind == relation.Pairs:
		return b.insertPairs(tree, r)
	case r.Kind != relation.Items:
		return nil, r.ReadOnly(tree.Table.Offset)
	}
	n := &insertion{table: r.Table, scratch: make([]schema.Value, 2*len(r.Columns))}
	scope := expr.Scope{Table: r.Table, Alias: tree.Alias.Text, Params: b.Params}
	var positions []int
	if positions, n.rows, err = b.insertedValues(tree, r); err != nil {
		return nil, err
	}
	if err := n.findSources(positions, tree.Overriding); err != nil {
		return nil, err
	}
	if n.conflict, err = bindConflictAction(tree.OnConflict, scope); err != nil {
		return nil, err
	}
	if n.returning, err = bindReturning(tree.Returning, scope); err != nil {
		return nil, err
	}
	return &Statement{
		Command: "INSERT", Table: r.Table, Columns: n.returning.columns,
		Retryable: n.conflict != nil, Run: n.run,
	}, nil
}

func (n *insertion) findSources(positions []int, overriding string) error {
	n.sources = slices.Repeat([]int{-1}, len(n.table.Columns))
	for i, position := range positions {
		c := &n.table.Columns[position]
		if overriding == "user" && c.Generated.IsIdentity() {
			continue
		}
		n.sources[position] = i
		if overriding != "" || c.Generated != schema.IdentityAlways {
			continue
		}
		for _, row := range n.rows {
			if row[i].Given() {
				return generatedAlwaysError(row[i].Offset, `cannot insert a non-DEFAULT value into column "%s"`, c).
					WithHint("Use OVERRIDING SYSTEM VALUE to override.")
			}
		}
	}
	return nil
}

// insertedValues binds the rows of VALUES, and returns the column that each of a row's operands goes to.
func (b *Binder) insertedValues(tree *sqlish.Insert, r *relation.Relation) ([]int, [][]bind.Operand, error) {
	positions, err := r.Positions(tree.Columns)
	if err != nil {
		return nil, nil, err
	}
	width := len(tree.Rows[0])
	if width > len(positions) {
		return nil, nil, fault.Errorf(tree.Rows[0][len(positions)].Pos(), schema.Syntax,
			"INSERT has more expressions than target columns")
	}
	if width < len(tree.Columns) {
		return nil, nil, fault.Errorf(tree.Columns[width].Offset, schema.Syntax, "INSERT has more target columns than expressions")
	}
	rows := make([][]bind.Operand, len(tree.Rows))
	for i, row := range tree.Rows {
		rows[i] = make([]bind.Operand, width)
		for j, value := range row {
			if rows[i][j], err = bind.Value(value, b.Params, r.Columns[positions[j]].Type); err != nil {
				return nil, nil, err
			}
		}
	}
	return positions[:width], rows, nil
}

func bindConflictAction(tree *sqlish.OnConflict, scope expr.Scope) (*conflictAction, error) {
	if tree == nil {
		return nil, nil
	}
	if err := checkConflictTarget(tree, scope.Table); err != nil {
		return nil, err
	}
	if tree.Set == nil {
		return &conflictAction{}, nil
	}
	scope.Excluded = true
	set, err := bindAssignments(tree.Set, scope)
	if err != nil {
		return nil, err
	}
	where, err := bind.InScope(tree.Where, scope, schema.Bool)
	return &conflictAction{set: set, where: where}, err
}

func checkConflictTarget(tree *sqlish.OnConflict, t *schema.Table) error {
	for _, name := range tree.Columns {
		i, err := t.Column(name.Text)
		if err != nil {
			return fault.At(name.Offset, err)
		}
		if i != t.Key() {
			return fault.Errorf(name.Offset, schema.InvalidColumnReference,
				"there is no unique constraint matching the ON CONFLICT specification").
				WithHint(`Only the primary key "%s" is unique.`, t.Columns[t.Key()].Name)
		}
	}
	if name := tree.Constraint; name.Text != "" && name.Text != t.Name+"_pkey" {
		return fault.Errorf(name.Offset, schema.UndefinedObject, `constraint "%s" for table "%s" does not exist`, name.Text, t.Name).
			WithHint(`The primary key is "%s_pkey".`, t.Name)
	}
	return nil
}

func (n *insertion) run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Insert
	defer n.release()
	var written map[schema.Value]bool
	if n.conflict != nil && n.conflict.set != nil {
		written = w.written
		if len(n.rows) > 1 {
			written = make(map[schema.Value]bool)
		}
	}
	for _, operands := range n.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		row, err := n.propose(ctx, w, operands)
		if err != nil {
			return err
		}
		if row, err = n.stage(ctx, w, row, written); err != nil {
			return err
		}
		if row == nil {
			continue
		}
		if written != nil {
			written[row[n.table.Key()]] = true
		}
		if err := n.returning.record(w, row); err != nil {
			return err
		}
	}
	return nil
}

// release keeps a prepared statement from holding its last row.
func (n *insertion) release() {
	clear(n.scratch)
	if n.conflict != nil && n.conflict.set != nil {
		clear(n.conflict.set.scratch)
	}
}

func (n *insertion) propose(ctx context.Context, w *Writer, operands []bind.Operand) (row []schema.Value, err error) {
	row = n.scratch[len(n.table.Columns):]
	for position, i := range n.sources {
		if i >= 0 && operands[i].Given() {
			row[position], err = operands[i].Eval(w.Env, nil)
		} else {
			row[position], err = w.Default(ctx, n.table, position)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

// stage returns the row as it will be stored, or nil if ON CONFLICT passed over it. The statement has already
// written the keys in written.
func (n *insertion) stage(ctx context.Context, w *Writer, row []schema.Value, written map[schema.Value]bool) ([]schema.Value, error) {
	key := row[n.table.Key()]
	if n.conflict == nil || key.IsNull() {
		return row, w.Tx.Insert(n.table, row)
	}
	old, found, err := w.Tx.Get(n.table, key)
	switch {
	case err != nil:
		return nil, err
	case !found:
		return row, w.Tx.InsertAbsent(n.table, row)
	case n.conflict.set == nil:
		return nil, nil
	case written[key]:
		return nil, schema.Errorf(schema.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
			WithDetail("Key %s is proposed more than once.", key)
	}
	copy(n.scratch, old.Values)
	if n.conflict.where.Given() {
		if holds, err := n.conflict.where.EvalRow(&w.frame, n.scratch); err != nil || !holds.Bool() {
			return nil, err
		}
	}
	return n.conflict.set.apply(ctx, w, old, n.scratch)
}
