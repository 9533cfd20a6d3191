package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

var loadColumns = []Column{
	{Name: "degradation_level", Type: schema.Text},
	{Name: "in_flight", Type: schema.Int8},
	{Name: "waiting", Type: schema.Int8},
	{Name: "reduced_candidates_at", Type: schema.Int8},
	{Name: "coarse_aggregates_at", Type: schema.Int8},
	{Name: "no_diversity_at", Type: schema.Int8},
	{Name: "latency_target_ms", Type: schema.Float8},
	{Name: "queued_events", Type: schema.Int8},
	{Name: "backpressure_threshold", Type: schema.Int8},
	{Name: "open_sessions", Type: schema.Int8},
}

func showLoad(_ context.Context, c *Conn) error {
	s := c.db.Status()
	target := schema.Null(schema.Float8)
	if s.LatencyTarget > 0 {
		target = float8(milliseconds(s.LatencyTarget))
	}
	c.addRow(schema.NewText(s.Load.Level.String()), bigint(s.Load.InFlight), bigint(s.Load.Waiting),
		bigint(s.Thresholds[0]), bigint(s.Thresholds[1]), bigint(s.Thresholds[2]), target,
		bigint(s.QueuedEvents), bigint(s.BackpressureThreshold), bigint(s.OpenSessions))
	return nil
}

func bigint[N int | int64](n N) schema.Value { return schema.NewInt(schema.Int8, int64(n)) }

func levelNames() []string {
	names := make([]string, load.Levels)
	for level := range names {
		names[level] = load.Level(level).String()
	}
	return names
}
