package state

import (
	"slices"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// Table is a table with the door through which its readers come. Only the [Writer] may use the embedded part.
//
// The invariant is that a version never changes while it has a reader. A reader counts itself into the current version
// and takes no lock while it runs. The writer closes the door, waits a moment for the readers to leave, and changes the
// version in place. If some reader stays longer, for whatever reason, the writer leaves that version to it and goes on
// in a fork. So no reader has to cooperate, and none can hold up the writer for more than that moment.
//
// Forking for every commit would need no waiting at all, but would make each signal pay for copying pages.
type Table struct {
	*table.Table
	orders *standing.Set
	// The writer's own notes: that it has closed the door, that the table is gone, and its part in State.Spare.
	closed, dropped bool
	spare           int64

	mu      sync.Mutex
	current *version   // what the next reader gets
	frozen  []*version // the earlier ones that may still have readers
	// kept names the newest version with a reader that never says when it is done.
	kept table.Stamps
	// The door is closed to readers whose pace is closedFrom or slower, and those wait in queue.
	closedFrom pace
	queue      queue
	// left wakes the writer when a reader leaves, or says that it will stay long.
	left chan struct{}
	// vectors is the current version's index, for those who must not wait at the door.
	vectors *vector.Index
}

// version is a [table.Version] with its readers. All but the embedded part is guarded by its table's mu.
type version struct {
	*table.Version
	readers readers
	// stamps are zero until it is frozen.
	stamps table.Stamps
	// abandoned counts those of its readers that will never leave.
	abandoned int
}

func (v *version) isFrozen() bool { return v.stamps.Table != 0 }

func (v *version) isRead() bool {
	return v.readers.byPace[quick]+v.readers.byPace[slow]+v.readers.byPace[long] > v.abandoned
}

func newTable(live *table.Table, keeper *standing.Keeper) *Table {
	t := &Table{Table: live, current: &version{Version: live.Version}, closedFrom: paces, vectors: live.Vectors, left: make(chan struct{}, 1)}
	t.orders = keeper.NewSet(t.lendToOrders)
	t.Standing.Set = t.orders
	return t
}

// enter counts a reader into the current version, once the door is open to it. It returns nil if cancelled is
// closed first.
func (t *Table) enter(r reader, cancelled <-chan struct{}) *version {
	t.mu.Lock()
	if r.pace < t.closedFrom {
		defer t.mu.Unlock()
		t.current.readers.add(r, 1)
		return t.current
	}
	if t.queue.opened == nil {
		t.queue.opened = &admission{done: make(chan struct{})}
	}
	opened := t.queue.opened
	t.queue.add(r, 1)
	t.mu.Unlock()
	select {
	case <-opened.done:
		return opened.version
	case <-cancelled:
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if opened.version == nil {
		t.queue.add(r, -1)
	}
	return opened.version
}

func (t *Table) leave(v *version, r reader) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v.readers.add(r, -1)
	t.wakeWriter()
}

// stay says that a reader will be long.
func (t *Table) stay(v *version, r *reader) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v.readers.add(*r, -1)
	r.pace = long
	v.readers.add(*r, 1)
	t.wakeWriter()
}

func (t *Table) wakeWriter() {
	if t.closedFrom < paces {
		select {
		case t.left <- struct{}{}:
		default:
		}
	}
}

// close shuts the door, and returns once the writer has the current version to itself. It forks rather than wait for a
// reader past the deadline.
//
// The slow readers are waited out first, while the quick ones still come and go. Otherwise a search of a few
// milliseconds would hold up every feed behind the writer.
func (t *Table) close(deadline time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.current
	if !v.isFrozen() && (!t.drain(slow, deadline) || !t.drain(quick, deadline)) {
		t.freeze(v.readers.personal > 0)
	}
	t.closedFrom = quick
	if v.isFrozen() {
		t.current = &version{Version: t.Version}
	}
	t.release()
}

// drain closes the door to readers of a pace, and reports whether those inside have left. It lets go of mu to wait.
func (t *Table) drain(p pace, deadline time.Time) bool {
	t.closedFrom = p
	inside := &t.current.readers.byPace
	for inside[p] > 0 && inside[long] == 0 {
		patience := time.Until(deadline)
		if patience <= 0 {
			break
		}
		t.mu.Unlock()
		timer := time.NewTimer(patience)
		select {
		case <-t.left:
		case <-timer.C:
		}
		timer.Stop()
		t.mu.Lock()
	}
	return inside[p]+inside[long] == 0
}

// detach leaves the current version to readers, new ones too, until the next close.
func (t *Table) detach() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.freeze(true)
	t.release()
}

// freeze needs mu.
func (t *Table) freeze(withUsers bool) {
	t.current.stamps = t.Fork(withUsers)
	t.frozen = append(t.frozen, t.current)
}

// release spares writes the copying of pages for versions that no one reads any longer. Otherwise each slow read would
// tax every write after it, the writes would slow more reads, and that would feed on itself. It needs mu.
func (t *Table) release() {
	inUse := t.kept
	t.frozen = slices.DeleteFunc(t.frozen, func(v *version) bool {
		if v.abandoned > 0 {
			t.kept = t.kept.Newest(v.stamps)
		}
		gone := v != t.current && !v.isRead()
		if !gone || v.abandoned > 0 {
			inUse = inUse.Newest(v.stamps)
		}
		return gone
	})
	t.Release(inUse)
}

// open counts in the readers that have queued, so that the writer cannot shut them out again before they have run.
func (t *Table) open() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closedFrom, t.vectors = paces, t.Vectors
	if opened := t.queue.opened; opened != nil {
		inside := &t.current.readers
		for p, n := range t.queue.byPace {
			inside.byPace[p] += n
		}
		inside.personal += t.queue.personal
		opened.version = t.current
		close(opened.done)
		t.queue = queue{}
	}
}
