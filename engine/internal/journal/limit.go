package journal

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// MaxHeld is how many events of one table may wait for their items.
const MaxHeld = 4_000_000

// keysTogether is how many keys are looked up at once, so that their cache misses overlap.
const keysTogether = 64

// HeldLimit counts the events that a commit would have one table hold: those whose items it does not have at that
// point of the commit. It serves one call of [HeldLimit.Check].
type HeldLimit struct {
	Table *schema.Table
	Rows  *rows.Store
	// Room is how many more events may be held.
	Room int
	// Events is at least the number of the table's events that are still to be read.
	Events int

	written map[schema.Value]bool // whether the commit has left each key there
	keys    []schema.Value        // to be looked up together
}

// Check refuses the operations if there is no room for their held events.
func (l *HeldLimit) Check(body []byte, tableOf func(id uint32) *schema.Table) error {
	l.written = make(map[schema.Value]bool)
	var values []schema.Value
	ours := false
	for r := record.NewReader(body, schema.Unknown); l.Room >= 0 && l.Events > l.Room && r.Next(); {
		o := &r.Op
		if o.Kind == record.UseTable {
			t := tableOf(uint32(o.Number))
			ours, r.KeyType = t.ID == l.Table.ID, t.KeyType()
		}
		if !ours {
			continue
		}
		if o.Kind == record.Signal {
			l.add(o.Event.Item)
		}
		if o.Kind.FreesKey() {
			l.written[o.Key] = false
		}
		if o.Kind.WritesRow() {
			values, _ = o.Row(values[:0], l.Table)
			l.written[values[l.Table.Key()]] = true
		}
	}
	l.lookUp()
	if l.Room >= 0 {
		return nil
	}
	return schema.Errorf(schema.LimitExceeded, `at most %d events can wait for items that "%s" does not have`, MaxHeld, l.Table.Name).
		WithDetail("An event for an unknown item is held for a day, or until the item is inserted.").
		WithHint("Insert the items before their events.")
}

func (l *HeldLimit) add(item schema.Value) {
	if exists, written := l.written[item]; written {
		l.note(exists)
		return
	}
	l.keys = append(l.keys, item)
	if len(l.keys) == keysTogether {
		l.lookUp()
	}
}

func (l *HeldLimit) lookUp() {
	var found [keysTogether]uint32
	l.Rows.FindAll(l.keys, found[:])
	for _, row := range found[:len(l.keys)] {
		l.note(row != rows.Missing)
	}
	l.keys = l.keys[:0]
}

func (l *HeldLimit) note(exists bool) {
	l.Events--
	if !exists {
		l.Room--
	}
}
