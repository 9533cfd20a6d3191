package store

import (
	"context"
	"fmt"
	"time"
)

// purgeCheckInterval is how often a purge looks whether its compactions can still run.
const purgeCheckInterval = 10 * time.Millisecond

// Purge rewrites every file that still holds a replaced or deleted value. Pebble then removes the old files, once no
// reader that began earlier has them open. Like a checkpoint, it serves one goroutine at a time.
func (s *Store) Purge() error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.RUnlock()
	d := s.db
	d.rushed.Store(true)
	d.scheduler.resume()
	// One that an earlier call left waiting may already have passed the levels of the newest files.
	if err := d.awaitPurge(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	started := &purge{cancel: cancel, done: make(chan error, 1)}
	d.purge = started
	go func() {
		defer cancel()
		started.done <- d.pebble.Compact(ctx, []byte{0}, []byte{0xff}, false)
	}()
	return d.awaitPurge()
}

// purge is a compaction of the whole store. It is cancelled only once nothing can be scheduled any more, since Pebble
// panics when it is granted a compaction that it had picked for a cancelled request.
type purge struct {
	cancel context.CancelFunc
	done   chan error
}

// awaitPurge leaves the purge waiting if compactions are paused.
func (d *database) awaitPurge() error {
	ticker := time.NewTicker(purgeCheckInterval)
	defer ticker.Stop()
	for d.purge != nil {
		select {
		case err := <-d.purge.done:
			d.purge = nil
			if err != nil {
				return fmt.Errorf("purge the store: %w", err)
			}
		case <-ticker.C:
			d.scheduler.offer()
			if cause := d.scheduler.pausedBy(); cause != nil {
				return fmt.Errorf("purge the store: %w", cause)
			}
		}
	}
	return d.fuse.err()
}

func (d *database) abandonPurge() {
	if d.purge != nil {
		d.scheduler.Unregister()
		d.purge.cancel()
		<-d.purge.done //nolint:errcheck // its caller has already had an error
	}
}
