package relation

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Scan visits each row of the relation, as the transaction's own writes leave it. A row is valid during the call.
func (r *Relation) Scan(ctx context.Context, tx *engine.Tx, visit func(row []schema.Value) error) error {
	if r.Kind == Pairs {
		return r.ScanPairs(ctx, tx, Everyone, visit)
	}
	snapshot, err := tx.Snapshot(r.Table)
	if err != nil {
		return err
	}
	defer snapshot.Close()
	row := make([]schema.Value, 0, len(r.Columns))
	switch r.Kind {
	case Events:
		return snapshot.ScanEvents(ctx, func(e *engine.Event) error { return visit(AppendEvent(row, e)) })
	case Stats:
		return snapshot.ScanStats(ctx, func(s *engine.Stats) error { return visit(appendStats(row, s)) })
	case Items, Pairs:
	}
	return snapshot.ScanRows(ctx, visit)
}

// AppendEvent appends the columns of an event.
func AppendEvent(row []schema.Value, e *engine.Event) []schema.Value {
	session := schema.Null(schema.Int8)
	if e.Session != 0 {
		session = schema.NewInt(schema.Int8, e.Session)
	}
	return append(row, schema.NewText(e.Signal), e.Item, result.TextOrNull(e.User), result.Float8(e.Weight), schema.NewTime(e.At),
		result.TextOrNull(e.ID), session)
}

func appendStats(row []schema.Value, s *engine.Stats) []schema.Value {
	row = append(row, s.Item, schema.NewText(s.Signal), result.Float8(s.Decay), result.Float8(s.Total))
	for _, count := range s.Counts {
		row = append(row, schema.NewInt(schema.Int8, count))
	}
	return append(row, result.Float8(s.Velocity1h), result.Float8(s.Velocity24h), schema.NewTime(s.LastAt))
}
