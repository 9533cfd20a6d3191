package engine

import (
	"context"
	"iter"
	"runtime"
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Snapshot is a table and its companions at one moment, to be read in any order and at any pace. It holds no lock, and
// any number of goroutines may read it. Rows are known by numbers that mean nothing outside it.
type Snapshot struct {
	db      *DB
	version *table.Version
	now     schema.Time
	finder  *eventFinder
	events  func() *EventScan
	loan    state.Loan
	// own is nil unless a transaction has changed the table.
	own *overlay
	// forgotten ends the loan if no one calls Close.
	forgotten runtime.Cleanup
}

// Snapshot freezes a table. It copies nothing.
func (db *DB) Snapshot(t *schema.Table) (*Snapshot, error) {
	loan, err := db.state.Borrow(t)
	if err != nil {
		return nil, err
	}
	s := &Snapshot{db: db, version: loan.Version(), now: db.Now(), loan: loan}
	s.finder = db.eventFinder(s.version, s.now)
	s.events = sync.OnceValue(s.finder.all)
	s.forgotten = runtime.AddCleanup(s, func(loan state.Loan) { loan.Abandon() }, loan)
	return s, nil
}

// Close says that the snapshot will not be read again, which spares later writes some copying. It is optional.
func (s *Snapshot) Close() {
	if s.version != nil {
		s.forgotten.Stop()
		s.loan.GiveBack()
		*s = Snapshot{}
	}
}

// Len returns the number of rows.
func (s *Snapshot) Len() int {
	if s.own != nil {
		return s.own.len()
	}
	return s.version.Rows.Len()
}

// Find returns the row that has a key, which must not be NULL.
func (s *Snapshot) Find(key schema.Value) (row uint32, found bool) {
	if s.own != nil {
		return s.own.find(key)
	}
	return s.version.Rows.Find(key)
}

// Rows appends the rows from the number from upward, until dst is at its capacity or they run out.
func (s *Snapshot) Rows(dst []uint32, from uint32) []uint32 {
	if s.own != nil {
		return s.own.fill(dst, from)
	}
	return s.version.Rows.Live().Fill(dst, from)
}

// Column fills out with one column of the rows.
func (s *Snapshot) Column(column int, rows []uint32, out *schema.Batch) {
	batches := [...]schema.Batch{*out}
	s.Columns([]int{column}, rows, batches[:])
	*out = batches[0]
}

// Columns fills a batch of out with each of the columns of the rows.
func (s *Snapshot) Columns(columns []int, rows []uint32, out []schema.Batch) {
	if s.own != nil && len(rows) > 0 && slices.Max(rows) >= firstDraftRow {
		s.own.columns(columns, rows, out)
		return
	}
	for i, column := range columns {
		s.version.Rows.Column(column, rows, &out[i])
	}
}

func (s *Snapshot) eachRow(ctx context.Context, visit func(row uint32) error) error {
	if s.own != nil {
		return s.own.eachRow(ctx, visit)
	}
	return s.version.EachRow(ctx, visit)
}

// ScanRows calls visit with every row, in key order. visit must not keep the slice.
func (s *Snapshot) ScanRows(ctx context.Context, visit func(row []schema.Value) error) error {
	appendValues := s.version.Rows.AppendValues
	if s.own != nil {
		appendValues = s.own.appendValues
	}
	var values []schema.Value
	return s.eachRow(ctx, func(row uint32) error {
		values = appendValues(values[:0], row)
		return visit(values)
	})
}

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

// Stats calls visit for each signal of which the row has had an event. visit must not keep the pointer.
func (s *Snapshot) Stats(rows []uint32, visit func(*Stats)) {
	var stats Stats
	for _, row := range rows {
		_ = s.eachStats(row, &stats, infallible(visit))
	}
}

// ScanStats calls visit for every item and signal that has had an event.
func (s *Snapshot) ScanStats(ctx context.Context, visit func(*Stats) error) error {
	var stats Stats
	return s.eachRow(ctx, func(row uint32) error { return s.eachStats(row, &stats, visit) })
}

func (s *Snapshot) eachStats(row uint32, stats *Stats, visit func(*Stats) error) error {
	v := s.version
	var key schema.Value
	var committed bool
	if row < firstDraftRow {
		key = v.Rows.Key(row)
	} else if key, row, committed = s.own.origin(row); !committed {
		return nil
	}
	now := max(s.now, v.Ledger.Newest())
	for signal := range v.Def.Signals {
		last, found := v.Ledger.Last(signal, row)
		if !found {
			continue
		}
		read := func(m schema.Measure) float64 {
			var value [1]float64
			v.Ledger.Read(schema.Read{Signal: signal, Measure: m}, now, []uint32{row}, value[:])
			return value[0]
		}
		def := &v.Def.Signals[signal]
		*stats = Stats{Item: key, Signal: def.Name, Decay: read(def.Decay()), Total: read(schema.Total), LastAt: last}
		for m := range stats.Counts {
			stats.Counts[m] = int64(read(schema.Measure(m)))
		}
		stats.Velocity1h = float64(stats.Counts[schema.Count1h]) / schema.Count1h.WindowSeconds()
		stats.Velocity24h = float64(stats.Counts[schema.Count24h]) / schema.Count24h.WindowSeconds()
		if err := visit(stats); err != nil {
			return err
		}
	}
	return nil
}

// Related iterates over the users who have any target of a relation, with those targets.
func (s *Snapshot) Related(r users.Relation) iter.Seq2[string, []schema.Value] {
	if s.own != nil {
		return func(yield func(string, []schema.Value) bool) { s.own.eachRelated(r, yield) }
	}
	return s.version.Users.Related(r)
}

// Targets returns one user's targets of a relation. They must not be changed.
func (s *Snapshot) Targets(r users.Relation, user string) []schema.Value {
	committed := s.version.Users.Find(user).Targets(r)
	if s.own != nil {
		return s.own.targets(r, user, committed)
	}
	return committed
}

// EventParts returns the number of parts in which [Snapshot.Events] gives the events.
func (s *Snapshot) EventParts() int { return s.events().Parts() }

// EstimateEvents returns roughly how many events the table retains.
func (s *Snapshot) EstimateEvents() int { return s.events().Estimate() }

// Events calls visit with the events of one part. visit may keep an event's strings, but not the pointer.
func (s *Snapshot) Events(part int, visit func(*Event)) error {
	return s.events().Read(context.Background(), part, infallible(visit))
}

// ScanEvents calls visit with every event that the table retains: in order of arrival, and then the standing events of
// the signals that count once per user. visit must not keep the pointer.
func (s *Snapshot) ScanEvents(ctx context.Context, visit func(*Event) error) error {
	scan := s.events()
	return scan.each(ctx, scan.showing(visit))
}

// FindEvents returns the events that pass a filter.
func (s *Snapshot) FindEvents(ctx context.Context, f EventFilter) (*EventScan, error) {
	return s.finder.find(ctx, f.query(s.version.Def))
}

func infallible[T any](visit func(T)) func(T) error {
	return func(value T) error {
		visit(value)
		return nil
	}
}
