package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// purgeCheckInterval is how often a purge looks whether its compactions can still run.
const purgeCheckInterval = 100 * time.Millisecond

var errCompactionsFail = errors.New("the store's compactions are failing")

// Purge rewrites every file that still holds a replaced or deleted value. Pebble then removes the old files, once no
// reader that began earlier has them open.
func (s *Store) Purge() error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.Done()
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	d := s.db
	d.rushed.Store(true)
	d.scheduler.resume()
	done := make(chan error, 1)
	go func() { done <- d.pebble.Compact(ctx, []byte{0}, []byte{0xff}, false) }()
	ticker := time.NewTicker(purgeCheckInterval)
	defer ticker.Stop()
	for {
		select {
		case err := <-done:
			if err != nil {
				return fmt.Errorf("purge the store: %w", errors.Join(context.Cause(ctx), err))
			}
			return d.fuse.err()
		case <-ticker.C:
			if d.scheduler.offer(); d.scheduler.stopped() {
				cancel(errCompactionsFail)
			}
		}
	}
}

func (s *scheduler) stopped() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.paused
}
