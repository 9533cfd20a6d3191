package exec

import (
	"context"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/listing"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

var startColumns = []result.Column{
	{Name: "session_id", Type: schema.Int8},
	{Name: "expires_at", Type: schema.Timestamptz},
}

// sessionPlan returns the plan of a statement that changes sessions or policies. Like a schema statement, it takes
// effect at once.
func sessionPlan(command string, columns []result.Column, run func(context.Context, *Conn) error) *plan {
	return &plan{command: command, effect: changesSchema, columns: columns, run: func(ctx context.Context, c *Conn) error {
		err := run(ctx, c)
		if err == nil && c.block.open {
			c.block.lasting.sessions++
		}
		return err
	}}
}

// sessionDraft is a bound START SESSION.
type sessionDraft struct{ agent, user, policy bind.Operand }

func (b *binder) startSession(tree *sqlish.StartSession) (*plan, error) {
	var d sessionDraft
	err := bind.Clauses(b.params,
		bind.Clause{Tree: tree.Agent, Want: schema.Text, Into: &d.agent},
		bind.Clause{Tree: tree.User, Want: schema.Text, Into: &d.user},
		bind.Clause{Tree: tree.Policy, Want: schema.Text, Into: &d.policy},
	)
	return sessionPlan("START SESSION", startColumns, d.start), err
}

func (d *sessionDraft) start(ctx context.Context, c *Conn) error {
	start, err := d.finish(&c.env)
	if err != nil {
		return err
	}
	start.Owner = c.settings.User()
	start.OwnerID = c.identity.Role
	s, err := c.db.StartSession(ctx, start)
	if err == nil {
		c.out.Add(result.Bigint(s.ID), schema.NewTime(s.ExpiresAt))
	}
	return err
}

// finish copies the names, which may be parameters whose memory is the caller's.
func (d *sessionDraft) finish(env *expr.Env) (sessions.Start, error) {
	agent, err := d.agent.Required(env, "AGENT")
	if err != nil {
		return sessions.Start{}, err
	}
	user, err := d.user.Eval(env, nil)
	if err != nil {
		return sessions.Start{}, err
	}
	policy, err := d.policy.Eval(env, nil)
	if err == nil && !policy.IsNull() && policy.Str() == "" { // the engine would take it for no policy
		err = fault.Errorf(d.policy.Offset, schema.UndefinedObject, `session policy "" does not exist`)
	}
	return sessions.Start{
		Agent: strings.Clone(agent.Str()), User: strings.Clone(user.Str()), Policy: strings.Clone(policy.Str()),
	}, err
}

func (b *binder) closeSession(tree *sqlish.CloseSession) (*plan, error) {
	session, err := bind.Value(tree.ID, b.params, schema.Int8)
	return sessionPlan("CLOSE SESSION", listing.SessionColumns, func(ctx context.Context, c *Conn) error {
		return c.summarize(session, func(id int64) (sessions.Session, error) { return c.db.CloseSession(ctx, id) })
	}).committingFirst(), err
}

func (b *binder) showSession(tree *sqlish.ShowSession) (*plan, error) {
	session, err := bind.Value(tree.ID, b.params, schema.Int8)
	run := func(_ context.Context, c *Conn) error { return c.summarize(session, c.db.Session) }
	return &plan{command: "SHOW", effect: readsData, columns: listing.SessionColumns, run: run}, err
}

// summarize adds the summary of what get returns for the session's id.
func (c *Conn) summarize(session bind.Operand, get func(id int64) (sessions.Session, error)) error {
	id, err := session.Required(&c.env, "SESSION")
	if err != nil {
		return err
	}
	if _, err := c.identity.AuthorizeSession(id.Int()); err != nil {
		return err
	}
	s, err := get(id.Int())
	if err == nil {
		listing.AddSession(&c.out, &s, c.env.Now)
	}
	return err
}
