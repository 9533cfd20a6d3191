package wire

import (
	"container/list"
	"sync"
	"time"
)

const (
	defaultLobbySize  = 1024
	defaultLobbyGrace = 3 * time.Second
	lobbyPollInterval = 5 * time.Millisecond
)

// lobby bounds the connections that have not logged in.
//
// Refusing newcomers when it is full would let idle sockets lock everyone out until they time out, and evicting at
// once would fail a burst of honest clients. So a newcomer waits until the oldest has had its grace, and takes its place.
type lobby struct {
	size  int
	grace time.Duration

	mu      sync.Mutex
	waiting list.List // of *conn, oldest first
}

// makeRoom reports whether there is a place, having evicted a connection for it if one is due.
func (l *lobby) makeRoom() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting.Len() < l.size {
		return true
	}
	oldest := l.waiting.Front().Value.(*conn)
	if time.Since(oldest.arrived) < l.grace {
		return false
	}
	l.waiting.Remove(oldest.place)
	oldest.evicted.Store(true)
	oldest.cancellation.cancel() // it may be waiting for the throttle
	oldest.interrupt()
	return true
}

func (l *lobby) enter(c *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.arrived = time.Now()
	c.place = l.waiting.PushBack(c)
}

// leave does nothing if c has left already.
func (l *lobby) leave(c *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting.Remove(c.place)
}
