package write

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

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
type pairDeletion struct{ *companionDeletion }

func (b *Binder) deletePairs(tree *sqlish.Delete, r *relation.Relation) (*Statement, error) {
	d, err := b.companionDeletion(tree, r)
	if err != nil {
		return nil, err
	}
	return &Statement{Command: "DELETE", Table: r.Table, Columns: d.returning.columns, Run: pairDeletion{d}.run}, nil
}

func (d pairDeletion) run(ctx context.Context, w *Writer) error {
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

func (d pairDeletion) stage(w *Writer, row []schema.Value) error {
	if holds, err := d.holds(w, row); err != nil || !holds {
		return err
	}
	r := d.relation
	if removed, err := w.Tx.Relate(r.Table, r.Pairs, row[relation.PairUser].Str(), row[relation.PairTarget], false); err != nil || !removed {
		return err
	}
	return d.returning.record(w, row)
}
