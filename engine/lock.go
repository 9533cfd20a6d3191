package engine

import (
	"sync"
	"sync/atomic"
)

// stateLock is a readers-writer lock whose readers can tell that they are keeping the writer waiting.
//
// A waiting writer shuts out new readers, so with one lock a search of a few milliseconds would hold up every feed
// behind it. The writer therefore waits out the slow readers first, while the quick ones still come and go.
type stateLock struct {
	quick, slow sync.RWMutex
	wanted      atomic.Bool
}

// Lock is for one goroutine at a time: the holder of DB.writer.
func (l *stateLock) Lock() {
	l.wanted.Store(true)
	l.slow.Lock()
	l.quick.Lock()
	l.wanted.Store(false)
}

func (l *stateLock) Unlock() {
	l.quick.Unlock()
	l.slow.Unlock()
}

// RLock is for a quick reader.
func (l *stateLock) RLock() { l.quick.RLock() }

func (l *stateLock) RUnlock() { l.quick.RUnlock() }

// side returns the lock that a reader takes for reading.
func (l *stateLock) side(slow bool) *sync.RWMutex {
	if slow {
		return &l.slow
	}
	return &l.quick
}
