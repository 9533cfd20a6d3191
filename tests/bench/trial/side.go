package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

const (
	warmUpsPerRound = 4
	// grace is how long the answers to requests already sent are waited for.
	grace = time.Minute
)

// Client is a connection to any of the servers.
type Client interface {
	Do(rig.Request) (rig.Answer, error)
	Close()
}

// Dialer connects to a server that speaks PostgreSQL's protocol, and prepares the statement.
func Dialer(url, statement string) func(context.Context) (Client, error) {
	return func(ctx context.Context) (Client, error) { return rig.Connect(ctx, url, statement) }
}

// Stream is requests that arrive at a fixed rate, however slowly they are answered.
type Stream struct {
	URL, Statement string
	Connections    int
	PerSecond      float64
	Requests       []rig.Request

	// Answered counts over all runs.
	Answered int
}

// Run sends the next requests for a time. It is an error if one fails or is never answered.
func (s *Stream) Run(ctx context.Context, duration time.Duration) ([]rig.Outcome, error) {
	pool, err := rig.ConnectPool(ctx, s.URL, s.Statement, s.Connections)
	if err != nil {
		return nil, err
	}
	next := s.Answered % len(s.Requests)
	requests := slices.Concat(s.Requests[next:], s.Requests[:next])
	outcomes := pool.OpenLoop(ctx, requests, rig.Schedule{PerSecond: s.PerSecond, Duration: duration, Grace: grace})
	for _, outcome := range outcomes {
		if outcome.Err != nil {
			return nil, fmt.Errorf("%s: %w", s.Statement, outcome.Err)
		}
		if outcome.Latency == rig.Never {
			return nil, fmt.Errorf("%s: no answer within %s", s.Statement, grace)
		}
	}
	s.Answered += len(outcomes)
	return outcomes, nil
}

// SignalStream sends the batches at [SignalsPerSecond].
func SignalStream(url, statement string, batches []rig.Request) *Stream {
	return &Stream{URL: url, Statement: statement, Connections: SignalWriters, PerSecond: SignalsPerSecond / SignalsPerBatch, Requests: batches}
}

// Side is one server doing one kind of work.
type Side struct {
	Name     string
	PID      int
	Dial     func(context.Context) (Client, error)
	Requests []rig.Request
	// MinRows is the fewest rows that an answer may have.
	MinRows int
	// Beside, if set, runs during each round.
	Beside *Stream

	// Answered counts over all rounds, warm-up included.
	Answered int
	// Result covers the measured rounds.
	Result
}

// Result is the sum of some rounds.
type Result struct {
	Latencies    rig.Latencies
	Elapsed, CPU time.Duration
	// BesideOnTime counts the requests of the stream that were answered within their round, of BesideDue.
	BesideOnTime, BesideDue int
}

// PerSecond returns the rate of requests.
func (r Result) PerSecond() float64 { return float64(r.Latencies.Count()) / r.Elapsed.Seconds() }

// SignalRate returns the rate at which a [SignalStream] beside the rounds was acknowledged.
func (r Result) SignalRate() float64 {
	return SignalsPerSecond * float64(r.BesideOnTime) / float64(r.BesideDue)
}

// Rounds says how long each side is measured.
type Rounds struct {
	Round  time.Duration `default:"2s" help:"How long a server is measured at a time."`
	Rounds int           `default:"3" help:"How many turns each server gets."`
}

// Alternate warms up each side, then gives them turns, so that a noisy spell falls on all. It skips a nil side.
func (r Rounds) Alternate(t testing.TB, clients int, sides ...*Side) {
	t.Helper()
	if r.Round <= 0 || r.Rounds <= 0 {
		t.Fatal("--round and --rounds must be positive")
	}
	sides = slices.DeleteFunc(slices.Clone(sides), func(s *Side) bool { return s == nil })
	for _, side := range sides {
		side.Run(t, clients, r.Round/warmUpsPerRound)
		side.Result = Result{}
	}
	for round := range r.Rounds {
		for _, side := range sides {
			Progress("%s: round %d of %d", side.Name, round+1, r.Rounds)
			side.Run(t, clients, r.Round)
		}
	}
}

// Run adds one round to the result, in which each client sends its next request as soon as it has an answer.
func (s *Side) Run(t testing.TB, clients int, duration time.Duration) {
	t.Helper()
	conns, latencies, failures := make([]Client, clients), make([]rig.Latencies, clients), make([]error, clients+1)
	for i := range conns {
		conn, err := s.Dial(t.Context())
		Must(t, err)
		defer conn.Close()
		defer time.AfterFunc(duration+grace, conn.Close).Stop()
		conns[i], latencies[i] = conn, rig.NewLatencies()
	}
	var running, beside sync.WaitGroup
	cpu, start := CPU(s.PID), time.Now()
	if s.Beside != nil {
		beside.Go(func() { failures[clients] = s.runBeside(t.Context(), duration) })
	}
	for i, conn := range conns {
		running.Go(func() { failures[i] = s.drive(conn, s.Answered+i, clients, start.Add(duration), latencies[i]) })
	}
	running.Wait()
	s.Elapsed += time.Since(start)
	s.CPU += CPU(s.PID) - cpu
	beside.Wait()
	if err := errors.Join(failures...); err != nil {
		t.Fatalf("%s: %v", s.Name, err)
	}
	if s.Latencies == (rig.Latencies{}) {
		s.Latencies = rig.NewLatencies()
	}
	for _, l := range latencies {
		s.Latencies.Merge(l)
		s.Answered += l.Count()
	}
}

func (s *Side) drive(conn Client, first, stride int, end time.Time, latencies rig.Latencies) error {
	for i, sent := first, time.Now(); sent.Before(end); i += stride {
		answer, err := conn.Do(s.Requests[i%len(s.Requests)])
		if err != nil {
			return err
		}
		if answer.Rows < s.MinRows || answer.Level != load.Full {
			return fmt.Errorf("an answer has %d rows at level %s", answer.Rows, answer.Level)
		}
		answered := time.Now()
		latencies.Record(answered.Sub(sent))
		sent = answered
	}
	return nil
}

func (s *Side) runBeside(ctx context.Context, duration time.Duration) error {
	outcomes, err := s.Beside.Run(ctx, duration)
	s.BesideDue += len(outcomes)
	for _, outcome := range outcomes {
		if outcome.Due+outcome.Latency <= duration {
			s.BesideOnTime++
		}
	}
	return err
}
