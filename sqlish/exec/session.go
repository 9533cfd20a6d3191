package exec

import (
	"context"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

var startColumns = []Column{
	{Name: "session_id", Type: schema.Int8},
	{Name: "expires_at", Type: schema.Timestamptz},
}

var summaryColumns = []Column{
	{Name: "session_id", Type: schema.Int8},
	{Name: "agent_id", Type: schema.Text},
	{Name: "user_id", Type: schema.Text},
	{Name: "policy", Type: schema.Text},
	{Name: "state", Type: schema.Text},
	{Name: "started_at", Type: schema.Timestamptz},
	{Name: "duration_ms", Type: schema.Int8},
	{Name: "signals_written", Type: schema.Int8},
	{Name: "rejections", Type: schema.Int8},
	{Name: "auto_closed", Type: schema.Bool},
}

func (c *Conn) addSummary(s *sessions.Session) {
	c.addRow(bigint(s.ID), schema.NewText(s.Agent), textOrNull(s.User), textOrNull(s.Policy.Name), schema.NewText(s.State()),
		schema.NewTime(s.StartedAt), bigint(s.Duration(c.env.Now).Milliseconds()),
		bigint(s.SignalsWritten), bigint(s.Rejections), schema.NewBool(s.AutoClosed))
}

// sessionPlan returns the plan of a statement that changes sessions or policies. Like a schema statement, it takes
// effect at once.
func sessionPlan(command string, columns []Column, run func(context.Context, *Conn) error) *plan {
	return &plan{command: command, effect: changesSchema, columns: columns, run: func(ctx context.Context, c *Conn) error {
		err := run(ctx, c)
		if err == nil && c.block.open {
			c.block.lasting.sessions++
		}
		return err
	}}
}

// sessionDraft is a bound START SESSION.
type sessionDraft struct{ agent, user, policy operand }

func (b *binder) startSession(tree *sqlish.StartSession) (*plan, error) {
	var d sessionDraft
	err := b.clauses(
		clause{tree.Agent, schema.Text, &d.agent},
		clause{tree.User, schema.Text, &d.user},
		clause{tree.Policy, schema.Text, &d.policy},
	)
	return sessionPlan("START SESSION", startColumns, d.start), err
}

func (d *sessionDraft) start(ctx context.Context, c *Conn) error {
	start, err := d.finish(&c.env)
	if err != nil {
		return err
	}
	start.Owner = c.settings.user()
	start.OwnerID = c.identity.role
	s, err := c.db.StartSession(ctx, start)
	if err == nil {
		c.addRow(bigint(s.ID), schema.NewTime(s.ExpiresAt))
	}
	return err
}

// finish copies the names, which may be parameters whose memory is the caller's.
func (d *sessionDraft) finish(env *expr.Env) (sessions.Start, error) {
	agent, err := d.agent.evalRequired(env, "AGENT")
	if err != nil {
		return sessions.Start{}, err
	}
	user, err := d.user.eval(env, nil)
	if err != nil {
		return sessions.Start{}, err
	}
	policy, err := d.policy.eval(env, nil)
	if err == nil && !policy.IsNull() && policy.Str() == "" { // the engine would take it for no policy
		err = errorAt(d.policy.offset, schema.UndefinedObject, `session policy "" does not exist`)
	}
	return sessions.Start{
		Agent: strings.Clone(agent.Str()), User: strings.Clone(user.Str()), Policy: strings.Clone(policy.Str()),
	}, err
}

func (b *binder) closeSession(tree *sqlish.CloseSession) (*plan, error) {
	session, err := b.operand(tree.ID, schema.Int8)
	return sessionPlan("CLOSE SESSION", summaryColumns, func(ctx context.Context, c *Conn) error {
		return c.summarize(session, func(id int64) (sessions.Session, error) { return c.db.CloseSession(ctx, id) })
	}).committingFirst(), err
}

func (b *binder) showSession(tree *sqlish.ShowSession) (*plan, error) {
	session, err := b.operand(tree.ID, schema.Int8)
	run := func(_ context.Context, c *Conn) error { return c.summarize(session, c.db.Session) }
	return &plan{command: "SHOW", effect: readsData, columns: summaryColumns, run: run}, err
}

// summarize adds the summary of what get returns for the session's id.
func (c *Conn) summarize(session operand, get func(id int64) (sessions.Session, error)) error {
	id, err := session.evalRequired(&c.env, "SESSION")
	if err != nil {
		return err
	}
	if _, err := c.authorizeSession(id.Int()); err != nil {
		return err
	}
	s, err := get(id.Int())
	if err == nil {
		c.addSummary(&s)
	}
	return err
}

func listSessions(_ context.Context, c *Conn) error {
	for _, s := range c.visibleSessions() {
		c.addSummary(&s)
	}
	return nil
}
