package engine

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxHeldEvents is how many events of one table may wait for their items.
const maxHeldEvents = 4_000_000

func tooManyHeldError(t *schema.Table) error {
	return schema.Errorf(schema.LimitExceeded, `at most %d events can wait for items that "%s" does not have`, maxHeldEvents, t.Name).
		WithDetail("An event for an unknown item is held for a day, or until the item is inserted.").
		WithHint("Insert the items before their events.")
}

// checkHeld refuses a commit of so many events if too many of them would be held.
func (a *applier) checkHeld(body []byte, events int, c *commit) error {
	for _, t := range a.touched {
		if t.held.count+events <= maxHeldEvents {
			continue
		}
		t.held.forget(c.clock, math.MaxInt) // so that the verdict does not depend on when upkeep ran
		count := orphans{table: t.Def, rows: t.Rows, room: max(maxHeldEvents-t.held.count, 0), unread: events}
		if count.overflow(body, func(id uint32) *schema.Table { return a.db.tables[id].Def }) {
			return tooManyHeldError(t.Def)
		}
	}
	return nil
}

// checkHeld spares a load that can never commit the rest of its transfer. It looks once, as the load passes the limit.
func (tx *Tx) checkHeld(staged *stagedTable, mark Mark) error {
	if staged.events != maxHeldEvents+1 {
		return nil
	}
	def := staged.def
	s, err := tx.db.snapshot(def)
	if err == nil {
		count := orphans{table: def, rows: s.Rows, room: maxHeldEvents, unread: tx.events}
		if !count.overflow(tx.record[recordHeaderBytes:], func(id uint32) *schema.Table { return tx.stagedByID(id).def }) {
			return nil
		}
		err = tooManyHeldError(def)
	}
	tx.RollbackTo(mark)
	return err
}

// orphans counts a commit's events for items that one table does not have at that point of the commit.
type orphans struct {
	table  *schema.Table
	rows   *rows.Store
	room   int
	unread int // at least the number of its events still to come

	written map[schema.Value]bool // whether the commit has left each key there
	keys    []schema.Value        // to be looked up together
}

// overflow reports whether there are more than there is room for.
func (n *orphans) overflow(body []byte, tableOf func(id uint32) *schema.Table) bool {
	n.written = make(map[schema.Value]bool)
	var values []schema.Value
	ours := false
	for r := newOpReader(body, schema.Unknown); n.room >= 0 && n.unread > n.room && r.next(); {
		switch o := &r.op; {
		case o.kind == opTable:
			t := tableOf(uint32(o.number))
			ours, r.keyType = t.ID == n.table.ID, t.KeyType()
		case !ours:
		case o.kind == opEvent:
			n.add(o.event.Item)
		case o.kind == opDelete:
			n.written[o.key] = false
		case o.kind == opInsert, o.kind == opUpdate:
			if o.kind == opUpdate {
				n.written[o.key] = false
			}
			values, _ = decodeRow(values[:0], o.row, n.table)
			n.written[values[n.table.Key()]] = true
		}
	}
	n.lookUp()
	return n.room < 0
}

func (n *orphans) add(item schema.Value) {
	if exists, written := n.written[item]; written {
		n.note(exists)
	} else if n.keys = append(n.keys, item); len(n.keys) == intakeEvents {
		n.lookUp()
	}
}

func (n *orphans) lookUp() {
	var found [intakeEvents]uint32
	n.rows.FindAll(n.keys, found[:])
	for _, row := range found[:len(n.keys)] {
		n.note(row != rows.Missing)
	}
	n.keys = n.keys[:0]
}

func (n *orphans) note(exists bool) {
	if n.unread--; !exists {
		n.room--
	}
}
