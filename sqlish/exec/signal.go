package exec

import (
	"context"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// signalDraft is a bound CREATE SIGNAL.
type signalDraft struct {
	tree      *sqlish.CreateSignal
	halfLives []operand
	value     operand
}

func (b *binder) createSignal(tree *sqlish.CreateSignal) (*plan, error) {
	d := &signalDraft{tree: tree, halfLives: make([]operand, len(tree.HalfLives))}
	var clauses []clause
	for i, halfLife := range tree.HalfLives {
		clauses = append(clauses, clause{halfLife, schema.Interval, &d.halfLives[i]})
	}
	if err := b.clauses(append(clauses, clause{tree.Value, schema.Float8, &d.value})...); err != nil {
		return nil, err
	}
	return schemaPlan("CREATE SIGNAL", d, (*Conn).createSignal), nil
}

func (d *signalDraft) finish(env *expr.Env) (schema.Signal, error) {
	s := schema.Signal{Name: d.tree.Name.Text, Value: 1, Deduplicate: d.tree.Deduplicate}
	for _, o := range d.halfLives {
		interval, err := o.evalRequired(env, "HALF LIFE")
		if err != nil {
			return s, err
		}
		halfLife, err := interval.Duration()
		if err != nil {
			return s, at(o.offset, err)
		}
		s.HalfLives = append(s.HalfLives, halfLife)
	}
	if s.HalfLives == nil && !d.tree.Permanent {
		s.HalfLives = []time.Duration{schema.DefaultHalfLife}
	}
	if !d.value.given() {
		return s, nil
	}
	value, err := d.value.evalRequired(env, "VALUE")
	s.Value = value.Float()
	return s, err
}

func (c *Conn) createSignal(ctx context.Context, d *signalDraft) error {
	t, err := findTable(c.db.Catalog(), d.tree.Table)
	if err != nil {
		return err
	}
	s, err := d.finish(&c.env)
	if err != nil {
		return err
	}
	return c.skipIf(d.tree.IfNotExists, schema.DuplicateObject, c.db.CreateSignal(ctx, t.Name, s))
}

func (c *Conn) dropSignal(ctx context.Context, tree *sqlish.DropSignal) error {
	t, err := findTable(c.db.Catalog(), tree.Table)
	if err != nil {
		return c.skipIf(tree.IfExists, schema.UndefinedTable, err)
	}
	return c.skipIf(tree.IfExists, schema.UndefinedObject, c.db.DropSignal(ctx, t.Name, tree.Name.Text, tree.Cascade))
}
