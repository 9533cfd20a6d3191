package agents

import "sync"

// rejections counts, by session, the refused signals that the sessions do not show yet. They reach the log in batches:
// a record for each would let an agent that is over its limit cost as much as one that has none.
type rejections struct {
	sync.Mutex
	unsent map[int64]int64
	sent   map[int64]int64 // queued in the log
}

// Reject counts refused signals of a session.
func (a *Agents) Reject(session int64, signals int) {
	r := &a.rejections
	r.Lock()
	defer r.Unlock()
	if r.unsent == nil {
		r.unsent = make(map[int64]int64)
	}
	r.unsent[session] += int64(signals)
}

// AnyUnsent reports whether [Agents.SendRejections] would return any.
func (a *Agents) AnyUnsent() bool {
	r := &a.rejections
	r.Lock()
	defer r.Unlock()
	return len(r.unsent) > 0
}

// SendRejections returns the counts for the next record.
func (a *Agents) SendRejections() map[int64]int64 {
	r := &a.rejections
	r.Lock()
	defer r.Unlock()
	counts := r.unsent
	r.unsent = nil
	if r.sent == nil {
		r.sent = make(map[int64]int64)
	}
	for session, n := range counts {
		r.sent[session] += n
	}
	return counts
}

// LoseRejections drops the counts of a record that failed. Sending them again could count them twice.
func (a *Agents) LoseRejections(counts map[int64]int64) {
	r := &a.rejections
	r.Lock()
	defer r.Unlock()
	r.arrived(counts)
}

// of needs the lock.
func (r *rejections) of(session int64) int64 { return r.unsent[session] + r.sent[session] }

// arrived needs the lock, held since before the sessions got the counts.
func (r *rejections) arrived(counts map[int64]int64) {
	for session, n := range counts {
		r.sent[session] -= n
		if r.sent[session] == 0 {
			delete(r.sent, session)
		}
	}
}
