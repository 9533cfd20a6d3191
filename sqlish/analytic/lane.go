package analytic

import (
	"context"
	"time"
)

const (
	quickSeats   = 4
	urgentSeats  = 2
	overdueSeats = 16
	// stragglerSeats are for cancelled statements that DuckDB has not let go of.
	stragglerSeats = 4
	// reportSeatsPerCore lets a short report overtake a long one, while few enough are under way to share the memory.
	reportSeatsPerCore = 4
	// quickBudget is how long a statement may work before it takes turns with the reports.
	quickBudget = 100 * time.Millisecond
	// urgentBudget is the same for the urgent lane. It allows for a processor that is shared with many.
	urgentBudget = 5 * time.Second
	// clientPatience is how long a statement keeps its seat while its client takes a chunk of rows.
	clientPatience = 250 * time.Millisecond
	// smallRows is the most that a statement may read and still start in the quick lane.
	smallRows = 10_000
)

// lanes keeps catalog queries and key lookups from waiting behind reports. Reports take turns on a fixed number of
// cores, a step at a time. Nothing about a query's text proves that it is cheap, so one that outstays its budget in
// the quick lane takes turns too, from a seat for which it need not queue behind them. The urgent lane is
// a quick one that only an operator may use, so no crowd can fill it.
type lanes struct {
	urgent, quick, overdue, reports, stragglers, cores semaphore
}

func newLanes(cores int) lanes {
	return lanes{
		urgent:     make(semaphore, urgentSeats),
		quick:      make(semaphore, quickSeats),
		overdue:    make(semaphore, overdueSeats),
		reports:    make(semaphore, cores*reportSeatsPerCore),
		stragglers: make(semaphore, stragglerSeats),
		cores:      make(semaphore, cores),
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
	if budget := s.budget(); budget > 0 {
		if time.Since(s.began) < budget {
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

// budget returns how long a statement may work in its lane without taking turns.
func (s *seat) budget() time.Duration {
	switch s.lane {
	case s.lanes.urgent:
		return urgentBudget
	case s.lanes.quick:
		return quickBudget
	default:
		return 0
	}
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

// straggle gives the seat to the next in line, unless so many statements straggle that no more work should start.
func (s *seat) straggle() {
	select {
	case s.lanes.stragglers <- struct{}{}:
		s.leave()
		s.lane = s.lanes.stragglers
	default:
	}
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
