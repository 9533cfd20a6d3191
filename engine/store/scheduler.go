package store

import (
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

// scheduler lets Pebble run one compaction at a time, and none from a failure
// until a write succeeds. Pebble's own scheduler retries level 0 at once, and so
// spins on a full disk. A scheduler is also the handle of what it has granted.
type scheduler struct {
	mu      sync.Mutex // Pebble calls in with its own lock held, so never call out with this one
	db      pebble.DBForCompaction
	running bool
	paused  error          // the failure, until a write succeeds
	offers  sync.WaitGroup // calls to db.Schedule, which must end before Pebble closes
}

func (s *scheduler) Register(_ int, db pebble.DBForCompaction) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.db = db
}

func (s *scheduler) Unregister() {
	s.Register(0, nil)
	s.offers.Wait()
}

func (s *scheduler) TrySchedule() (bool, pebble.CompactionGrantHandle) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running || s.paused != nil {
		return false, nil
	}
	s.running = true
	return true, s
}

func (s *scheduler) Done() {
	s.release()
	s.offer()
}

func (s *scheduler) busy() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.running
}

func (s *scheduler) pause(cause error) (wasPaused bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	wasPaused = s.paused != nil
	s.paused = cause
	return wasPaused
}

func (s *scheduler) pausedBy() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.paused
}

func (s *scheduler) resume() {
	s.mu.Lock()
	s.paused = nil
	s.mu.Unlock()
	s.offer()
}

// offer grants a compaction if one may run, since Pebble does not ask again once
// refused. A request that is refused during a vain offer waits for the next write.
func (s *scheduler) offer() {
	db := s.reserve()
	if db == nil {
		return
	}
	defer s.offers.Done()
	if !db.Schedule(s) {
		s.release()
	}
}

func (s *scheduler) reserve() pebble.DBForCompaction {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running || s.paused != nil || s.db == nil {
		return nil
	}
	s.running = true
	s.offers.Add(1)
	return s.db
}

func (s *scheduler) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = false
}

// The rest of Pebble's interfaces serves schedulers that weigh CPU and disk use.

func (*scheduler) UpdateGetAllowedWithoutPermission()                {}
func (*scheduler) Started()                                          {}
func (*scheduler) MeasureCPU(pebble.CompactionGoroutineKind)         {}
func (*scheduler) CumulativeStats(pebble.CompactionGrantHandleStats) {}
