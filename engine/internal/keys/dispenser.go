// Package keys hands out the numbers of serial and identity columns.
//
// A node reserves a run of numbers through the log, and hands them out from memory. None is handed out before its
// reservation is durable, and every node applies the same reservations, so no number comes twice, whatever crashes or
// rolls back. What is left of a run when the node stops is never used. Any goroutine may call a [Dispenser].
package keys

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/commit"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A run is four times as long as the last if that was used up within briskRun, and otherwise half as long. So a load
// seldom waits for the log, and a quiet table loses few numbers at a restart.
const (
	shortestRun = 32
	longestRun  = 1 << 15
	briskRun    = time.Second
)

// Dispenser holds this node's runs.
type Dispenser struct {
	Queue *commit.Queue

	mu   sync.Mutex
	runs map[uint32]*run // by table id
}

// run is the numbers from next up to end. Whoever has put a value into turn may use it.
type run struct {
	turn      chan struct{}
	next, end uint64
	length    uint64
	reserved  time.Time
}

// Next returns a number for a table that is at least from, and that no node has handed out or will.
func (d *Dispenser) Next(ctx context.Context, table uint32, from uint64) (n uint64, err error) {
	err = d.withRun(ctx, table, from, func(r *run) {
		n = r.next
		r.next++
	})
	return n, err
}

// Skip gives up the numbers below from, but for those in other nodes' runs, and returns the one that comes next.
func (d *Dispenser) Skip(ctx context.Context, table uint32, from uint64) (next uint64, err error) {
	err = d.withRun(ctx, table, from, func(r *run) { next = r.next })
	return next, err
}

// withRun lends use a run that is not empty, and has nothing below from.
func (d *Dispenser) withRun(ctx context.Context, table uint32, from uint64, use func(*run)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r := d.runOf(table)
	select {
	case r.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-r.turn }()
	if max(r.next, from) >= r.end {
		if err := d.renew(r, table, from); err != nil {
			return err
		}
	}
	r.next = max(r.next, from)
	use(r)
	return nil
}

func (d *Dispenser) runOf(table uint32) *run {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.runs[table] == nil {
		catalog := d.Queue.State.Catalog()
		maps.DeleteFunc(d.runs, func(id uint32, _ *run) bool { return catalog.TableByID(id) == nil })
		if d.runs == nil {
			d.runs = make(map[uint32]*run)
		}
		d.runs[table] = &run{turn: make(chan struct{}, 1)}
	}
	return d.runs[table]
}

func (d *Dispenser) renew(r *run, table uint32, from uint64) error {
	length := max(r.length/2, shortestRun)
	if r.length > 0 && r.next == r.end && d.Queue.Clock().Sub(r.reserved) < briskRun {
		length = min(4*r.length, longestRun)
	}
	data, err := record.JSON(record.Keys, record.Reservation{Table: table, From: from, Count: length})
	if err != nil {
		return err
	}
	t := commit.NewTicket()
	if err := d.Queue.Send(data, t); err != nil {
		return certain(err)
	}
	<-t.Done
	if t.Verdict.Err != nil {
		return certain(t.Verdict.Err)
	}
	r.next, r.end = t.Verdict.FirstKey, t.Verdict.FirstKey+length
	r.length, r.reserved = length, d.Queue.Clock()
	return nil
}

// certain takes the doubt out of an error: whether or not the log has the reservation, the caller has written nothing.
func certain(err error) error {
	if e, ok := errors.AsType[*schema.Error](err); ok && e.Kind == schema.OutcomeUnknown {
		return schema.Errorf(schema.Unavailable, "could not reserve keys").WithDetail("%s.", e.Message).
			WithHint("Nothing was written. Retry later.")
	}
	return err
}
