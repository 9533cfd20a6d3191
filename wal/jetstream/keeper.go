package jetstream

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	// A node looks this many times a snapshot interval, at random moments, so that one is usually first.
	looksPerInterval = 10
	maxLookInterval  = 10 * time.Second

	// activeUploadAge is how long after an upload's last chunk other nodes leave the archive to its node.
	activeUploadAge = time.Minute
)

// KeepSnapshots takes snapshots when they are due, deletes old ones and trims the stream, until ctx ends or the log
// does. Every node runs it. An idle cluster settles at two snapshots of its final state.
func (l *Log[T]) KeepSnapshots(ctx context.Context, archiver Archiver) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	options := l.cluster.options
	period := max(time.Millisecond, min(options.SnapshotInterval/looksPerInterval, maxLookInterval))
	var warned, saveFailed time.Time
	for {
		due, err := l.tidy(ctx)
		if due && time.Since(saveFailed) > options.SnapshotInterval/2 {
			if saveErr := l.cluster.SaveSnapshot(ctx, l.id, archiver); saveErr != nil {
				saveFailed, err = time.Now(), errors.Join(err, saveErr)
			} else if err == nil {
				_, err = l.tidy(ctx)
			}
		}
		if err != nil && ctx.Err() == nil && time.Since(warned) > options.SnapshotInterval/2 {
			warned = time.Now()
			options.Logger.Warn("could not keep the cluster's snapshots", "error", err)
		}
		if !pause(ctx, period/2+rand.N(period)) {
			return
		}
	}
}

// tidy lets go of what is no longer needed, and reports whether this node should take an archive.
func (l *Log[T]) tidy(ctx context.Context) (due bool, err error) {
	c := l.cluster
	interval := c.options.SnapshotInterval
	found, err := c.inventory(ctx, l.id)
	if err != nil {
		return false, err
	}
	l.mu.Lock()
	if len(found.archives) > 0 {
		l.progress.archived = found.archives[0].position
	}
	position := l.progress.position
	l.mu.Unlock()
	uploading, err := c.sweepUploads(ctx, found)
	if err != nil {
		return false, err
	}
	due = !uploading && isDue(found.archives, position, interval)
	for i, a := range found.archives {
		if i == 0 || a.age < interval {
			continue
		}
		err = c.trim(ctx, l.id, l.id.sequenceAfter(a.position))
		for _, older := range found.archives[i+1:] {
			err = errors.Join(err, c.remove(ctx, older))
		}
		break
	}
	return due, err
}

func isDue(archives []archive, position wal.Position, interval time.Duration) bool {
	if len(archives) == 0 {
		return true
	}
	if newest := archives[0]; newest.age < interval || position < newest.position {
		return false
	}
	return len(archives) == 1 || position > archives[1].position
}

// sweepUploads deletes the dead ones, and reports whether any is under way.
func (c *Cluster) sweepUploads(ctx context.Context, found inventory) (active bool, err error) {
	for _, subject := range found.uploads {
		last, err := c.get(ctx, c.bucketStream(), query{LastOn: subject})
		if errors.Is(err, errNoMessage) {
			continue
		}
		if err != nil {
			return false, err
		}
		age := found.now.Sub(last.time)
		active = active || age < min(activeUploadAge, c.options.SnapshotInterval)
		if age > c.deadUploadAge {
			if err := c.purgeBucket(ctx, subject); err != nil {
				return false, err
			}
		}
	}
	return active, nil
}
