// Package checkpoint stores the state, a position of the log at a time, and loads it again.
//
// A checkpoint writes the pages that changed since the last one, from frozen versions of the tables, so reads and
// writes go on meanwhile. Once it is durable the log before it may go. Any goroutine may call a [Saver].
package checkpoint

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// maxReplayCost is how much unsaved work brings a checkpoint forward, to keep recovery to a few seconds.
const maxReplayCost = 10_000_000

// Options say what a [Saver] stores, where and when.
type Options struct {
	State    *state.State
	Sessions *sessions.Registry
	Store    *store.Store
	// TrimLog is told of each position that a durable checkpoint covers.
	TrimLog  func(position uint64) error
	Interval time.Duration
	Clock    func() time.Time
	Logger   *slog.Logger
}

// Saver takes the checkpoints, one at a time.
type Saver struct {
	Options

	running    sync.Mutex
	catalog    *schema.Catalog // in the last one; guarded by running
	unfinished bool            // the last one that began to write has failed; guarded by running
	due        chan struct{}
	owed       atomic.Int64 // the work applied since the last one began
	awaited    atomic.Int32 // callers that wait for one
	outcome    atomic.Pointer[Outcome]
}

// Outcome is how the checkpoints are doing.
type Outcome struct {
	// LastSuccess is when one last succeeded or found nothing to save, or when the saver was made.
	LastSuccess time.Time
	// Err is that of the last attempt.
	Err error
}

// NewSaver starts nothing.
func NewSaver(opts Options) *Saver {
	s := &Saver{Options: opts, due: make(chan struct{}, 1)}
	s.outcome.Store(&Outcome{LastSuccess: opts.Clock()})
	return s
}

// Outcome returns at once.
func (s *Saver) Outcome() Outcome { return *s.outcome.Load() }

// Owe adds to the work that recovery would have to do again.
func (s *Saver) Owe(work record.Cost) {
	if s.owed.Add(int64(work)) >= maxReplayCost {
		select {
		case s.due <- struct{}{}:
		default:
		}
	}
}

// Run takes a checkpoint at each interval, and sooner if much is owed, until ctx ends.
func (s *Saver) Run(ctx context.Context) {
	ticker := time.NewTicker(s.Interval)
	defer ticker.Stop()
	for due := s.due; ; {
		overdue := false
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-due:
			overdue = true
		}
		due = s.due
		began := time.Now()
		hurried := func() bool {
			return overdue || len(s.due) > 0 || s.awaited.Load() > 0 || ctx.Err() != nil || time.Since(began) > s.Interval/2
		}
		if err := s.attempt(hurried); err != nil {
			s.Logger.Error("checkpoint failed; the log is kept until one succeeds", "error", err)
			due = nil // not again before the next tick
		}
	}
}

// Save takes a checkpoint now, at full speed.
func (s *Saver) Save() error {
	s.awaited.Add(1)
	defer s.awaited.Add(-1)
	return s.attempt(func() bool { return true })
}

// Pause hurries the checkpoint that is running to its end, and lets none begin until resume is called.
func (s *Saver) Pause() (resume func()) {
	s.awaited.Add(1)
	defer s.awaited.Add(-1)
	s.running.Lock()
	return s.running.Unlock
}

func (s *Saver) attempt(hurried func() bool) error {
	s.running.Lock()
	defer s.running.Unlock()
	outcome := s.Outcome()
	outcome.Err = s.save(hurried)
	if outcome.Err == nil {
		outcome.LastSuccess = s.Clock()
	}
	s.outcome.Store(&outcome)
	return outcome.Err
}

func (s *Saver) save(hurried func() bool) error {
	refusal := s.Store.Resume()
	var im *image
	s.State.Write(func(w *state.Writer) {
		s.owed.Store(0)
		im = freeze(w, s.Sessions, schema.TimeOf(s.Clock()))
	})
	defer im.giveBack()
	// A checkpoint that failed may show in the store without being durable, so its position proves nothing.
	changed := s.unfinished || im.changed(s.Store.Position())
	if refusal != nil && !changed && im.Unpurged == 0 {
		return nil // nothing is to be saved, but the log is not trimmed on the word of such a store
	}
	if refusal != nil {
		return fmt.Errorf("write a checkpoint: %w", refusal)
	}
	if changed {
		s.unfinished = true
		if err := im.write(s.Store, im.catalog != s.catalog, hurried); err != nil {
			return err
		}
		s.catalog, s.unfinished = im.catalog, false
		s.Sessions.NoteSaved(im.Position)
		s.State.Write(im.noteSaved)
	}
	if err := s.TrimLog(im.Position); err != nil {
		return err
	}
	return s.purge(im.Unpurged)
}

// purge takes the users that a checkpoint has erased out of the store's old files.
func (s *Saver) purge(erasure uint64) error {
	if erasure == 0 {
		return nil
	}
	if err := s.Store.Purge(); err != nil {
		return err
	}
	s.State.Write(func(w *state.Writer) {
		if w.Unpurged == erasure {
			w.Unpurged = 0
		}
	})
	return nil
}
