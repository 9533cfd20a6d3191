package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// scan visits each row of the relation. A row is valid during the call.
func (r *relation) scan(ctx context.Context, c *Conn, visit func(row []schema.Value) error) error {
	row := make([]schema.Value, 0, len(r.columns))
	switch r.kind {
	case eventRelation:
		return c.db.ScanEvents(ctx, r.table, func(e *engine.Event) error { return visit(appendEvent(row, e)) })
	case statsRelation:
		return c.db.ScanStats(ctx, r.table, func(s *engine.Stats) error { return visit(appendStats(row, s)) })
	case pairRelation:
		return c.scanPairs(ctx, r, everyone, visit)
	default:
		return c.db.ScanRows(ctx, r.table, visit)
	}
}

func appendEvent(row []schema.Value, e *engine.Event) []schema.Value {
	session := schema.Null(schema.Int8)
	if e.Session != 0 {
		session = schema.NewInt(schema.Int8, e.Session)
	}
	return append(row, schema.NewText(e.Signal), e.Item, textOrNull(e.User), float8(e.Weight), schema.NewTime(e.At),
		textOrNull(e.ID), session)
}

func appendStats(row []schema.Value, s *engine.Stats) []schema.Value {
	row = append(row, s.Item, schema.NewText(s.Signal), float8(s.Decay), float8(s.Total))
	for _, count := range s.Counts {
		row = append(row, schema.NewInt(schema.Int8, count))
	}
	return append(row, float8(s.Velocity1h), float8(s.Velocity24h), schema.NewTime(s.LastAt))
}

func textOrNull(text string) schema.Value {
	if text == "" {
		return schema.Null(schema.Text)
	}
	return schema.NewText(text)
}

func float8(f float64) schema.Value { return schema.NewFloat(schema.Float8, f) }
