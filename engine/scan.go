package engine

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Stats is the state of one signal for one item.
type Stats struct {
	Item   schema.Value
	Signal string
	// Decay is at the signal's first half-life.
	Decay float64
	Total float64
	// Counts is indexed by the count measures.
	Counts      [schema.CountAll + 1]int64
	Velocity1h  float64
	Velocity24h float64
	LastAt      schema.Time
}

// Len returns the number of a table's rows, or zero if t is no longer its definition.
func (db *DB) Len(t *schema.Table) (rows int) {
	if err := db.peek(t, func(view *rank.View) { rows = view.Rows.Len() }); err != nil {
		return 0
	}
	return rows
}

// ScanRows calls visit with every row, in key order, as they were when it began. visit must not keep the slice.
func (db *DB) ScanRows(ctx context.Context, t *schema.Table, visit func(row []schema.Value) error) error {
	s, err := db.snapshot(t)
	if err != nil {
		return err
	}
	var values []schema.Value
	return s.eachRow(ctx, func(row uint32) error {
		values = s.Rows.AppendValues(values[:0], row)
		return visit(values)
	})
}

// ScanStats calls visit for every item and signal that has had an event.
func (db *DB) ScanStats(ctx context.Context, t *schema.Table, visit func(s *Stats) error) error {
	s, err := db.snapshot(t)
	if err != nil {
		return err
	}
	now := max(db.Now(), s.Ledger.Newest())
	var stats Stats
	return s.eachRow(ctx, func(row uint32) error {
		for signal := range t.Signals {
			if s.readStats(signal, row, now, &stats) {
				if err := visit(&stats); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (s *snapshot) readStats(signal int, row uint32, now schema.Time, stats *Stats) bool {
	last, found := s.Ledger.Last(signal, row)
	if !found {
		return false
	}
	read := func(m schema.Measure) float64 {
		var value [1]float64
		s.Ledger.Read(schema.Read{Signal: signal, Measure: m}, now, []uint32{row}, value[:])
		return value[0]
	}
	def := &s.Def.Signals[signal]
	*stats = Stats{Item: s.Rows.Key(row), Signal: def.Name, Decay: read(def.Decay()), Total: read(schema.Total), LastAt: last}
	for m := range stats.Counts {
		stats.Counts[m] = int64(read(schema.Measure(m)))
	}
	stats.Velocity1h = float64(stats.Counts[schema.Count1h]) / schema.Count1h.WindowSeconds()
	stats.Velocity24h = float64(stats.Counts[schema.Count24h]) / schema.Count24h.WindowSeconds()
	return true
}

func (s *snapshot) eachRow(ctx context.Context, visit func(row uint32) error) error {
	index := s.Rows.ByKey()
	for run := index.Next(); len(run) > 0; run = index.Next() {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, row := range run {
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	return nil
}
