// Package kept holds what a table keeps of single events, by user: the standing events of the signals that count once
// per user, and until when an item is seen through a signal that is seen only for a time.
//
// A standing event takes 24 bytes in its user's list, and 8 more by which its item finds the user. An event id or a
// session is kept apart. One goroutine writes. Any number may read while it does not, or read a [Store.Snapshot].
package kept

import (
	"cmp"
	"hash/maphash"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Store holds those of one table.
type Store struct {
	epoch  *paged.Epoch
	names  paged.Lookup
	people paged.Array[Person] // by number
	count  uint32
	// holders has a row above the number of each person who has a standing event for it.
	holders sorted.List[uint64]
	// Slots has the ids of the signals, which entries name by their place here. Zero is a free place. It is replaced,
	// never changed, and is in no page.
	Slots []uint32
}

// Person is what is kept of one user.
type Person struct {
	name    string
	entries sorted.List[entry]
	rest    *rest
	// sent counts the standing events that they ever had.
	sent uint32
}

// rest is what most people have none of.
type rest struct {
	origins   sorted.List[origin]
	sightings sorted.List[sighting]
	// swept is how many sightings were left when those that had run out were last dropped.
	swept int
	owned paged.Stamp
}

// entry is a standing event.
type entry struct {
	row uint32
	// packed has its order, then whether it makes the item seen for good, then the slot of its signal.
	packed uint32
	at     schema.Time
	weight float64
}

const (
	slotMask   = schema.MaxSignals - 1
	seenBit    = schema.MaxSignals
	orderShift = 8
)

func compareEntries(a, b entry) int {
	if a.row != b.row {
		return cmp.Compare(a.row, b.row)
	}
	return cmp.Or(cmp.Compare(a.packed&slotMask, b.packed&slotMask), cmp.Compare(a.at, b.at))
}

// origin is how an entry was sent.
type origin struct {
	entry
	id      string
	session int64
}

func compareOrigins(a, b origin) int { return compareEntries(a.entry, b.entry) }

// Event is a standing event.
type Event struct {
	SignalID uint32
	Row      uint32
	User     string
	At       schema.Time
	Weight   float64
	ID       string
	Session  int64
	// Seen is set if it makes the item seen for good.
	Seen bool
	// Order is greater for a later one of the same user. The store gives it.
	Order uint32
}

// New returns a store that has no one, and some slots.
func New(epoch *paged.Epoch, slots []uint32) *Store {
	return &Store{epoch: epoch, names: paged.NewLookup(epoch), people: paged.NewArray[Person](epoch), Slots: slots}
}

// Snapshot returns a copy. Once the caller has advanced the epoch, one of the two may be written.
func (s *Store) Snapshot() *Store { return new(*s) }

// Pairs returns the number of pairs of a user and an item that have a standing event.
func (s *Store) Pairs() int { return s.holders.Len() }

var (
	nameSeed = maphash.MakeSeed()
	nobody   Person
)

func hashName(name string) uint32 { return uint32(maphash.String(nameSeed, name)) }

func (s *Store) number(name string) (uint32, bool) {
	return s.names.Find(hashName(name), func(number uint32) bool { return s.people.At(number).name == name })
}

// Find returns a user, for reading only. It may be called on nil, and for no user, when it looks at no page.
func (s *Store) Find(name string) *Person {
	if s == nil || name == "" || s.count == 0 {
		return &nobody
	}
	if number, found := s.number(name); found {
		return s.people.At(number)
	}
	return &nobody
}

func (s *Store) edit(name string) (*Person, uint32) {
	number, found := s.number(name)
	if !found {
		number = s.count
		s.count++
		s.people.Set(number, Person{name: strings.Clone(name)})
		s.names.Insert(hashName(name), number)
	}
	return s.people.Edit(number), number
}

func (s *Store) editRest(p *Person) *rest {
	switch {
	case p.rest == nil:
		p.rest = &rest{}
	case p.rest.owned != s.epoch.Now():
		p.rest = new(*p.rest)
	}
	p.rest.owned = s.epoch.Now()
	return p.rest
}

func (s *Store) event(p *Person, e entry) Event {
	event := Event{
		SignalID: s.Slots[e.packed&slotMask], Row: e.row, User: p.name, At: e.at, Weight: e.weight,
		Seen: e.packed&seenBit != 0, Order: e.packed >> orderShift,
	}
	if p.rest != nil {
		o, _ := p.rest.origins.Find(origin{entry: e}, compareOrigins)
		event.ID, event.Session = o.id, o.session
	}
	return event
}

func (p *Person) entriesOf(row uint32) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for e := range p.entries.From(entry{row: row, at: math.MinInt64}, compareEntries) {
			if e.row != row || !yield(e) {
				return
			}
		}
	}
}

// Period returns the first and the last time at which another event would repeat one at some time.
func Period(signal *schema.Signal, at schema.Time) (first, last schema.Time) {
	length := schema.Time(signal.Every.Microseconds())
	if length == 0 {
		return math.MinInt64, math.MaxInt64
	}
	first = at - (at%length+length)%length
	return first, first + length - 1
}

// Get returns a user's earliest standing event of a signal for a row, from one time to another.
func (s *Store) Get(user string, signalID, row uint32, first, last schema.Time) (Event, bool) {
	p, slot := s.Find(user), slices.Index(s.Slots, signalID)
	if slot >= 0 {
		for e := range p.entries.From(entry{row: row, packed: uint32(slot), at: first}, compareEntries) {
			if e.row != row || e.packed&slotMask != uint32(slot) || e.at > last {
				break
			}
			return s.event(p, e), true
		}
	}
	return Event{}, false
}

// Put adds an event, unlike any that stands in its user, row, signal or time.
func (s *Store) Put(event *Event) {
	p, number := s.edit(event.User)
	e := entry{row: event.Row, packed: p.sent<<orderShift | s.slot(event.SignalID), at: event.At, weight: event.Weight}
	if event.Seen {
		e.packed |= seenBit
	}
	if !p.holds(e.row) {
		s.holders.Insert(s.epoch, uint64(e.row)<<32|uint64(number), cmp.Compare)
	}
	p.sent++
	p.entries.Insert(s.epoch, e, compareEntries)
	if event.ID != "" || event.Session != 0 {
		s.editRest(p).origins.Insert(s.epoch, origin{entry: e, id: strings.Clone(event.ID), session: event.Session}, compareOrigins)
	}
}

func (s *Store) slot(signalID uint32) uint32 {
	slot := slices.Index(s.Slots, signalID)
	if slot < 0 {
		s.Slots = slices.Clone(s.Slots)
		if !slices.Contains(s.Slots, 0) {
			s.Slots = append(s.Slots, 0)
		}
		slot = slices.Index(s.Slots, 0)
		s.Slots[slot] = signalID
	}
	return uint32(slot)
}

func (p *Person) holds(row uint32) bool {
	for range p.entriesOf(row) {
		return true
	}
	return false
}

// Remove takes away an event that stands.
func (s *Store) Remove(event *Event) {
	p, number := s.edit(event.User)
	e := entry{row: event.Row, packed: s.slot(event.SignalID), at: event.At}
	p.entries.Remove(s.epoch, e, compareEntries)
	if !p.holds(e.row) {
		s.holders.Remove(s.epoch, uint64(e.row)<<32|uint64(number), cmp.Compare)
	}
	if event.ID != "" || event.Session != 0 {
		s.editRest(p).origins.Remove(s.epoch, origin{entry: e}, compareOrigins)
	}
}

// Of iterates over a user's standing events.
func (s *Store) Of(p *Person) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for e := range p.entries.All() {
			if !yield(s.event(p, e)) {
				return
			}
		}
	}
}

// Between iterates over a user's standing events for a row.
func (s *Store) Between(p *Person, row uint32) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for e := range p.entriesOf(row) {
			if !yield(s.event(p, e)) {
				return
			}
		}
	}
}

// Passing is [Store.Of] for the events from one time to another, and with withID only those that have an id.
func (s *Store) Passing(p *Person, first, last schema.Time, withID bool) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		if withID && p.rest == nil {
			return
		}
		for run := range p.entries.Runs() {
			for _, e := range p.entries.Run(run) {
				if e.at >= first && e.at <= last && !yield(s.event(p, e)) {
					return
				}
			}
		}
	}
}

// Holders iterates over the users who have a standing event for a row.
func (s *Store) Holders(row uint32) iter.Seq[*Person] {
	return func(yield func(*Person) bool) {
		for holder := range s.holders.From(uint64(row)<<32, cmp.Compare) {
			if uint32(holder>>32) != row || !yield(s.people.At(uint32(holder))) {
				return
			}
		}
	}
}

// Pages returns the number of pages of users.
func (s *Store) Pages() int { return int(s.people.Pages()) }

// Page iterates over the users of one.
func (s *Store) Page(page int) iter.Seq[*Person] {
	return func(yield func(*Person) bool) {
		people := s.people.Page(uint32(page))
		for i := 0; people != nil && i < len(people); i++ {
			if people[i].name != "" && !yield(&people[i]) {
				return
			}
		}
	}
}

// Compare orders events alike on every node: by time, then by user, then as the user sent them.
func Compare(a, b Event) int {
	return cmp.Or(cmp.Compare(a.At, b.At), strings.Compare(a.User, b.User), cmp.Compare(a.Order, b.Order))
}

// take removes some events, and returns them in order.
func (s *Store) take(events []Event) []Event {
	slices.SortFunc(events, Compare)
	for i := range events {
		s.Remove(&events[i])
	}
	return events
}

// OfRow returns the standing events of a row, in order.
func (s *Store) OfRow(row uint32) (events []Event) {
	for p := range s.Holders(row) {
		events = slices.AppendSeq(events, s.Between(p, row))
	}
	slices.SortFunc(events, Compare)
	return events
}

// TakeRow removes those, and returns them.
func (s *Store) TakeRow(row uint32) []Event { return s.take(s.OfRow(row)) }

// Len returns the number of the user's standing events.
func (p *Person) Len() int { return p.entries.Len() }

// Forget erases a user, and returns the events that stood.
func (s *Store) Forget(user string) []Event {
	number, found := s.number(user)
	if !found {
		return nil
	}
	events := s.take(slices.Collect(s.Of(s.people.At(number))))
	s.names.Delete(hashName(user), number)
	s.people.Set(number, Person{})
	return events
}

// DropSignal removes the standing events of a signal.
func (s *Store) DropSignal(signalID uint32) {
	slot := slices.Index(s.Slots, signalID)
	if slot < 0 {
		return
	}
	var events []Event
	for page := range s.Pages() {
		events = events[:0]
		for p := range s.Page(page) {
			events = slices.AppendSeq(events, s.Of(p))
		}
		s.take(slices.DeleteFunc(events, func(e Event) bool { return e.SignalID != signalID }))
	}
	s.Slots = slices.Clone(s.Slots)
	s.Slots[slot] = 0
}
