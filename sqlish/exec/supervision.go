package exec

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Supervision is what an operator asks of every connection's statements.
type Supervision struct {
	// StatementTimeout is the default of statement_timeout. Zero is no limit.
	StatementTimeout time.Duration
	// LogSlow, unless it is zero, has the statements that take longer logged, without their values.
	LogSlow time.Duration
	// Logger is [slog.Default] if it is nil.
	Logger *slog.Logger
}

// Supervise must come before the first connection.
func (x *Executor) Supervise(s Supervision) {
	s.Logger = cmp.Or(s.Logger, slog.Default())
	x.supervision = s
}

// record is what a statement keeps so that it can be shown and counted without reading its text again.
type record struct {
	query *activity.Query
	tally *activity.Tally // nil until it has run
}

// shown returns what others may see of s.
func (s *Statement) shown() *activity.Query {
	if s.record.query == nil {
		s.record.query = activity.NewQuery(s.text, s.tree)
	}
	return s.record.query
}

// counted returns the record that an execution of s adds to, or nil. EXECUTE counts as the statement that it runs.
func (s *Statement) counted() *record {
	if s.plan != nil && s.plan.target != nil {
		s = s.plan.target
		s.shown()
	}
	if s.tree == nil {
		return nil
	}
	return &s.record
}

// count adds an execution to the statistics of its shape, and logs it if it was slow.
func (c *Conn) count(r *record, o *Observation) {
	x := c.executor
	if r.tally == nil || r.tally.Dropped() {
		r.tally = x.activity.Shapes.Tally(&c.identity, r.query)
	}
	r.tally.Add(activity.Execution{Took: o.Took, Failed: o.Err != nil, Scored: c.ranker.Scored, Ranked: o.Kind.Ranks(), Level: o.Level})
	if limit := x.supervision.LogSlow; limit > 0 && o.Took > limit {
		c.logSlow(r.query, o)
	}
}

// logSlow leaves out the error, whose message may quote a value.
func (c *Conn) logSlow(q *activity.Query, o *Observation) {
	log := c.executor.supervision.Logger.With(
		"duration_ms", result.Milliseconds(o.Took), "query", q.Shape, "query_id", q.ID, "failed", o.Err != nil,
		"pid", c.backend.PID, "role", c.identity.Name, "application", c.settings.Application)
	if o.Kind.Ranks() {
		log = log.With("degradation_level", o.Level.String(), "waited_ms", result.Milliseconds(o.Waited), "rows_scored", c.ranker.Scored)
	}
	log.Warn("slow statement")
}
