package analytic

import (
	"context"
	"time"
)

const (
	quickSeats   = 4
	overdueSeats = 16
	// reportSeatsPerCore lets a short report overtake a long one, while few enough are under way to share the memory.
	reportSeatsPerCore = 4
	// quickBudget is how long a statement may work before it takes turns with the reports.
	quickBudget = 100 * time.Millisecond
	// clientPatience is how long a statement keeps its seat while its client takes a chunk of rows.
	clientPatience = 250 * time.Millisecond
	// smallRows is the most that a statement may read and still start in the quick lane.
	smallRows = 10_000
)

// lanes keeps catalog queries and key lookups from waiting behind reports. Reports take turns on a fixed number of
// cores, a step at a time. Nothing about a query's text proves that it is cheap, so one that outstays its budget in
// the quick lane takes turns too, from a seat for which it need not queue behind them.
type lanes struct {
	quick, overdue, reports, cores semaphore
}

func newLanes(cores int) lanes {
	return lanes{
		quick:   make(semaphore, quickSeats),
		overdue: make(semaphore, overdueSeats),
		reports: make(semaphore, cores*reportSeatsPerCore),
		cores:   make(semaphore, cores),
	}
}

func isSmall(sources []Source) bool {
	rows := 0
	for _, s := range sources {
		rows += s.Rows
	}
	return rows <= smallRows
}

func (l *lanes) enter(ctx context.Context, lane semaphore) (*seat, error) {
	if err := lane.acquire(ctx); err != nil {
		return nil, err
	}
	return &seat{lanes: l, lane: lane, began: time.Now()}, nil
}

// seat is one statement's place in a lane.
type seat struct {
	lanes *lanes
	lane  semaphore // nil while it has none
	began time.Time
}

// step does a piece of the statement's work when its turn comes.
func (s *seat) step(ctx context.Context, work func()) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if s.lane == s.lanes.quick {
		if time.Since(s.began) < quickBudget {
			work()
			return nil
		}
		if err := s.becomeOverdue(ctx); err != nil {
			return err
		}
	}
	if err := s.lanes.cores.acquire(ctx); err != nil {
		return err
	}
	defer s.lanes.cores.release()
	work()
	return nil
}

// await waits for the client to take rows. If that is slow the seat goes to the next in line, and the statement takes
// its remaining turns without one.
func (s *seat) await(deliver func() error) error {
	if s.lane == nil {
		return deliver()
	}
	timer := time.AfterFunc(clientPatience, s.lane.release)
	defer func() {
		if !timer.Stop() {
			s.lane = nil
		}
	}()
	return deliver()
}

func (s *seat) becomeOverdue(ctx context.Context) error {
	s.leave()
	if err := s.lanes.overdue.acquire(ctx); err != nil {
		return err
	}
	s.lane = s.lanes.overdue
	return nil
}

func (s *seat) leave() {
	if s.lane != nil {
		s.lane.release()
		s.lane = nil
	}
}

// semaphore serves its waiters in order of arrival.
type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }
