package ddl

import (
	"context"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// SignalDraft is a bound CREATE SIGNAL.
type SignalDraft struct {
	tree      *sqlish.CreateSignal
	halfLives []bind.Operand
	value     bind.Operand
}

// BindSignal binds CREATE SIGNAL.
func BindSignal(tree *sqlish.CreateSignal, params *expr.Params) (*SignalDraft, error) {
	d := &SignalDraft{tree: tree, halfLives: make([]bind.Operand, len(tree.HalfLives))}
	var clauses []bind.Clause
	for i, halfLife := range tree.HalfLives {
		clauses = append(clauses, bind.Clause{Tree: halfLife, Want: schema.Interval, Into: &d.halfLives[i]})
	}
	if err := bind.Clauses(params, append(clauses, bind.Clause{Tree: tree.Value, Want: schema.Float8, Into: &d.value})...); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *SignalDraft) finish(env *expr.Env) (schema.Signal, error) {
	s := schema.Signal{Name: d.tree.Name.Text, Value: 1, Deduplicate: d.tree.Deduplicate}
	for _, o := range d.halfLives {
		interval, err := o.Required(env, "HALF LIFE")
		if err != nil {
			return s, err
		}
		halfLife, err := interval.Duration()
		if err != nil {
			return s, fault.At(o.Offset, err)
		}
		s.HalfLives = append(s.HalfLives, halfLife)
	}
	if s.HalfLives == nil && !d.tree.Permanent {
		s.HalfLives = []time.Duration{schema.DefaultHalfLife}
	}
	if !d.value.Given() {
		return s, nil
	}
	value, err := d.value.Required(env, "VALUE")
	s.Value = value.Float()
	return s, err
}

// CreateSignal runs CREATE SIGNAL.
func (x *Runner) CreateSignal(ctx context.Context, d *SignalDraft) error {
	t, err := relation.FindTable(x.DB.Catalog(), d.tree.Table)
	if err != nil {
		return err
	}
	s, err := d.finish(x.Env)
	if err != nil {
		return err
	}
	return x.skipIf(d.tree.IfNotExists, schema.DuplicateObject, x.DB.CreateSignal(ctx, t.Name, s))
}

// DropSignal runs DROP SIGNAL.
func (x *Runner) DropSignal(ctx context.Context, tree *sqlish.DropSignal) error {
	t, err := relation.FindTable(x.DB.Catalog(), tree.Table)
	if err != nil {
		return x.skipIf(tree.IfExists, schema.UndefinedTable, err)
	}
	return x.skipIf(tree.IfExists, schema.UndefinedObject, x.DB.DropSignal(ctx, t.Name, tree.Name.Text, tree.Cascade))
}
