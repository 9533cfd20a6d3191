package engine

import (
	"sync"
	"sync/atomic"
)

// stateLock is a readers-writer lock whose readers can tell that they are keeping the writer waiting.
type stateLock struct {
	sync.RWMutex
	wanted atomic.Bool
}

// Lock is for one goroutine at a time: the holder of DB.writer.
func (l *stateLock) Lock() {
	l.wanted.Store(true)
	l.RWMutex.Lock()
	l.wanted.Store(false)
}
