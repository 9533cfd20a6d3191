package analytic

import (
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine"
)

const (
	// smallLoanBytes is what a statement may have whatever the others have taken, so that no report starves the catalog
	// queries and the lookups.
	smallLoanBytes = 8 << 20
	// firstLoanBytes is all that most statements need. It is too little to be worth asking for.
	firstLoanBytes = 1 << 20
	// loanStepBytes is how much more than it needs a loan tries to grow by, so that it seldom has to.
	loanStepBytes = 2 << 20
)

// loan is the memory that one statement may use inside DuckDB. It grows as DuckDB allocates, and ends with the statement.
type loan struct {
	account *engine.Account
	// room is what the running statements have left of [Limits.MemoryBytes].
	room *atomic.Int64
	// bytes is the size of the loan, and shared the part that came out of room.
	bytes, shared int64
	// refusal says why it could not grow.
	refusal error
}

// grow returns by how much it has grown, which is at least so much or else zero.
func (l *loan) grow(least int64) int64 {
	if l.bytes+least <= firstLoanBytes {
		more := firstLoanBytes - l.bytes
		l.bytes = firstLoanBytes
		return more
	}
	most := least + loanStepBytes
	if !l.share(l.bytes + most) {
		most = least
		if !l.share(l.bytes + most) {
			l.refusal = errOutOfMemory()
			return 0
		}
	}
	more, err := l.account.Borrow(least, most)
	if err != nil {
		l.refusal = err
		return 0
	}
	l.bytes += more
	return more
}

// setAside makes room for memory that the thread does not count.
func (l *loan) setAside(bytes int64) bool { return bytes < firstLoanBytes || l.grow(bytes) > 0 }

// share takes from the common room what a loan of some size needs of it.
func (l *loan) share(size int64) bool {
	more := size - smallLoanBytes - l.shared
	if more <= 0 {
		return true
	}
	for room := l.room.Load(); room >= more; room = l.room.Load() {
		if l.room.CompareAndSwap(room, room-more) {
			l.shared += more
			return true
		}
	}
	return false
}

func (l *loan) isLarge() bool { return l.bytes > smallLoanBytes }

func (l *loan) repay() {
	l.room.Add(l.shared)
	l.account.Reset()
}
