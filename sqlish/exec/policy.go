package exec

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// policyDraft is a bound CREATE SESSION POLICY.
type policyDraft struct {
	tree                                 *sqlish.CreatePolicy
	maxDuration, maxSignals, rate, burst operand
}

func (b *binder) createPolicy(tree *sqlish.CreatePolicy) (*plan, error) {
	d := &policyDraft{tree: tree}
	err := b.clauses(
		clause{tree.MaxDuration, schema.Interval, &d.maxDuration},
		clause{tree.MaxSignals, schema.Int8, &d.maxSignals},
		clause{tree.Rate, schema.Float8, &d.rate},
		clause{tree.Burst, schema.Int8, &d.burst},
	)
	return sessionPlan("CREATE SESSION POLICY", nil, d.create), err
}

func (d *policyDraft) create(ctx context.Context, c *Conn) error {
	p := sessions.Policy{Name: d.tree.Name.Text, Allow: distinctNames(d.tree.Allow), Deny: distinctNames(d.tree.Deny)}
	var err error
	if p.MaxDuration, err = d.duration(&c.env); err != nil {
		return err
	}
	if p.Rate, err = d.bucket(&c.env); err != nil {
		return err
	}
	if d.tree.MaxSignals != nil {
		most, err := d.maxSignals.evalRequired(&c.env, "MAX SIGNALS")
		if err != nil {
			return err
		}
		p.MaxSignals = new(most.Int())
	}
	if err := c.db.CreatePolicy(ctx, p, d.tree.OrReplace); err != nil {
		return err
	}
	c.warnOfSignals(&p)
	return nil
}

func (d *policyDraft) duration(env *expr.Env) (time.Duration, error) {
	if !d.maxDuration.given() {
		return sessions.DefaultDuration, nil
	}
	interval, err := d.maxDuration.evalRequired(env, "MAX DURATION")
	if err != nil {
		return 0, err
	}
	duration, err := interval.Duration()
	return duration, at(d.maxDuration.offset, err)
}

// bucket checks the rate itself, because the engine would take RATE 0 BURST 0 for no rate at all.
func (d *policyDraft) bucket(env *expr.Env) (load.Rate, error) {
	if d.tree.Rate == nil {
		return load.Rate{}, nil
	}
	perSecond, err := d.rate.evalRequired(env, "RATE")
	if err != nil {
		return load.Rate{}, err
	}
	burst, err := d.burst.evalRequired(env, "BURST")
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
func (c *Conn) warnOfSignals(p *sessions.Policy) {
	var known []string
	for _, t := range c.db.Catalog().Tables {
		for _, s := range t.Signals {
			known = append(known, s.Name)
		}
	}
	for i, name := range slices.Concat(p.Allow, p.Deny) {
		switch {
		case i >= len(p.Allow) && slices.Contains(p.Allow, name):
			c.warn(schema.Errorf(schema.Internal, `signal "%s" is both allowed and denied, so it is denied`, name))
		case !slices.Contains(known, name):
			c.warn(schema.Errorf(schema.Internal, `no table has a signal "%s"`, name).Suggest(name, known))
		}
	}
}

func dropPolicyPlan(tree *sqlish.DropPolicy) *plan {
	p := sessionPlan("DROP SESSION POLICY", nil, func(ctx context.Context, c *Conn) error {
		return c.db.DropPolicy(ctx, tree.Name.Text)
	})
	drop := p.run
	p.run = func(ctx context.Context, c *Conn) error {
		return c.skipIf(tree.IfExists, schema.UndefinedObject, drop(ctx, c))
	}
	return p
}

var policyColumns = []Column{
	{Name: "policy_name", Type: schema.Text},
	{Name: "allow", Type: schema.TextArray},
	{Name: "deny", Type: schema.TextArray},
	{Name: "max_duration", Type: schema.Text},
	{Name: "max_signals", Type: schema.Int8},
	{Name: "rate", Type: schema.Float8},
	{Name: "burst", Type: schema.Int8},
}

func listPolicies(_ context.Context, c *Conn) error {
	for _, p := range c.db.Policies() {
		most, rate, burst := schema.Null(schema.Int8), schema.Null(schema.Float8), schema.Null(schema.Int8)
		if p.MaxSignals != nil {
			most = bigint(*p.MaxSignals)
		}
		if p.Rate != (load.Rate{}) {
			rate, burst = float8(p.Rate.PerSecond), bigint(p.Rate.Burst)
		}
		c.addRow(schema.NewText(p.Name), namesOrNull(p.Allow), namesOrNull(p.Deny),
			schema.NewText(schema.FormatDuration(p.MaxDuration)), most, rate, burst)
	}
	return nil
}

func namesOrNull(names []string) schema.Value {
	if len(names) == 0 {
		return schema.Null(schema.TextArray)
	}
	elements := make([]schema.Value, len(names))
	for i, name := range names {
		elements[i] = schema.NewText(name)
	}
	return schema.NewArray(schema.Text, elements)
}
