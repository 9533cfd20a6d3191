package wal

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	defaultSegmentBytes = 64 << 20

	// maxGroupBytes bounds a frame of several records, which replay holds whole.
	maxGroupBytes = 4 << 20

	// committers is two so that one can sync while the other applies.
	committers = 2

	// restInterval is how long the log must be idle before HEAD is brought up to date.
	restInterval = time.Second
)

// Options configures a FileLog.
type Options struct {
	FS  vfs.FS // vfs.Default if nil
	Dir string // created if missing; its parent must exist

	// SegmentBytes is the size past which a new segment starts, 64 MiB if zero.
	SegmentBytes int64

	// OnSync, if set, is told of each group once it is durable.
	OnSync func(records, bytes int, took time.Duration)
}

// FileLog is a Log in local files. Only one may be open on a folder.
//
// Two committers take turns. Each takes what is queued, syncs it, and applies
// it. It locks applying before it unlocks syncing, so groups are applied in the
// order they were written while the next sync overlaps this Apply. A fixed
// writer feeding a fixed applier would overlap as well, but would put a
// goroutine switch between every sync and its acknowledgements.
type FileLog[T any] struct {
	consumer Consumer[T]
	onSync   func(records, bytes int, took time.Duration)
	folder   *folder

	syncing  sync.Mutex
	records  [][]byte // the group being written; guarded by syncing
	applying sync.Mutex
	applyErr error         // guarded by applying
	applied  atomic.Uint64 // the last position applied since Open, which can no longer be retracted

	running   sync.WaitGroup // committers, markRests, and calls to Trim
	closing   chan struct{}
	closeOnce func() error

	mu     sync.Mutex
	queued sync.Cond
	queue  []Entry[T]
	failed error // that of Apply
	closed bool
}

var _ Log[struct{}] = (*FileLog[struct{}])(nil)

// Open replays the records that follow position after into consumer, and
// returns a log that accepts appends, or will once a full disk has room. Damage is reported as a *CorruptionError.
func Open[T any](opts Options, after Position, consumer Consumer[T]) (*FileLog[T], error) {
	if opts.FS == nil {
		opts.FS = vfs.Default
	}
	files := &folder{
		fs:           opts.FS,
		dir:          opts.Dir,
		segmentBytes: cmp.Or(opts.SegmentBytes, defaultSegmentBytes),
	}
	var batch []Entry[T]
	err := files.recover(after, func(first Position, records [][]byte) error {
		batch = batch[:0]
		for i, record := range records {
			batch = append(batch, Entry[T]{Position: first + Position(i), Record: record})
		}
		defer clear(batch) // or it would keep the frame in memory beside the next
		return consumer.Apply(batch)
	})
	if err != nil {
		return nil, err
	}
	l := &FileLog[T]{consumer: consumer, onSync: opts.OnSync, folder: files}
	l.queued.L = &l.mu
	l.closing = make(chan struct{})
	l.closeOnce = sync.OnceValue(l.drainAndClose)
	for range committers {
		l.running.Go(l.commitGroups)
	}
	l.running.Go(l.markRests)
	return l, nil
}

// Append implements Log.
func (l *FileLog[T]) Append(record []byte, ticket T) error {
	if len(record) > MaxRecordBytes {
		return fmt.Errorf("a log record of %d bytes is over the limit of %d", len(record), MaxRecordBytes)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// If the disk was full, the committer looks whether it still is.
	if err := l.errLocked(); err != nil && (l.closed || !diskFull(err)) {
		return err
	}
	l.queue = append(l.queue, Entry[T]{Record: record, Ticket: ticket})
	l.queued.Signal()
	return nil
}

// Trim implements Log. It removes the segments that are wholly covered, and ends
// a partly covered active one so that a later Trim can remove that too.
func (l *FileLog[T]) Trim(through Position) error {
	l.mu.Lock()
	if l.closed {
		l.mu.Unlock()
		return ErrClosed
	}
	l.running.Add(1)
	l.mu.Unlock()
	defer l.running.Done()

	return cmp.Or(l.folder.rollIfCovered(through), l.folder.removeCovered(through))
}

// Err implements Log.
func (l *FileLog[T]) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.errLocked()
}

// Close implements Log. It does not repeat a failure that Err reports.
func (l *FileLog[T]) Close() error {
	return l.closeOnce()
}

func (l *FileLog[T]) drainAndClose() error {
	l.mu.Lock()
	l.closed = true
	l.queued.Broadcast()
	l.mu.Unlock()
	close(l.closing)
	l.running.Wait()
	return l.folder.close()
}

func (l *FileLog[T]) errLocked() error {
	err := cmp.Or(l.failed, l.folder.err())
	if err == nil && l.closed {
		return ErrClosed
	}
	return err
}

func (l *FileLog[T]) stop(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failed == nil {
		l.failed = cause
	}
}

func (l *FileLog[T]) commitGroups() {
	var group []Entry[T]
	for {
		l.syncing.Lock()
		var err error
		group, err = l.takeGroup(group[:0])
		if len(group) == 0 {
			l.syncing.Unlock()
			return
		}
		if err == nil {
			err = l.syncGroup(group)
		}
		l.applying.Lock()
		if err == nil && l.applyErr != nil {
			// The previous group's Apply failed while this one was being synced.
			err = l.applyErr
			l.folder.retract()
		}
		l.syncing.Unlock()
		l.deliver(group, err)
		l.applying.Unlock()
		clear(group)
	}
}

// takeGroup waits for records and moves them to group, which stays empty once
// the log is closed and drained. An error means that they must be refused.
func (l *FileLog[T]) takeGroup(group []Entry[T]) ([]Entry[T], error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.queue) == 0 && !l.closed {
		l.queued.Wait()
	}
	size := 0
	for _, entry := range l.queue {
		size += maxLengthPrefixBytes + len(entry.Record)
		if size > maxGroupBytes && len(group) > 0 {
			break
		}
		group = append(group, entry)
	}
	l.queue = slices.Delete(l.queue, 0, len(group))
	return group, l.failed
}

func (l *FileLog[T]) syncGroup(group []Entry[T]) error {
	start := time.Now()
	size := 0
	l.records = l.records[:0]
	for i := range group {
		l.records = append(l.records, group[i].Record)
		size += len(group[i].Record)
	}
	first, err := l.folder.append(l.records)
	clear(l.records)
	if err != nil {
		return err
	}
	for i := range group {
		group[i].Position = first + Position(i) // only now, since a refused record takes none
	}
	if l.onSync != nil {
		l.onSync(len(group), size, time.Since(start))
	}
	return nil
}

func (l *FileLog[T]) deliver(group []Entry[T], refusal error) {
	if refusal != nil {
		for i := range group {
			l.consumer.Fail(group[i].Ticket, refusal)
		}
		return
	}
	if err := l.consumer.Apply(group); err != nil {
		l.applyErr = fmt.Errorf("apply the log from position %d: %w", group[0].Position, err)
		l.stop(l.applyErr)
		return
	}
	l.applied.Store(uint64(group[len(group)-1].Position))
}

// markRests moves HEAD to the end of an idle log, so that after a crash, damage
// to its last frames is not taken for a torn write. It also notices when a full disk has room again.
func (l *FileLog[T]) markRests() {
	ticker := time.NewTicker(restInterval)
	defer ticker.Stop()
	for previous := uint64(0); ; previous = l.applied.Load() {
		select {
		case <-l.closing:
			return
		case <-ticker.C:
		}
		l.folder.mend()
		// A failure leaves a HEAD that is old but true, and the next tick tries again.
		_ = l.folder.advanceHead(Position(previous))
	}
}
