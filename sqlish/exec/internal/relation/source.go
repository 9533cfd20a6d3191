package relation

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// statsRun is how many items' stats are computed at a time.
const statsRun = 512

// Source returns the rows that a SELECT's scan needs from a snapshot of the table. args and now are the statement's.
func (r *Relation) Source(ctx context.Context, snapshot *engine.Snapshot, scan dialect.Scan, args []schema.Value, now schema.Time) (analytic.Source, error) {
	narrowed := scan.Lookup != nil
	keys := LookupKeys(scan.Lookup, args)
	switch r.Kind {
	case Events:
		return r.eventSource(ctx, snapshot, eventFilter(scan, args, now))
	case Pairs:
		return r.pairSource(snapshot, keys, narrowed), nil
	case Items, Stats:
	}
	items := itemSet{snapshot: snapshot, all: !narrowed}
	for _, key := range keys {
		if row, found := snapshot.Find(key); found {
			items.rows = append(items.rows, row)
		}
	}
	slices.Sort(items.rows)
	items.rows = slices.Compact(items.rows)
	if r.Kind == Stats {
		return r.statsSource(items), nil
	}
	return itemSource(items), nil
}

// LookupKeys returns the values of a lookup that are not NULL.
func LookupKeys(lookup *dialect.Lookup, args []schema.Value) []schema.Value {
	if lookup == nil {
		return nil
	}
	var keys []schema.Value
	for _, operand := range lookup.Values {
		v := operand.Value
		if operand.Param > 0 {
			v = args[operand.Param-1]
		}
		if v.Type().IsArray() {
			keys = slices.AppendSeq(keys, v.Elements())
		} else {
			keys = append(keys, v)
		}
	}
	return slices.DeleteFunc(keys, schema.Value.IsNull)
}

// itemSet is all the rows of a snapshot, or those that a lookup found.
type itemSet struct {
	snapshot *engine.Snapshot
	all      bool
	rows     []uint32
}

func (s itemSet) len() int {
	if s.all {
		return s.snapshot.Len()
	}
	return len(s.rows)
}

// runs returns a function that gives the next rows, and none at the end.
func (s itemSet) runs() func(limit int) []uint32 {
	var run []uint32
	var from uint32
	return func(limit int) []uint32 {
		if !s.all {
			n := min(limit, len(s.rows))
			run, s.rows = s.rows[:n], s.rows[n:]
			return run
		}
		run = s.snapshot.Rows(slices.Grow(run[:0], limit)[:0:limit], from)
		if len(run) > 0 {
			from = run[len(run)-1] + 1
		}
		return run
	}
}

func itemSource(items itemSet) analytic.Source {
	return analytic.Source{Rows: items.len(), Open: func(columns []int) analytic.Cursor {
		next := items.runs()
		return func(limit int, out []schema.Batch) (int, error) {
			rows := next(limit)
			items.snapshot.Columns(columns, rows, out)
			return len(rows), nil
		}
	}}
}

func (r *Relation) statsSource(items itemSet) analytic.Source {
	return analytic.Source{Rows: items.len() * len(r.Table.Signals), Open: func(columns []int) analytic.Cursor {
		next := items.runs()
		row := make([]schema.Value, 0, len(r.Columns))
		return r.buffered(columns, func(add func([]schema.Value)) (bool, error) {
			rows := next(statsRun)
			items.snapshot.Stats(rows, func(s *engine.Stats) { add(appendStats(row, s)) })
			return len(rows) > 0, nil
		})
	}}
}

// EventLookups are the columns by which events are found, best first.
var EventLookups = []int{EventID, EventUser, EventItem}

// NarrowEvents lets a filter pass only some values of one of those.
func NarrowEvents(f *engine.EventFilter, column int, values []schema.Value) {
	if values == nil {
		values = []schema.Value{}
	}
	switch column {
	case EventID:
		f.IDs = values
	case EventUser:
		f.Users = values
	default:
		f.Items = values
	}
}

func eventFilter(scan dialect.Scan, args []schema.Value, now schema.Time) (f engine.EventFilter) {
	if scan.Lookup != nil {
		NarrowEvents(&f, scan.Lookup.Column, LookupKeys(scan.Lookup, args))
	}
	for bound := scan.Bound; bound != nil; bound = bound.Next {
		if at, known := bound.Time(args, now); known && bound.Upper {
			f.To = &at
		} else if known {
			f.From = &at
		}
	}
	return f
}

func (r *Relation) eventSource(ctx context.Context, snapshot *engine.Snapshot, f engine.EventFilter) (analytic.Source, error) {
	events, err := snapshot.FindEvents(ctx, f)
	if err != nil {
		return analytic.Source{}, err
	}
	return analytic.Source{Rows: events.Estimate(), Open: func(columns []int) analytic.Cursor {
		part := 0
		row := make([]schema.Value, 0, len(r.Columns))
		return r.buffered(columns, func(add func([]schema.Value)) (bool, error) {
			err := events.Read(ctx, part, func(e *engine.Event) error {
				add(AppendEvent(row, e))
				return nil
			})
			part++
			return part < events.Parts(), err
		})
	}}, nil
}

func (r *Relation) pairSource(snapshot *engine.Snapshot, users []schema.Value, narrowed bool) analytic.Source {
	type pairs struct {
		user    string
		targets []schema.Value
	}
	var all []pairs
	var count int
	note := func(user string, targets []schema.Value) bool {
		all = append(all, pairs{user, targets})
		count += len(targets)
		return true
	}
	if !narrowed {
		snapshot.Related(r.Pairs)(note)
	}
	slices.SortFunc(users, schema.Compare)
	for _, user := range slices.CompactFunc(users, func(a, b schema.Value) bool { return a.Str() == b.Str() }) {
		note(user.Str(), snapshot.Targets(r.Pairs, user.Str()))
	}
	return analytic.Source{Rows: count, Open: func(columns []int) analytic.Cursor {
		rest := all
		var row PairRow
		return r.buffered(columns, func(add func([]schema.Value)) (bool, error) {
			if len(rest) == 0 {
				return false, nil
			}
			for _, target := range rest[0].targets {
				row = PairRow{PairUser: schema.NewText(rest[0].user), PairTarget: target}
				add(row[:])
			}
			rest = rest[1:]
			return true, nil
		})
	}}
}

// buffered makes a reader of batches from produce, which adds any number of whole rows and reports whether more may follow.
func (r *Relation) buffered(columns []int, produce func(add func(row []schema.Value)) (bool, error)) analytic.Cursor {
	var held []schema.Value // the wanted columns of the rows that are still to go out
	var rows int
	more := true
	add := func(row []schema.Value) {
		for _, column := range columns {
			held = append(held, row[column])
		}
		rows++
	}
	return func(limit int, out []schema.Batch) (n int, err error) {
		for more && rows < limit {
			if more, err = produce(add); err != nil {
				return 0, err
			}
		}
		n = min(rows, limit)
		for c, column := range columns {
			out[c].Reset(r.Columns[column].Type, n)
			for i := range n {
				out[c].Set(i, held[i*len(columns)+c])
			}
		}
		held = held[:copy(held, held[n*len(columns):])]
		rows -= n
		return n, nil
	}
}
