package crash

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// countedEvent is an event that the ledger has counted.
type countedEvent struct {
	engine.Event
	// last is its time, or that of a later one of its item and signal that was deleted.
	last schema.Time
}

// retract deletes a user's events of one signal that have no id. It needs a table that keeps every event.
func (a author) retract(name string) ([]commit, error) {
	d, user, signal := a.begin(0), userName(a.random.IntN(userCount)), pick(a.random, a.model.tables[name].signals...)
	matches := func(e engine.Event) bool { return e.User == user && e.Signal == signal && e.ID == "" }
	d.change(func(m *model) { m.tables[name].retract(matches) })
	err := d.tx.DeleteEvents(context.Background(), d.def(name), engine.EventFilter{Users: []schema.Value{schema.NewText(user)}},
		func(e *engine.Event) (bool, error) { return matches(*e), nil })
	return []commit{d.commit("delete events")}, err
}

func (t *table) retract(matches func(engine.Event) bool) {
	t.history = slices.DeleteFunc(t.history, matches)
	t.held = slices.DeleteFunc(t.held, func(e heldEvent) bool { return matches(e.Event) })
	all := slices.Clone(t.counted)
	t.counted = slices.DeleteFunc(t.counted, func(e countedEvent) bool { return matches(e.Event) })
	for _, gone := range all {
		if !matches(gone.Event) {
			continue
		}
		seen := false
		for i, e := range t.counted {
			seen = seen || e.Item == gone.Item && e.User == gone.User
			if e.Item == gone.Item && e.Signal == gone.Signal {
				t.counted[i].last = max(e.last, gone.last)
			}
		}
		t.seen[sighting{gone.User, gone.Item.Int()}] = seen
	}
}
