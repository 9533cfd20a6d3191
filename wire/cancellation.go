package wire

import (
	"context"
	"sync"
	"sync/atomic"
)

// cancellation holds the context of a connection's statements. One context serves them all until it is cancelled.
type cancellation struct {
	ctx context.Context // used by the connection's goroutine alone

	mu   sync.Mutex
	stop context.CancelFunc

	// turn is odd while a statement runs or a login waits. watchedTurn is what the server's watcher last saw.
	turn        atomic.Uint64
	watchedTurn uint64
}

// renew forgets any earlier cancel.
func (c *cancellation) renew(parent context.Context) {
	if c.ctx != nil && c.ctx.Err() == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ctx, c.stop = context.WithCancel(parent)
}

func (c *cancellation) cancel() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stop()
}

// cancelIfAbandoned cancels a statement that has run since the previous call, if its client has gone.
func (c *conn) cancelIfAbandoned() {
	turn := c.cancellation.turn.Load()
	lingering := turn%2 == 1 && turn == c.cancellation.watchedTurn
	c.cancellation.watchedTurn = turn
	if lingering && peerHasClosed(c.socket) {
		c.cancellation.cancel()
	}
}
