package rig

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// ClosedLoop has each connection send its next request as soon as it has an answer, taking the requests in turn. It
// goes on until ctx ends and the last answers are in, or until one fails. Answers reach visit from many goroutines.
func (p Pool) ClosedLoop(ctx context.Context, requests []Request, visit func(Answer)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var clients sync.WaitGroup
	var once sync.Once
	var failure error
	for first, conn := range p {
		clients.Go(func() {
			for i := first; ctx.Err() == nil; i++ {
				answer, err := conn.Do(requests[i%len(requests)])
				if err != nil {
					once.Do(func() { failure = err })
					cancel()
					return
				}
				visit(answer)
			}
		})
	}
	clients.Wait()
	return failure
}

// Schedule says when the requests of an open loop are due.
type Schedule struct {
	PerSecond float64
	Duration  time.Duration
	// Grace is how long after Duration answers are still waited for.
	Grace time.Duration
}

// Outcome is what became of one request of an open loop.
type Outcome struct {
	Answer
	// Due counts from the start of the loop.
	Due time.Duration
	// Latency counts from Due, so it includes the wait for a free connection. It is [Never] without an answer.
	Latency time.Duration
	// Err is why the request failed. It is nil for one that was only unanswered when the loop ended.
	Err error
}

// OpenLoop sends requests on schedule however slowly they are answered, each on the next free connection. It closes
// the pool when all are answered, the grace is over, or ctx ends.
func (p Pool) OpenLoop(ctx context.Context, requests []Request, schedule Schedule) []Outcome {
	outcomes := make([]Outcome, int(schedule.PerSecond*schedule.Duration.Seconds()))
	for i := range outcomes {
		outcomes[i] = Outcome{Due: time.Duration(float64(i) / schedule.PerSecond * float64(time.Second)), Latency: Never}
	}
	due := make(chan int, len(outcomes))
	ctx, cancel := context.WithTimeout(ctx, schedule.Duration+schedule.Grace)
	defer cancel()
	context.AfterFunc(ctx, p.Close)

	start := time.Now()
	var clients sync.WaitGroup
	for _, conn := range p {
		clients.Go(func() {
			for i := range due {
				answer, err := conn.Do(requests[i%len(requests)])
				_, refused := errors.AsType[*pgconn.PgError](err)
				switch outcome := &outcomes[i]; {
				case err == nil:
					outcome.Answer, outcome.Latency = answer, time.Since(start)-outcome.Due
				case refused:
					outcome.Err = err
				case ctx.Err() == nil:
					outcome.Err = err
					return
				default:
					return
				}
			}
		})
	}
	for i := 0; i < len(outcomes) && ctx.Err() == nil; i++ {
		time.Sleep(outcomes[i].Due - time.Since(start))
		due <- i
	}
	close(due)
	clients.Wait()
	return outcomes
}
