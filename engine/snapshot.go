package engine

import (
	"iter"
	"runtime"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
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
	events  journal.Reader
	loan    state.Loan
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
	s.events = s.version.History.Reader(t, db.store, s.now)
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
func (s *Snapshot) Len() int { return s.version.Rows.Len() }

// Find returns the row that has a key, which must not be NULL.
func (s *Snapshot) Find(key schema.Value) (row uint32, found bool) { return s.version.Rows.Find(key) }

// Rows appends the rows from the number from upward, until dst is at its capacity or they run out.
func (s *Snapshot) Rows(dst []uint32, from uint32) []uint32 {
	return s.version.Rows.Live().Fill(dst, from)
}

// Column fills out with one column of the rows.
func (s *Snapshot) Column(column int, rows []uint32, out *schema.Batch) {
	s.version.Rows.Column(column, rows, out)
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

func (s *Snapshot) eachStats(row uint32, stats *Stats, visit func(*Stats) error) error {
	v := s.version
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
		*stats = Stats{Item: v.Rows.Key(row), Signal: def.Name, Decay: read(def.Decay()), Total: read(schema.Total), LastAt: last}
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
	return s.version.Users.Related(r)
}

// Targets returns one user's targets of a relation. They must not be changed.
func (s *Snapshot) Targets(r users.Relation, user string) []schema.Value {
	return s.version.Users.Find(user).Targets(r)
}

// EventParts returns the number of parts in which [Snapshot.Events] gives the events.
func (s *Snapshot) EventParts() int { return s.events.Parts() }

// EstimateEvents returns roughly how many events the table retains.
func (s *Snapshot) EstimateEvents() int { return s.events.Estimate() }

// Events calls visit with the events of one part, in order of arrival. visit may keep an event's strings, but not the
// pointer.
func (s *Snapshot) Events(part int, visit func(*Event)) error {
	return s.eachEvent(part, infallible(visit))
}

func (s *Snapshot) eachEvent(part int, visit func(*Event) error) error {
	found, err := s.events.Read(part, func(e *record.Event) error { return visit((*Event)(e)) })
	// A part may have expired since the snapshot, and is then rightly missing.
	if def := s.version.Def; err == nil && !found && s.db.Catalog().TableByID(def.ID) == nil {
		return schema.Errorf(schema.UndefinedTable, `table "%s" was dropped while its events were being read`, def.Name)
	}
	return err
}

func infallible[T any](visit func(T)) func(T) error {
	return func(value T) error {
		visit(value)
		return nil
	}
}
