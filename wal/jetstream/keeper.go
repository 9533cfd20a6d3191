package jetstream

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	// A node looks this many times a snapshot interval, at random moments, so that one is usually first.
	looksPerInterval = 10
	maxLookInterval  = 10 * time.Second

	// activeUploadAge is how long after an upload's last chunk other nodes leave the archive to its node.
	activeUploadAge = time.Minute

	// After failing to make room a node rests, longer each time.
	minRoomRest = time.Second
	maxRoomRest = 30 * time.Second
)

// KeepSnapshots takes snapshots when they are due, deletes old ones and trims the stream, until ctx ends or the log
// does. Every node runs it. An idle cluster settles at two snapshots of its final state.
func (l *Log[T]) KeepSnapshots(ctx context.Context, archiver Archiver) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	options := l.cluster.options
	period := max(time.Millisecond, min(options.SnapshotInterval/looksPerInterval, maxLookInterval))
	k := &keeper[T]{log: l, archiver: archiver}
	var warned time.Time
	for full, rest := false, minRoomRest; ; {
		var err error
		if !full {
			full, err = k.look(ctx)
		}
		if full {
			err = k.makeRoom(ctx)
		}
		if err != nil && ctx.Err() == nil && (full || time.Since(warned) > options.SnapshotInterval/2) {
			warned = time.Now()
			options.Logger.Warn("could not keep the cluster's snapshots", "error", err)
		}
		if full && err != nil {
			if !pause(ctx, rest/2+rand.N(rest)) {
				return
			}
			rest = min(2*rest, maxRoomRest)
			continue
		}
		if full {
			select {
			case <-l.full: // a refusal from before there was room
			default:
			}
		}
		full, rest = false, minRoomRest
		select {
		case <-ctx.Done():
			return
		case <-l.full:
			full = true
		case <-time.After(period/2 + rand.N(period)):
		}
	}
}

// keeper is the state of the goroutine that keeps the archives.
type keeper[T any] struct {
	log        *Log[T]
	archiver   Archiver
	sound      []string // the names of the archives that were found to be of the stream's history
	saveFailed time.Time
}

// look tidies, and takes an archive if one is due. It reports whether that failed for lack of room.
func (k *keeper[T]) look(ctx context.Context) (full bool, err error) {
	due, err := k.tidy(ctx)
	if !due || time.Since(k.saveFailed) <= k.log.cluster.options.SnapshotInterval/2 {
		return false, err
	}
	if saveErr := k.save(ctx); saveErr != nil {
		k.saveFailed = time.Now()
		return isFull(saveErr), errors.Join(err, saveErr)
	}
	if err == nil {
		_, err = k.tidy(ctx)
	}
	return false, err
}

// save takes an archive, unless this node's history turns out not to be the stream's.
func (k *keeper[T]) save(ctx context.Context) error {
	l := k.log
	return l.cluster.saveArchive(ctx, l.id, k.archiver, func(position wal.Position) (mark, error) {
		l.doubt()
		if err := l.vouch(ctx); err != nil {
			return mark{}, err
		}
		if p, known := l.recall(l.id.sequenceAfter(position) - 1); known && p.mark != (mark{}) {
			return p.mark, nil
		}
		return l.cluster.markAt(ctx, l.id, position)
	})
}

// survey returns the inventory with only the archives from which the stream goes on. It deletes the stale ones, and
// those that a trim has passed once there is a better one.
func (k *keeper[T]) survey(ctx context.Context) (inventory, error) {
	l, c := k.log, k.log.cluster
	found, err := c.inventory(ctx, l.id)
	if err != nil {
		return found, err
	}
	info, err := c.logInfo(ctx, l.id)
	if err != nil {
		return found, err
	}
	var usable []archive
	var sound []string
	for _, a := range found.archives {
		next := l.id.sequenceAfter(a.position)
		useless := next < info.State.FirstSeq
		switch {
		case next > info.State.LastSeq+1, useless && len(usable) == 0:
			continue
		case !useless && !slices.Contains(k.sound, a.object.Name):
			if useless, err = c.isStale(ctx, l.id, a); err != nil {
				return found, err
			}
			if useless {
				c.options.Logger.Warn("deleting a snapshot of commits that the stream has lost", "position", a.position)
			}
		}
		if !useless {
			usable, sound = append(usable, a), append(sound, a.object.Name)
		} else if err := c.remove(ctx, a); err != nil {
			return found, err
		}
	}
	found.archives, k.sound = usable, sound
	if len(usable) > 0 {
		l.mu.Lock()
		l.progress.archived = usable[0].position
		l.mu.Unlock()
	}
	return found, nil
}

// tidy lets go of what is no longer needed, and reports whether this node should take an archive.
func (k *keeper[T]) tidy(ctx context.Context) (due bool, err error) {
	c := k.log.cluster
	interval := c.options.SnapshotInterval
	found, err := k.survey(ctx)
	if err != nil {
		return false, err
	}
	uploading, err := c.sweepUploads(ctx, found, c.deadUploadAge)
	if err != nil {
		return false, err
	}
	due = !uploading && isDue(found.archives, k.log.currentProgress().position, interval)
	err = c.keepAll(ctx, found.config)
	for i, a := range found.archives {
		if i > 0 && a.age >= interval {
			return due, errors.Join(err, k.trimBehind(ctx, found.archives[i:]))
		}
	}
	return due, err
}

// trimBehind lets go of the messages that the first archive covers, and of the other archives.
func (k *keeper[T]) trimBehind(ctx context.Context, archives []archive) error {
	l := k.log
	err := l.cluster.trim(ctx, l.id, l.id.sequenceAfter(archives[0].position))
	for _, older := range archives[1:] {
		err = errors.Join(err, l.cluster.remove(ctx, older))
	}
	return err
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
func (c *Cluster) sweepUploads(ctx context.Context, found inventory, deadAge time.Duration) (active bool, err error) {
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
		if age > deadAge {
			if err := c.erase(ctx, subject); err != nil {
				return false, err
			}
		}
	}
	return active, nil
}
