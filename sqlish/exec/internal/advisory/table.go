package advisory

import (
	"iter"
	"slices"
	"sync"
)

// Table holds the locks of all connections. The zero Table is empty.
type Table struct {
	mu    sync.Mutex
	locks map[Key]*lock
}

// lock is a key that someone holds or waits for.
type lock struct {
	key     Key
	holders map[*Holder]*hold
	queue   []*request
}

// hold counts how often one holder has taken one lock.
type hold [modes][scopes]int

func (h *hold) has(mode Mode) bool { return h[mode] != [scopes]int{} }

// request is a claim that is not granted yet.
type request struct {
	Claim
	holder *Holder
	lock   *lock
	// jumps is set if it waits only for the holders, and not for its turn.
	jumps   bool
	granted chan struct{}
}

func (t *Table) lock(key Key) *lock {
	if t.locks == nil {
		t.locks = make(map[Key]*lock)
	}
	if t.locks[key] == nil {
		t.locks[key] = &lock{key: key, holders: make(map[*Holder]*hold)}
	}
	return t.locks[key]
}

// blockers iterates over those whom r waits for: the holders it conflicts with and, with queued, the earlier requests too.
func (r *request) blockers(queued bool) iter.Seq[*Holder] {
	return func(yield func(*Holder) bool) {
		for h, held := range r.lock.holders {
			if h != r.holder && (r.Mode == Exclusive || held.has(Exclusive)) && !yield(h) {
				return
			}
		}
		for _, earlier := range r.lock.queue {
			if earlier == r || r.jumps || !queued {
				return
			}
			if (r.Mode == Exclusive || earlier.Mode == Exclusive) && !yield(earlier.holder) {
				return
			}
		}
	}
}

func (r *request) isBlocked() bool {
	for range r.blockers(true) {
		return true
	}
	return false
}

func (r *request) grant() {
	h := r.holder
	if h.held == nil {
		h.held = make(map[Key]*hold)
	}
	own := h.held[r.Key]
	if own == nil {
		own = new(hold)
		h.held[r.Key], r.lock.holders[h] = own, own
	}
	if r.Scope == Transaction && own[r.Mode][Transaction] == 0 {
		h.inTransaction = append(h.inTransaction, r.Claim)
	}
	own[r.Mode][r.Scope]++
	h.waiting = nil
	close(r.granted)
}

// admit grants what it can of a lock's queue, and forgets the lock if no one has a use for it.
func (t *Table) admit(l *lock) {
	for i := 0; i < len(l.queue); {
		if r := l.queue[i]; r.isBlocked() {
			i++
		} else {
			r.grant()
			l.queue = slices.Delete(l.queue, i, i+1)
		}
	}
	if len(l.holders) == 0 {
		delete(t.locks, l.key)
	}
}

func (t *Table) withdraw(r *request) {
	r.holder.waiting = nil
	r.lock.queue = slices.DeleteFunc(r.lock.queue, func(other *request) bool { return other == r })
	t.admit(r.lock)
}

// untangle reports false if a new request is in a deadlock. A circle that only the order of a queue closes is none: its
// requests jump their queues instead.
func (t *Table) untangle(r *request) bool {
	if len(r.holder.held) == 0 {
		return true // no one waits for it
	}
	if r.wayTo(r.holder, false, map[*Holder]bool{}) != nil {
		return false
	}
	for r.holder.waiting != nil {
		circle := r.wayTo(r.holder, true, map[*Holder]bool{})
		if circle == nil {
			break
		}
		for _, member := range circle {
			member.jumps = true
		}
		for _, member := range circle {
			t.admit(member.lock)
		}
	}
	return true
}

// wayTo returns the requests through which r waits for the goal, or nil.
func (r *request) wayTo(goal *Holder, queued bool, seen map[*Holder]bool) []*request {
	for h := range r.blockers(queued) {
		if h == goal {
			return []*request{r}
		}
		if seen[h] || h.waiting == nil {
			continue
		}
		seen[h] = true
		if way := h.waiting.wayTo(goal, queued, seen); way != nil {
			return append(way, r)
		}
	}
	return nil
}

// Sighting is a lock that a connection holds or waits for.
type Sighting struct {
	Key     Key
	Mode    Mode
	PID     int32
	Granted bool
}

// List returns all the locks at one moment, in no order.
func (t *Table) List() (all []Sighting) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, l := range t.locks {
		for h, held := range l.holders {
			for mode := range modes {
				if held.has(mode) {
					all = append(all, Sighting{Key: key, Mode: mode, PID: h.PID, Granted: true})
				}
			}
		}
		for _, r := range l.queue {
			all = append(all, Sighting{Key: key, Mode: r.Mode, PID: r.holder.PID})
		}
	}
	return all
}
