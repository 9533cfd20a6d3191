package standing

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/internal/span"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// batchRows is how many rows an expression is given at once.
const batchRows = 256

// bounder finds the best places that rows can have over a span of time. It serves one goroutine at a time.
type bounder struct {
	formula     *Formula
	env         expr.Env
	frame       expr.Frame
	first, last source
	pacer       interruption
	rows        []uint32
}

// source reads a table as it is at some time, if nothing happens to it until then.
type source struct {
	table Table
	time  schema.Time
}

func (s *source) Column(column int, rows []uint32, out *schema.Batch) {
	s.table.Rows.Column(column, rows, out)
}

func (s *source) Signal(read schema.Read, rows []uint32, out []float64) {
	s.table.Ledger.Read(read, s.time, rows, out)
}

// Feature gives the time of creation, the only feature that a formula can have.
func (s *source) Feature(_ expr.Feature, rows []uint32, out *schema.Batch) {
	s.table.Rows.Created(rows, out)
}

// No statement's timeout covers a build or upkeep, so placing rows has a limit of its own: so long a row, after a grace.
const (
	mostRowTime = 20 * time.Microsecond
	graceTime   = 2 * time.Second
)

var errTooCostly = fmt.Errorf("the formula takes over %s a row", mostRowTime)

// interruption is a pacer that never waits, since others may be waiting for whoever bounds rows.
type interruption struct {
	ctx      context.Context
	deadline time.Time
}

func (i *interruption) Pause() error {
	if time.Now().After(i.deadline) {
		return errTooCostly
	}
	return i.ctx.Err()
}

// begin must be followed by end. No read of the table is earlier than its newest event, so nor need the span be.
func (b *bounder) begin(ctx context.Context, account *memory.Account, t Table, from, until schema.Time) {
	from = max(from, t.Ledger.Newest())
	b.first, b.last = source{table: t, time: from}, source{table: t, time: max(from, until)}
	b.env.Now, b.env.Meter, b.pacer = from, expr.Meter{Account: account, Pacer: &b.pacer}, interruption{ctx: ctx, deadline: time.Now().Add(graceTime)}
	b.frame.Reset(&b.env, &b.first)
}

func (b *bounder) end() {
	b.frame.Release()
	b.first, b.last, b.env.Account, b.pacer.ctx = source{}, source{}, nil, nil
}

// appendBounds appends an entry for each of the rows that exists and may stand above the floor, which may be nil.
func (b *bounder) appendBounds(dst []entry, rows []uint32, floor *Place) ([]entry, error) {
	store := b.first.table.Rows
	for batch := range slices.Chunk(rows, batchRows) {
		b.rows = store.Live().Filter(b.rows[:0], batch)
		b.pacer.deadline = b.pacer.deadline.Add(time.Duration(len(batch)) * mostRowTime)
		from := len(dst)
		for _, row := range b.rows {
			dst = append(dst, entry{row: row})
		}
		for k := 0; k < len(b.formula.keys) && len(b.rows) > 0; k++ {
			if err := b.putKey(&b.formula.keys[k], dst[from:]); err != nil {
				return dst, err
			}
			if floor != nil && k == 0 { // which spares most rows the other keys
				dst = b.keep(dst, from, func(e *entry) bool { return e.place.Merit() >= floor.Merit() })
			}
		}
		for i := from; i < len(dst); i++ {
			b.formula.finish(&dst[i], store, dst[i].row, BestMerit)
		}
		if floor != nil {
			dst = b.keep(dst, from, func(e *entry) bool { return e.place.Above(floor) })
		}
	}
	return dst, b.pacer.Pause()
}

// keep drops the entries from some place on that fail a test, and their rows.
func (b *bounder) keep(entries []entry, from int, test func(*entry) bool) []entry {
	kept := entries[:from]
	b.rows = b.rows[:0]
	for i := from; i < len(entries); i++ {
		if test(&entries[i]) {
			kept, b.rows = append(kept, entries[i]), append(b.rows, entries[i].row)
		}
	}
	return kept
}

func (b *bounder) putKey(k *Key, entries []entry) error {
	if k.Value.Moves() {
		spans, err := b.frame.Spans(k.Value, b.rows, b.last.time, &b.last)
		for i, s := range spans {
			entries[i].putBest(k, s)
		}
		return err
	}
	evaluate := b.frame.EvalKey
	if b.formula.ranged {
		evaluate = b.frame.Eval
	}
	values, err := evaluate(k.Value, b.rows)
	for i := 0; err == nil && i < len(entries); i++ {
		entries[i].putValue(k, values, i, BestMerit)
	}
	return err
}

func (e *entry) putBest(k *Key, s span.Span) {
	switch {
	case s.Empty() || s.Null && k.NullsFirst:
		e.putNull(k)
	case k.Descending:
		e.putNumber(k, s.High, BestMerit)
	default:
		e.putNumber(k, s.Low, BestMerit)
	}
}
