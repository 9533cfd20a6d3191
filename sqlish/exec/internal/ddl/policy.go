package ddl

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// PolicyDraft is a bound CREATE SESSION POLICY.
type PolicyDraft struct {
	tree                                 *sqlish.CreatePolicy
	maxDuration, maxSignals, rate, burst bind.Operand
}

// BindPolicy binds CREATE SESSION POLICY.
func BindPolicy(tree *sqlish.CreatePolicy, params *expr.Params) (*PolicyDraft, error) {
	d := &PolicyDraft{tree: tree}
	err := bind.Clauses(params,
		bind.Clause{Tree: tree.MaxDuration, Want: schema.Interval, Into: &d.maxDuration},
		bind.Clause{Tree: tree.MaxSignals, Want: schema.Int8, Into: &d.maxSignals},
		bind.Clause{Tree: tree.Rate, Want: schema.Float8, Into: &d.rate},
		bind.Clause{Tree: tree.Burst, Want: schema.Int8, Into: &d.burst},
	)
	return d, err
}

// CreatePolicy runs CREATE SESSION POLICY.
func (x *Runner) CreatePolicy(ctx context.Context, d *PolicyDraft) error {
	p := sessions.Policy{Name: d.tree.Name.Text, Allow: distinctNames(d.tree.Allow), Deny: distinctNames(d.tree.Deny)}
	var err error
	if p.MaxDuration, err = d.duration(x.Env); err != nil {
		return err
	}
	if p.Rate, err = d.bucket(x.Env); err != nil {
		return err
	}
	if d.tree.MaxSignals != nil {
		most, err := d.maxSignals.Required(x.Env, "MAX SIGNALS")
		if err != nil {
			return err
		}
		p.MaxSignals = new(most.Int())
	}
	if err := x.DB.CreatePolicy(ctx, p, d.tree.OrReplace); err != nil {
		return err
	}
	x.warnOfSignals(&p)
	return nil
}

func (d *PolicyDraft) duration(env *expr.Env) (time.Duration, error) {
	if !d.maxDuration.Given() {
		return sessions.DefaultDuration, nil
	}
	interval, err := d.maxDuration.Required(env, "MAX DURATION")
	if err != nil {
		return 0, err
	}
	duration, err := interval.Duration()
	return duration, fault.At(d.maxDuration.Offset, err)
}

// bucket checks the rate itself, because the engine would take RATE 0 BURST 0 for no rate at all.
func (d *PolicyDraft) bucket(env *expr.Env) (load.Rate, error) {
	if d.tree.Rate == nil {
		return load.Rate{}, nil
	}
	perSecond, err := d.rate.Required(env, "RATE")
	if err != nil {
		return load.Rate{}, err
	}
	burst, err := d.burst.Required(env, "BURST")
	if err != nil {
		return load.Rate{}, err
	}
	rate := load.Rate{PerSecond: perSecond.Float(), Burst: int(burst.Int())}
	if err := rate.Validate(); err != nil {
		return load.Rate{}, schema.Errorf(schema.InvalidArgument, "%v", err)
	}
	return rate, nil
}

func distinctNames(names []sqlish.Name) []string {
	var texts []string
	for _, name := range names {
		texts = append(texts, name.Text)
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}

// warnOfSignals points out likely mistakes. They are not errors, since a policy may come before its signals.
func (x *Runner) warnOfSignals(p *sessions.Policy) {
	var known []string
	for _, t := range x.DB.Catalog().Tables {
		for _, s := range t.Signals {
			known = append(known, s.Name)
		}
	}
	for i, name := range slices.Concat(p.Allow, p.Deny) {
		switch {
		case i >= len(p.Allow) && slices.Contains(p.Allow, name):
			x.Settings.Warn(schema.Errorf(schema.Internal, `signal "%s" is both allowed and denied, so it is denied`, name))
		case !slices.Contains(known, name):
			x.Settings.Warn(schema.Errorf(schema.Internal, `no table has a signal "%s"`, name).Suggest(name, known))
		}
	}
}

// DropPolicy runs DROP SESSION POLICY, and reports whether there was one to drop.
func (x *Runner) DropPolicy(ctx context.Context, tree *sqlish.DropPolicy) (bool, error) {
	err := x.DB.DropPolicy(ctx, tree.Name.Text)
	return err == nil, x.skipIf(tree.IfExists, schema.UndefinedObject, err)
}
