package listing

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

var loadColumns = []result.Column{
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
	{Name: "memory_used_bytes", Type: schema.Int8},
	{Name: "memory_limit_bytes", Type: schema.Int8},
}

func showLoad(_ context.Context, r Request) error {
	s := r.DB.Status()
	target := schema.Null(schema.Float8)
	if s.LatencyTarget > 0 {
		target = result.Float8(result.Milliseconds(s.LatencyTarget))
	}
	used, limit := schema.Null(schema.Int8), schema.Null(schema.Int8)
	if s.MemoryLimit > 0 {
		used, limit = result.Bigint(s.MemoryUsed), result.Bigint(s.MemoryLimit)
	}
	r.Out.Add(schema.NewText(s.Load.Level.String()), result.Bigint(s.Load.InFlight), result.Bigint(s.Load.Waiting),
		result.Bigint(s.Thresholds[0]), result.Bigint(s.Thresholds[1]), result.Bigint(s.Thresholds[2]), target,
		result.Bigint(s.QueuedEvents), result.Bigint(s.BackpressureThreshold), result.Bigint(s.OpenSessions), used, limit)
	return nil
}

var clusterColumns = []result.Column{
	{Name: "cluster_name", Type: schema.Text},
	{Name: "nats_server", Type: schema.Text},
	{Name: "stream_leader", Type: schema.Text},
	{Name: "position", Type: schema.Int8},
	{Name: "lag_ms", Type: schema.Float8},
	{Name: "lag_messages", Type: schema.Int8},
	{Name: "first_sequence", Type: schema.Int8},
	{Name: "last_sequence", Type: schema.Int8},
	{Name: "snapshot_position", Type: schema.Int8},
}

func showCluster(_ context.Context, r Request) error {
	status := r.DB.Status()
	position, s := result.Bigint(int64(status.Position)), status.Cluster
	if s == nil {
		text, number := schema.Null(schema.Text), schema.Null(schema.Int8)
		r.Out.Add(text, text, text, position, schema.Null(schema.Float8), number, number, number, number)
		return nil
	}
	saved := schema.Null(schema.Int8)
	if s.Snapshot > 0 {
		saved = result.Bigint(int64(s.Snapshot))
	}
	r.Out.Add(schema.NewText(s.Name), result.TextOrNull(s.Server), result.TextOrNull(s.Leader), position, result.Float8(result.Milliseconds(s.Lag)),
		result.Bigint(int64(s.Behind)), result.Bigint(int64(s.First)), result.Bigint(int64(s.Last)), saved)
	return nil
}

var digestColumns = []result.Column{{Name: "position", Type: schema.Int8}, {Name: "digest", Type: schema.Text}}

func showDigest(ctx context.Context, r Request) error {
	position, digest, err := r.DB.Digest(ctx)
	if err == nil {
		r.Out.Add(result.Bigint(int64(position)), schema.NewText(digest))
	}
	return err
}
