package engine

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// EventFilter says which events are wanted. The zero value passes all.
type EventFilter struct {
	// Users, Items and IDs list the values that an event may have, none of them NULL. Each is nil for any.
	Users, Items, IDs []schema.Value
	// From and To, unless nil, bound its time. Both are included.
	From, To *schema.Time
}

func (f *EventFilter) query(t *schema.Table) *journal.Query {
	q := journal.Everything()
	for field, values := range [...][]schema.Value{journal.OfUser: f.Users, journal.OfItem: f.Items, journal.OfID: f.IDs} {
		own := slices.Clone(values)
		for i, v := range own {
			own[i] = schema.NewText(v.Str())
			if journal.Field(field) == journal.OfItem {
				own[i] = asKey(v, t)
			}
		}
		slices.SortFunc(own, schema.Compare)
		q.Values[field] = slices.Compact(own)
	}
	q.From, q.To = *cmp.Or(f.From, &q.From), *cmp.Or(f.To, &q.To)
	return &q
}

// foundEvent is an event, with where it is kept.
type foundEvent struct {
	// Retracted lacks the item of one in the history.
	record.Retracted
	signal int
	// entry is set for one in the history, and starts for one that the transaction has staged, perhaps several times.
	entry  *journal.Entry
	starts []int
	// order is that of a standing event among its user's.
	order uint32
}

// eventFinder finds the events of one version of a table: in its history, among its standing events, and in a
// transaction's record.
type eventFinder struct {
	db      *DB
	version *table.Version
	history *journal.Reader
	now     schema.Time
	// own returns nil unless a transaction has changed the events.
	own func() (*eventDrafts, error)
}

func (db *DB) eventSource() journal.Source { return journal.Source{Store: db.store, Memory: db.memory} }

func (db *DB) eventFinder(v *table.Version, now schema.Time) *eventFinder {
	return &eventFinder{
		db: db, version: v, now: now, history: v.History.Reader(v.Def, db.eventSource(), now),
		own: func() (*eventDrafts, error) { return nil, nil },
	}
}

// EventScan gives some events of a [Snapshot] in parts. Any number of goroutines may read it.
type EventScan struct {
	*eventFinder
	query  *journal.Query
	drafts *eventDrafts
	err    error
	// The parts are those of the history, of the standing events, and of the staged ones.
	stored   []journal.Part
	standing []iter.Seq[kept.Event]
	staged   [][]int
	estimate int
}

func (f *eventFinder) all() *EventScan { return f.scan(new(journal.Everything()), f.history.Parts()) }

func (f *eventFinder) find(ctx context.Context, q *journal.Query) (*EventScan, error) {
	if !q.Narrows() {
		return f.all(), nil
	}
	parts, err := f.history.Find(ctx, q)
	return f.scan(q, parts), err
}

func (f *eventFinder) scan(q *journal.Query, stored []journal.Part) *EventScan {
	const stagedPerPart = 4096
	s := &EventScan{eventFinder: f, query: q, stored: stored, estimate: f.history.Estimate(stored)}
	if f.version.Kept.Pairs() > 0 {
		s.listStanding()
	}
	if s.drafts, s.err = f.own(); s.drafts != nil {
		starts := s.drafts.candidates(q)
		s.staged, s.estimate = slices.Collect(slices.Chunk(starts, stagedPerPart)), s.estimate+len(starts)
	}
	return s
}

func (s *EventScan) listStanding() {
	const shortList = 16 // of items, for which each user's events are looked up
	v, q := s.version, s.query
	var rows []uint32
	for _, key := range q.Values[journal.OfItem] {
		if row, found := v.Rows.Find(key); found {
			rows = append(rows, row)
		}
	}
	passing := func(p *kept.Person) iter.Seq[kept.Event] {
		return v.Kept.Passing(p, q.From, q.To, q.Values[journal.OfID] != nil)
	}
	switch users, byItem := q.Values[journal.OfUser], q.Values[journal.OfItem] != nil; {
	case users != nil:
		for _, user := range users {
			p := v.Kept.Find(user.Str())
			if !byItem || len(rows) > shortList {
				s.standing, s.estimate = append(s.standing, passing(p)), s.estimate+p.Len()
				continue
			}
			for _, row := range rows {
				s.standing = append(s.standing, v.Kept.Between(p, row))
			}
		}
	case byItem:
		for _, row := range rows {
			s.standing = append(s.standing, eachOf(v.Kept.Holders(row), func(p *kept.Person) iter.Seq[kept.Event] { return v.Kept.Between(p, row) }))
		}
	default:
		for page := range v.Kept.Pages() {
			s.standing = append(s.standing, eachOf(v.Kept.Page(page), passing))
		}
		s.estimate += v.Kept.Pairs()
	}
}

func eachOf(people iter.Seq[*kept.Person], events func(*kept.Person) iter.Seq[kept.Event]) iter.Seq[kept.Event] {
	return func(yield func(kept.Event) bool) {
		for p := range people {
			for e := range events(p) {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// Parts returns their number, which is at least one.
func (s *EventScan) Parts() int { return len(s.stored) + len(s.standing) + len(s.staged) }

// Estimate returns roughly how many events they have.
func (s *EventScan) Estimate() int { return s.estimate }

// Read calls visit with the events of one part. visit may keep an event's strings, but not the pointer.
func (s *EventScan) Read(ctx context.Context, part int, visit func(*Event) error) error {
	return s.read(ctx, part, s.showing(visit))
}

// showing gives visit each event with its signal's name and its time.
func (s *EventScan) showing(visit func(*Event) error) func(*foundEvent) error {
	var e Event
	return func(found *foundEvent) error {
		e = Event(found.Event)
		e.Signal, e.At, e.HasAt = s.version.Def.Signals[found.signal].Name, found.Event.EffectiveTime(found.Arrival), true
		return visit(&e)
	}
}

func (s *EventScan) each(ctx context.Context, visit func(*foundEvent) error) (err error) {
	for part := 0; err == nil && part < s.Parts(); part++ {
		err = s.read(ctx, part, visit)
	}
	return err
}

func (s *EventScan) read(ctx context.Context, part int, visit func(*foundEvent) error) error {
	if err := cmp.Or(s.err, ctx.Err()); err != nil {
		return err
	}
	def, narrows := s.version.Def, s.query.Narrows()
	var e foundEvent
	offer := func() error {
		if s.drafts != nil && !s.drafts.show(&e, s.version) || narrows && !s.query.Passes(&e.Event, e.Event.EffectiveTime(e.Arrival)) {
			return nil
		}
		return visit(&e)
	}
	switch standing, staged := part-len(s.stored), part-len(s.stored)-len(s.standing); {
	case staged >= 0:
		for _, start := range s.staged[staged] {
			if e = s.drafts.event(start, def, s.now); e.signal < 0 {
				continue
			}
			if err := offer(); err != nil {
				return err
			}
		}
		return nil
	case standing >= 0:
		for event := range s.standing[standing] {
			e = foundEvent{signal: def.SignalByID(event.SignalID), order: event.Order, Retracted: record.Retracted{
				SignalID: event.SignalID, Event: s.version.Sent(&event), Arrival: event.At, Standing: true, Item: s.version.ItemAt(event.Row),
			}}
			if e.signal < 0 {
				continue
			}
			if err := offer(); err != nil {
				return err
			}
		}
		return nil
	}
	if err := s.history.Prepare(ctx, s.drafts != nil && len(s.drafts.gone) > 0); err != nil {
		return err
	}
	found, err := s.history.Read(ctx, s.stored[part], s.query, func(entry *journal.Entry) error {
		e.SignalID, e.Event, e.Arrival, e.Place, e.signal, e.entry = entry.SignalID, entry.Event, entry.Arrival, entry.Place, entry.Signal, entry
		return offer()
	})
	// A part may have expired since the snapshot, and is then rightly missing.
	if err == nil && !found && s.db.Catalog().TableByID(def.ID) == nil {
		return schema.Errorf(schema.UndefinedTable, `table "%s" was dropped while its events were being read`, def.Name)
	}
	return err
}

const indexInterval = 500 * time.Millisecond

// eventIndexer returns the task that indexes the histories ahead of their readers. It takes one short step, and more only
// for as long as nothing is written.
func (db *DB) eventIndexer() func(context.Context) {
	var position uint64
	return func(ctx context.Context) {
		for more := true; more; {
			more = db.indexAWhile(ctx) && ctx.Err() == nil && db.Position() == position
		}
		position = db.Position()
	}
}

// indexAWhile reports whether there is more to do.
func (db *DB) indexAWhile(ctx context.Context) bool {
	for _, t := range db.Catalog().Tables {
		loan, err := db.state.BorrowBriefly(ctx, t)
		if err != nil {
			continue
		}
		history := loan.Version().History // a copy is enough for indexing
		loan.GiveBack()
		step, cancel := context.WithTimeout(ctx, time.Millisecond)
		err = history.Reader(t, db.eventSource(), db.Now()).Prepare(step, true)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) { // any other is left for a reader to meet
			return true
		}
	}
	return false
}
