package write

import (
	"cmp"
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

// Pair stages a pair and reports whether it is new.
func (w *Writer) Pair(r *relation.Relation, row *relation.PairRow) (bool, error) {
	if i := slices.IndexFunc(row[:], schema.Value.IsNull); i >= 0 {
		e := schema.Errorf(schema.NotNullViolation, `null value in column "%s" of relation "%s" violates not-null constraint`,
			r.Columns[i].Name, r.Name)
		e.Column = r.Columns[i].Name
		return false, e
	}
	return w.Tx.Relate(r.Table, r.Pairs, row[relation.PairUser].Str(), row[relation.PairTarget], true)
}

// pairInsertion is a bound INSERT into follows, blocks or hides.
type pairInsertion struct {
	relation  *relation.Relation
	positions []int
	rows      [][]bind.Operand
	returning returning
}

func (b *Binder) insertPairs(tree *sqlish.Insert, r *relation.Relation) (*Statement, error) {
	if err := checkPairConflict(tree.OnConflict, r); err != nil {
		return nil, err
	}
	n := &pairInsertion{relation: r}
	var err error
	if n.positions, n.rows, err = b.insertedValues(tree, r); err != nil {
		return nil, err
	}
	if n.returning, err = bindReturning(tree.Returning, b.companionScope(r, tree.Table, tree.Alias)); err != nil {
		return nil, err
	}
	return &Statement{Command: "INSERT", Table: r.Table, Columns: n.returning.columns, Run: n.run}, nil
}

// checkPairConflict accepts an ON CONFLICT that asks for what happens anyway.
func checkPairConflict(tree *sqlish.OnConflict, r *relation.Relation) error {
	if tree == nil {
		return nil
	}
	if tree.Set != nil {
		return fault.Errorf(tree.Offset, schema.Unsupported, `ON CONFLICT DO UPDATE is not supported on "%s"`, r.Name).
			WithHint("A pair that is already there is skipped.")
	}
	key, err := r.Positions(tree.Columns)
	if err == nil && (len(key) < relation.PairFields || tree.Constraint.Text != "") {
		return fault.Errorf(tree.Offset, schema.InvalidColumnReference,
			"there is no unique constraint matching the ON CONFLICT specification").
			WithHint("Only the pair (user_id, %s) is unique.", r.Columns[relation.PairTarget].Name)
	}
	return err
}

func (n *pairInsertion) run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Insert
	for _, operands := range n.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := n.stage(w, operands); err != nil {
			return err
		}
	}
	return nil
}

func (n *pairInsertion) stage(w *Writer, operands []bind.Operand) error {
	var row relation.PairRow
	for i, o := range operands {
		var err error
		if row[n.positions[i]], err = o.Eval(w.Env, nil); err != nil {
			return err
		}
	}
	if added, err := w.Pair(n.relation, &row); err != nil || !added {
		return err
	}
	return n.returning.record(w, row[:])
}

// pairDeletion is a bound DELETE from follows, blocks or hides.
type pairDeletion struct {
	relation *relation.Relation
	where    bind.Operand
	// lists has, for each column, the part of where that lists its values, if there is one.
	lists     [relation.PairFields]*expr.Expr
	returning returning
}

func (b *Binder) deletePairs(tree *sqlish.Delete, r *relation.Relation) (*Statement, error) {
	d := &pairDeletion{relation: r}
	scope := b.companionScope(r, tree.Table, tree.Alias)
	var err error
	if d.where, err = bind.InScope(tree.Where, scope, schema.Bool); err != nil {
		return nil, err
	}
	if d.where.Given() {
		for _, condition := range d.where.Expr.Conjuncts() {
			if column, ok := condition.Membership(); ok {
				d.lists[column] = condition
			}
		}
	}
	if d.returning, err = bindReturning(tree.Returning, scope); err != nil {
		return nil, err
	}
	return &Statement{Command: "DELETE", Table: r.Table, Columns: d.returning.columns, Run: d.run}, nil
}

func (d *pairDeletion) run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Delete
	r, stage := d.relation, func(row []schema.Value) error { return d.stage(w, row) }
	if d.lists[relation.PairUser] == nil {
		return r.ScanPairs(ctx, w.Tx, relation.Everyone, stage)
	}
	users, err := d.listed(relation.PairUser, w.Env)
	if err != nil {
		return err
	}
	targets, err := d.listed(relation.PairTarget, w.Env)
	if err != nil {
		return err
	}
	// Looking up every user with every target costs their product, so one of the lists must be short.
	const shortList = 16
	lookUp := d.lists[relation.PairTarget] != nil && min(len(users), len(targets)) <= shortList
	for _, user := range users {
		switch {
		case user.Str() == relation.Everyone:
		case lookUp:
			err = r.LookUpPairs(ctx, w.Tx, user, targets, stage)
		default:
			err = r.ScanPairs(ctx, w.Tx, user.Str(), stage)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// listed returns in order, once each, the values that where lists for a column.
func (d *pairDeletion) listed(column int, env *expr.Env) ([]schema.Value, error) {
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

func (d *pairDeletion) stage(w *Writer, row []schema.Value) error {
	if d.where.Given() {
		if holds, err := d.where.EvalRow(&w.frame, row); err != nil || !holds.Bool() {
			return err
		}
	}
	r := d.relation
	if removed, err := w.Tx.Relate(r.Table, r.Pairs, row[relation.PairUser].Str(), row[relation.PairTarget], false); err != nil || !removed {
		return err
	}
	return d.returning.record(w, row)
}
