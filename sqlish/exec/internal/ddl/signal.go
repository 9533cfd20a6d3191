package ddl

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// SignalDraft is a bound CREATE SIGNAL or ALTER SIGNAL.
type SignalDraft struct {
	// NewName is that of a RENAME.
	NewName string

	tree                  *sqlish.CreateSignal
	halfLives             []bind.Operand
	value, every, seenFor bind.Operand
	// seenForever is SEEN FOR 'forever'.
	seenForever bool
}

// BindSignal binds CREATE SIGNAL, or the clauses of ALTER SIGNAL.
func BindSignal(tree *sqlish.CreateSignal, params *expr.Params) (*SignalDraft, error) {
	d := &SignalDraft{tree: tree, halfLives: make([]bind.Operand, len(tree.HalfLives))}
	var clauses []bind.Clause
	for i, halfLife := range tree.HalfLives {
		clauses = append(clauses, bind.Clause{Tree: halfLife, Want: schema.Interval, Into: &d.halfLives[i]})
	}
	if word, _ := bind.StringLiteral(tree.SeenFor); strings.EqualFold(word, "forever") {
		d.seenForever = true
	} else {
		clauses = append(clauses, bind.Clause{Tree: tree.SeenFor, Want: schema.Interval, Into: &d.seenFor})
	}
	clauses = append(clauses,
		bind.Clause{Tree: tree.Value, Want: schema.Float8, Into: &d.value}, bind.Clause{Tree: tree.Every, Want: schema.Interval, Into: &d.every})
	if err := bind.Clauses(params, clauses...); err != nil {
		return nil, err
	}
	return d, nil
}

// finish returns s with the clauses that are given.
func (d *SignalDraft) finish(s schema.Signal, env *expr.Env) (schema.Signal, error) {
	s.Name, s.Deduplicate = cmp.Or(d.NewName, s.Name), s.Deduplicate || d.tree.Deduplicate
	if d.tree.Permanent || len(d.halfLives) > 0 {
		s.HalfLives = nil
	}
	for _, o := range d.halfLives {
		halfLife, err := durationOf(o, env, "HALF LIFE")
		if err != nil {
			return s, err
		}
		s.HalfLives = append(s.HalfLives, halfLife)
	}
	if d.tree.Once {
		s.Once, s.Every = true, 0
	}
	if d.every.Given() {
		var err error
		if s.Every, err = durationOf(d.every, env, "EVERY"); err != nil {
			return s, err
		}
		if s.Every < time.Second {
			return s, fault.Errorf(d.every.Offset, schema.InvalidArgument, "EVERY must be at least a second")
		}
	}
	if d.seenForever {
		s.SeenFor = nil
	}
	if d.seenFor.Given() {
		seenFor, err := durationOf(d.seenFor, env, "SEEN FOR")
		if err != nil {
			return s, err
		}
		s.SeenFor = &seenFor
	}
	if !d.value.Given() {
		return s, nil
	}
	value, err := d.value.Required(env, "VALUE")
	s.Value = value.Float()
	return s, err
}

func durationOf(o bind.Operand, env *expr.Env, clause string) (time.Duration, error) {
	interval, err := o.Required(env, clause)
	if err != nil {
		return 0, err
	}
	length, err := interval.Duration()
	return length, fault.At(o.Offset, err)
}

// CreateSignal runs CREATE SIGNAL.
func (x *Runner) CreateSignal(ctx context.Context, draft *SignalDraft) error {
	return x.redefine(ctx, draft.tree.Table, false, func(d *dependents) error {
		s, err := draft.finish(schema.Signal{Name: draft.tree.Name.Text, Value: 1, HalfLives: []time.Duration{schema.DefaultHalfLife}}, x.Env)
		if err != nil {
			return err
		}
		return x.skipIf(draft.tree.IfNotExists, schema.DuplicateObject, d.Definer.CreateSignal(ctx, d.table().Name, s))
	})
}

// DropSignal runs DROP SIGNAL.
func (x *Runner) DropSignal(ctx context.Context, tree *sqlish.DropSignal) error {
	return x.redefine(ctx, tree.Table, tree.IfExists, func(d *dependents) error {
		t, name := d.table(), tree.Name.Text
		if _, err := t.Signal(name); err != nil {
			return x.skipIf(tree.IfExists, schema.UndefinedObject, err)
		}
		return d.follow(ctx, change{kind: "signal", name: name, drops: true, cascade: tree.Cascade}, func() error {
			return d.Definer.DropSignal(ctx, t.Name, name, tree.Cascade)
		})
	})
}
