// Package advisory keeps one node's advisory locks, which mean only what the programs that take them agree on.
//
// Requests for a key are granted in their order. One that would close a circle of waits fails at once, so there is never a
// deadlock to find later. Any number of goroutines may use a [Table]. A [Holder] belongs to one goroutine at a time.
package advisory

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxKeys is how many keys one connection can have locked.
const maxKeys = 10_000

// Key names a lock. One made of a pair of integers differs from the single integer with the same bits.
type Key struct {
	Number int64
	Pair   bool
}

// Mode says whether others may hold a lock too.
type Mode uint8

// The modes.
const (
	Exclusive Mode = iota
	Shared
	modes
)

// String returns PostgreSQL's name of the mode.
func (m Mode) String() string { return [modes]string{"ExclusiveLock", "ShareLock"}[m] }

// Scope says how long a lock lasts unless it is unlocked.
type Scope uint8

// The scopes.
const (
	Connection Scope = iota
	Transaction
	scopes
)

// Claim is one way to hold a lock.
type Claim struct {
	Key   Key
	Mode  Mode
	Scope Scope
}

// Holder is one connection's locks. Its exported fields are set before its first use.
type Holder struct {
	Table *Table
	PID   int32

	// The rest changes under the table's mutex. Other goroutines change it only while this one waits in Lock, so its own
	// may read it freely.

	// inTransaction lists the claims of that scope, each once, in the order they were granted.
	inTransaction []Claim
	held          map[Key]*hold
	waiting       *request
}

// TryLock reports whether the lock could be had without waiting.
func (h *Holder) TryLock(c Claim) (bool, error) {
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	r, err := h.ask(c)
	if r != nil {
		h.Table.withdraw(r)
	}
	return r == nil && err == nil, err
}

// Lock waits for the lock until ctx ends or, unless it is zero, the timeout is over.
func (h *Holder) Lock(ctx context.Context, c Claim, timeout time.Duration) error {
	r, err := h.enqueue(c)
	if r == nil {
		return err
	}
	var late <-chan time.Time
	if timeout > 0 {
		late = time.After(timeout)
	}
	select {
	case <-r.granted:
	case <-ctx.Done():
		err = ctx.Err()
	case <-late:
		err = schema.Errorf(schema.LockNotAvailable, "canceling statement due to lock timeout")
	}
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	if h.waiting == nil {
		return nil // it was granted, if only at the last moment
	}
	h.Table.withdraw(r)
	return err
}

// enqueue returns nil if there is nothing to wait for.
func (h *Holder) enqueue(c Claim) (*request, error) {
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	r, err := h.ask(c)
	if r != nil && !h.Table.untangle(r) {
		h.Table.withdraw(r)
		return nil, schema.Errorf(schema.Deadlock, "deadlock detected").
			WithDetail("Process %d would wait for an advisory lock whose holder waits, perhaps through others, for it.", h.PID).
			WithHint("Take locks in the same order everywhere.")
	}
	return r, err
}

// ask grants a claim and returns nil, or else queues it.
func (h *Holder) ask(c Claim) (*request, error) {
	own := h.held[c.Key]
	if own == nil && len(h.held) >= maxKeys {
		return nil, schema.Errorf(schema.LimitExceeded, "a connection can hold at most %d advisory locks", maxKeys).
			WithHint("Unlock those that are no longer needed.")
	}
	// The queue waits for whoever holds the lock already, so they cannot wait for the queue.
	r := &request{Claim: c, holder: h, lock: h.Table.lock(c.Key), jumps: own != nil, granted: make(chan struct{})}
	if !r.isBlocked() {
		r.grant()
		return nil, nil
	}
	r.lock.queue, h.waiting = append(r.lock.queue, r), r
	return r, nil
}

// Unlock undoes one lock of the connection's scope, and reports whether there was one.
func (h *Holder) Unlock(key Key, mode Mode) bool {
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	own := h.held[key]
	if own == nil || own[mode][Connection] == 0 {
		return false
	}
	own[mode][Connection]--
	h.loosened(key)
	return true
}

// UnlockAll releases every lock of the connection's scope.
func (h *Holder) UnlockAll() {
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	for key, own := range h.held {
		own[Exclusive][Connection], own[Shared][Connection] = 0, 0
		h.loosened(key)
	}
}

// HoldsAny reports whether the connection has a lock.
func (h *Holder) HoldsAny() bool { return len(h.held) > 0 }

// Mark returns the point that RollbackTo goes back to.
func (h *Holder) Mark() int { return len(h.inTransaction) }

// RollbackTo releases the transaction's locks since the mark, and with zero all of them.
func (h *Holder) RollbackTo(mark int) {
	if len(h.inTransaction) <= mark {
		return
	}
	h.Table.mu.Lock()
	defer h.Table.mu.Unlock()
	for _, c := range h.inTransaction[mark:] {
		h.held[c.Key][c.Mode][Transaction] = 0
		h.loosened(c.Key)
	}
	h.inTransaction = slices.Delete(h.inTransaction, mark, len(h.inTransaction))
}

// loosened follows the lowering of a hold.
func (h *Holder) loosened(key Key) {
	l := h.Table.locks[key]
	if *h.held[key] == (hold{}) {
		delete(h.held, key)
		delete(l.holders, h)
	}
	h.Table.admit(l)
}
