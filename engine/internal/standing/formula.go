package standing

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Key is one key of an order.
type Key struct {
	Value                  *expr.Expr
	Descending, NullsFirst bool
}

// Formula is what a standing order sorts by.
type Formula struct {
	// keys are those of the order up to the first that cannot be bounded. whole is set if that is all of them.
	keys  []Key
	whole bool
	// ranged is set for a formula that finds the rows in a range. It lists every row, and puts infinities and NaN
	// where a comparison does, not with NULL as a sort key does.
	ranged   bool
	identity expr.Identity

	moves bool
	// signals are those that it reads, as [expr.Expr.Signals] gives them.
	signals uint64
}

// NewFormula returns nil, and says why, if the order can have no standing order.
func NewFormula(keys []Key) (f *Formula, obstacle string) {
	if obstacle := keys[0].Value.Unbounded(); obstacle != "" {
		return nil, obstacle
	}
	f = &Formula{}
	for _, k := range keys[:min(len(keys), placeWords)] {
		if k.Value.Unbounded() != "" {
			break
		}
		note := byte(1)
		if k.Descending {
			note |= 2
		}
		if k.NullsFirst {
			note |= 4
		}
		f.identity.Add(k.Value, note)
		f.keys = append(f.keys, k)
		f.moves, f.signals = f.moves || k.Value.Moves(), f.signals|k.Value.Signals()
	}
	f.whole = len(f.keys) == len(keys)
	return f, ""
}

// NewRange returns the formula that finds the rows in which a number or a time is in a range. It must not move.
func NewRange(subject *expr.Expr) *Formula {
	f, _ := NewFormula([]Key{{Value: subject, Descending: true}})
	f.ranged, f.whole = true, false // ties need no order
	return f
}

// Same reports whether two formulas from one statement are.
func (f *Formula) Same(other *Formula) bool { return f.identity.Same(&other.identity) }

// Fixed reports whether it has no parameters.
func (f *Formula) Fixed() bool { return f.identity.Fixed() }

// String returns the key as SQL.
func (k Key) String() string {
	text := k.Value.String()
	if k.Descending {
		text += " DESC"
	}
	if k.NullsFirst {
		text += " NULLS FIRST"
	}
	return text
}

func (f *Formula) String() string {
	if f.ranged {
		return "ranges of " + f.keys[0].Value.String()
	}
	keys := make([]string, len(f.keys))
	for i, k := range f.keys {
		keys[i] = k.String()
	}
	return strings.Join(keys, ", ")
}

// Table is what a standing order reads of a version of its table.
type Table struct {
	Def    *schema.Table
	Rows   *rows.Store
	Ledger *ledger.Ledger
	Link
}

// point numbers the versions that differ for the formula.
func (f *Formula) point(events, writes Trail) uint64 {
	if f.signals != 0 {
		return events.length + writes.length
	}
	return writes.length
}

// CountAbove returns how many of the rows, which are in the formula's order as the frame evaluates it, are sure to go
// before any row whose place is no better than the bar.
func (f *Formula) CountAbove(frame *expr.Frame, store *rows.Store, sorted []uint32, bar *Place) (int, error) {
	var room [32]entry
	for from := 0; from < len(sorted); from += len(room) {
		rows := sorted[from:min(from+len(room), len(sorted))]
		entries := room[:len(rows)]
		clear(entries)
		for k := range f.keys {
			values, err := frame.EvalKey(f.keys[k].Value, rows)
			if err != nil {
				return 0, err
			}
			for i := range entries {
				entries[i].putValue(&f.keys[k], values, i, WorstMerit)
			}
		}
		for i, row := range rows {
			f.finish(&entries[i], store, row, WorstMerit)
		}
		if i := slices.IndexFunc(entries, func(e entry) bool { return !e.place.Above(bar) }); i >= 0 {
			return from + i, nil
		}
	}
	return len(sorted), nil
}

func (f *Formula) finish(e *entry, store *rows.Store, row uint32, filler uint64) {
	if !f.whole {
		e.giveUp(filler)
	} else if !e.ended {
		e.putKey(store.Key(row), filler)
	}
	if filler == BestMerit && e.place.ending == worstEnding {
		e.place.ending = bestEnding
	}
}
