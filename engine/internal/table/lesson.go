package table

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

const (
	// maxSortedLessons is how many of a commit's events are put in order of time together.
	maxSortedLessons  = 1 << 20
	overlappedLessons = 1 << 10 // are worth a second goroutine
	keptLessons       = 1 << 12
)

// lesson is an event that has a user.
type lesson struct {
	user  string
	row   uint32
	worth float64
	at    schema.Time
	// unseen is set if it is not this that makes the item seen for good.
	unseen bool
}

// learn teaches the users' state a run of events, in order of time: what comes together depends on the order, and an
// exported file is as often sorted by user and item.
func (t *Table) learn(lessons []lesson) {
	if byTime := func(a, b lesson) int { return cmp.Compare(a.at, b.at) }; !slices.IsSortedFunc(lessons, byTime) {
		slices.SortStableFunc(lessons, byTime)
	}
	if len(lessons) >= overlappedLessons {
		t.Users.Overlap(func() { t.teach(lessons) })
	} else {
		t.teach(lessons)
	}
}

func (t *Table) teach(lessons []lesson) {
	var events [intakeEvents]users.Event
	var rows [intakeEvents]uint32
	creator, vectorOf := t.Def.Creator(), t.Rows.Vector
	for pass := range slices.Chunk(lessons, intakeEvents) {
		for i, l := range pass {
			events[i], rows[i] = users.Event{User: l.user, Row: l.row, Worth: l.worth, Unseen: l.unseen}, l.row
		}
		if creator >= 0 {
			t.Rows.Prefetch(creator, rows[:len(pass)])
			for i, l := range pass {
				events[i].Creator = users.CreatorOf(t.Rows.Value(creator, l.row))
			}
		}
		t.Users.Learn(events[:len(pass)], vectorOf)
	}
}
