package engine

import (
	"errors"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wal"
)

// cost estimates the work of applying something, in events without a user: about a fifth of a microsecond each.
type cost int

const (
	rowCost  cost = 10
	userCost cost = 12 // what a user adds to an event
	// lockedCost is how much the applier does before it lets readers in again.
	lockedCost cost = 5_000
	// bulkCost is the size from which one commit is applied behind a snapshot. Below it, copying the pages that the
	// commit touches would cost more than the readers' wait.
	bulkCost cost = 50_000
)

const (
	rowBytesPerCost = 8
	// largeRecordBytes is the size from which a record is checked with the readers let in.
	largeRecordBytes = 32 << 10
)

// commit is what applying a record's operations needs to know about the record.
type commit struct {
	rows.Commit
	clock       schema.Time
	dedupWindow schema.Time
}

// applier is the state machine's input: the log gives it every durable record once, in order.
type applier struct {
	db        *DB
	locked    bool
	failing   bool // the log's last word was a refusal, which has been logged
	spent     cost // since the lock was taken
	touched   []*table
	values    []schema.Value
	intake    intake
	sessions  map[int64]int   // the events of the commit being checked, by session
	forgotten map[string]bool // the users that it has forgotten so far
}

func newApplier(db *DB) *applier {
	return &applier{db: db, sessions: map[int64]int{}, forgotten: map[string]bool{}}
}

// Apply implements [wal.Consumer].
func (a *applier) Apply(batch []wal.Entry[*ticket]) error {
	a.db.writer.Lock()
	a.failing = false
	var failure error
	for i := range batch {
		entry := &batch[i]
		result := verdict{err: failure}
		if failure == nil {
			if result, failure = a.apply(entry); failure != nil {
				failure = fmt.Errorf("log record %d cannot be applied: %w", entry.Position, failure)
				result.err = a.db.logError(failure)
			}
		}
		if entry.Ticket != nil {
			entry.Ticket.verdict = result
		}
	}
	a.db.progress.set(a.db.position)
	a.unlock()
	a.db.writer.Unlock()
	for i := range batch {
		if t := batch[i].Ticket; t != nil {
			a.db.finish(t)
		}
	}
	return failure
}

// Fail implements [wal.Consumer].
func (a *applier) Fail(t *ticket, err error) {
	if !a.failing {
		a.failing = true
		a.db.opts.Logger.Error("the log refuses writes", "error", err)
	}
	a.db.rejections.lost(t.rejections)
	t.verdict = verdict{err: a.db.logError(err)}
	a.db.finish(t)
}

// apply returns the commit's verdict, or an error if the record makes no sense.
func (a *applier) apply(entry *wal.Entry[*ticket]) (v verdict, err error) {
	position, record := uint64(entry.Position), entry.Record
	d := schema.NewDecoder(record)
	kind, now, window := d.Byte(), schema.Time(d.Uint64()), schema.Time(d.Uint64())
	if d.Err() != nil {
		return v, d.Err()
	}
	c := commit{Commit: rows.Commit{Position: position, Time: now}, clock: max(a.db.clock, now), dedupWindow: window}
	switch body := record[recordHeaderBytes:]; kind {
	case writeRecord:
		v.duplicates, err = a.applyWrites(body, &c)
	case schemaRecord:
		err = a.applySchemaChange(body, &c)
	case sessionRecord:
		v.session, err = a.applySessionChange(body, &c, entry.Ticket != nil)
	default:
		err = schema.ErrMalformed
	}
	if refusal, refused := errors.AsType[*schema.Error](err); refused {
		v.err, err = refusal, nil
	}
	if err == nil {
		a.db.position, a.db.clock = position, c.clock
	}
	return v, err
}

func (a *applier) applyWrites(body []byte, c *commit) (duplicates int, err error) {
	if a.spent >= lockedCost || len(body) >= largeRecordBytes {
		a.unlock()
	}
	work, err := a.check(body, c)
	if err != nil {
		return 0, err
	}
	a.db.checkpoints.owe(work)
	a.change(work, func() {
		duplicates = a.perform(body, c)
		for _, t := range a.touched {
			t.Position = c.Position
		}
	})
	return duplicates, nil
}

// change runs a change to the touched tables so that readers see all of it or none. It returns with the lock held.
func (a *applier) change(work cost, change func()) {
	a.lock()
	a.spent += work
	for _, t := range a.touched {
		t.thaw()
	}
	if work >= bulkCost {
		for _, t := range a.touched {
			t.snapshot()
			t.detached = true
		}
		a.unlock()
	}
	change()
	a.lock()
	for _, t := range a.touched {
		t.cached, t.detached = nil, false
	}
}

func (a *applier) lock() {
	if !a.locked {
		a.db.mu.Lock()
		a.locked, a.spent = true, 0
	}
}

func (a *applier) unlock() {
	if a.locked {
		a.db.mu.Unlock()
		a.locked = false
	}
}

// perform applies operations that check has passed.
func (a *applier) perform(body []byte, c *commit) (duplicates int) {
	var t *table
	for r := newOpReader(body, schema.Unknown); r.next(); {
		o := &r.op
		if o.kind != opEvent {
			a.intake.flush(t, c)
		}
		switch o.kind {
		case opTable:
			t = a.db.tables[uint32(o.number)]
			r.keyType = t.Def.KeyType()
		case opEvent:
			if !a.intake.add(t, o, c) {
				duplicates++
			} else if o.event.Session != 0 {
				a.db.sessions.CountSignal(o.event.Session, t.engagement(o), c.Position)
			}
		case opInsert:
			a.values, _ = decodeRow(a.values[:0], o.row, t.Def)
			t.insert(withDefaults(a.values, t.Def, c.Time), c)
		case opUpdate:
			row, _ := t.Rows.Find(o.key)
			a.values, _ = decodeRow(a.values[:0], o.row, t.Def)
			for column := len(a.values); column < len(t.Def.Columns); column++ {
				a.values = append(a.values, t.Rows.Value(column, row))
			}
			t.update(row, a.values, c)
		case opDelete:
			row, _ := t.Rows.Find(o.key)
			t.delete(row)
		case opRelate, opUnrelate:
			p, _ := decodePair(o, t.Def)
			t.Users.Relate(p.user, p.relation, p.target, o.kind == opRelate)
		case opForget:
			a.forget(o.user, c)
		default: // an expectation
		}
	}
	a.intake.flush(t, c)
	clear(a.values[:cap(a.values)]) // they point into the record
	return duplicates
}
