package listing

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// SessionColumns are those of a session's summary.
var SessionColumns = []result.Column{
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

// AddSession adds to out the summary of a session as it stands at now.
func AddSession(out *result.Builder, s *sessions.Session, now schema.Time) {
	out.Add(result.Bigint(s.ID), schema.NewText(s.Agent), result.TextOrNull(s.User), result.TextOrNull(s.Policy.Name),
		schema.NewText(s.State()), schema.NewTime(s.StartedAt), result.Bigint(s.Duration(now).Milliseconds()),
		result.Bigint(s.SignalsWritten), result.Bigint(s.Rejections), schema.NewBool(s.AutoClosed))
}

func listSessions(_ context.Context, r Request) error {
	for _, s := range r.Identity.VisibleSessions() {
		AddSession(r.Out, &s, r.Now)
	}
	return nil
}

var policyColumns = []result.Column{
	{Name: "policy_name", Type: schema.Text},
	{Name: "allow", Type: schema.TextArray},
	{Name: "deny", Type: schema.TextArray},
	{Name: "max_duration", Type: schema.Text},
	{Name: "max_signals", Type: schema.Int8},
	{Name: "rate", Type: schema.Float8},
	{Name: "burst", Type: schema.Int8},
}

func listPolicies(_ context.Context, r Request) error {
	for _, p := range r.DB.Policies() {
		most, rate, burst := schema.Null(schema.Int8), schema.Null(schema.Float8), schema.Null(schema.Int8)
		if p.MaxSignals != nil {
			most = result.Bigint(*p.MaxSignals)
		}
		if p.Rate != (load.Rate{}) {
			rate, burst = result.Float8(p.Rate.PerSecond), result.Bigint(p.Rate.Burst)
		}
		r.Out.Add(schema.NewText(p.Name), namesOrNull(p.Allow), namesOrNull(p.Deny),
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
