package table

import (
	"context"
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
)

// Alter takes the table from one definition to the next. Its rows must be known to suit that. An error leaves it of
// no more use.
func (t *Table) Alter(step ddl.Step, c *record.Commit, from journal.Source) (err error) {
	old, def := t.Def, step.Def
	t.Def, t.Position = def, c.Position
	switch step.Action {
	case ddl.AddColumn, ddl.AlterColumn, ddl.DropColumn:
		err = t.alterColumn(old, step.Conversion(c.Time), c.Time)
	case ddl.AlterTable:
		if def.Retention != old.Retention {
			t.History.Retain(old.Retention, def.Retention, c.Clock)
		}
		if def.Language != old.Language {
			err = t.rebuildText()
		}
	case ddl.CreateSignal:
		t.Ledger.AddSignal(&def.Signals[len(def.Signals)-1])
	case ddl.AlterSignal:
		if position, _ := old.Signal(step.Name); !slices.Equal(old.Signals[position].HalfLives, step.Signal.HalfLives) {
			err = t.setHalfLives(position, c.Clock, from)
		}
	case ddl.DropSignal:
		position, _ := old.Signal(step.Name)
		t.Ledger.DropSignal(position)
		t.Kept.DropSignal(old.Signals[position].ID)
	case ddl.CreateTable, ddl.DropTable, ddl.CreateProfile, ddl.DropProfile, ddl.CreateView, ddl.DropView,
		ddl.CreateRole, ddl.AlterRole, ddl.DropRole, ddl.Revise, ddl.Reserve:
		return nil // they are in the catalog alone
	}
	t.Standing.Layout++
	return err
}

// AlterCost estimates the work of [Table.Alter].
func (t *Table) AlterCost(step ddl.Step) record.Cost {
	switch {
	case t.Rows.Len() == 0:
	case step.Action == ddl.DropSignal, step.Action == ddl.AddColumn && step.Column.Weight == 0 && step.Column.DefaultValue(0).IsNull():
		return record.Cost(t.Rows.Len() + t.Kept.Pairs())
	case !Alike(step.Old, step.Def):
		return record.UnknownCost
	}
	return 0
}

// Alike reports whether a table's data serves two definitions, as [Version.As] shows it.
func Alike(old, def *schema.Table) bool {
	sameData := func(a, b schema.Column) bool {
		return a.Creator == b.Creator && a.Created == b.Created && a.Weight == b.Weight
	}
	newHalfLives := func(s schema.Signal) bool {
		had := old.SignalByID(s.ID)
		return had >= 0 && !slices.Equal(old.Signals[had].HalfLives, s.HalfLives)
	}
	return old.Layout == def.Layout && old.Language == def.Language && old.Retention == def.Retention &&
		slices.EqualFunc(old.Columns, def.Columns, sameData) && slices.Equal(textFields(old), textFields(def)) &&
		!slices.ContainsFunc(def.Signals, newHalfLives)
}

// As returns the version, for reading only, under a definition that is [Alike] its own. It has no standing orders.
func (v *Version) As(def *schema.Table) *Version {
	shown := *v
	shown.Def, shown.Ledger, shown.Standing.Set = def, v.Ledger.WithSignals(v.Def, def), nil
	return &shown
}

func (t *Table) alterColumn(old *schema.Table, c ddl.Conversion, now schema.Time) error {
	switch {
	case c.From == nil:
		t.Rows.AddColumn(c.To, c.To.DefaultValue(now))
	case c.To == nil:
		t.Rows.Reshape(t.Def, c.Position, nil, now)
	case c.Retypes() || c.From.Creator != c.To.Creator || c.From.Created != c.To.Created:
		t.Rows.Reshape(t.Def, c.Position, func(v schema.Value) schema.Value {
			v, _ = c.Value(v)
			return v
		}, now)
	case Alike(old, t.Def):
		return nil
	}
	t.Ledger.DropTags()
	t.Users.Reshape(old, t.Def)
	if old.KeyType() != t.Def.KeyType() {
		t.Held.Rekey(t.Def.KeyType())
	}
	if old.Space != t.Def.Space || old.Vector() < 0 && t.Def.Vector() >= 0 {
		t.newVectors()
		for row := range t.Rows.All() {
			t.indexVector(row)
		}
	}
	switch {
	case slices.Equal(textFields(old), textFields(t.Def)) && (!c.Retypes() || c.To.Weight == 0):
	case c.From == nil && t.Text != nil && c.To.DefaultValue(now).IsNull():
		t.Text.AddField(text.Field{Name: c.To.Name, Weight: c.To.Weight})
	default:
		return t.rebuildText()
	}
	return nil
}

func (t *Table) rebuildText() error {
	err := t.newText()
	if err == nil {
		t.IndexAllText()
	}
	return err
}

// setHalfLives reads the history as of the log's clock, so that every node finds the same events in it.
func (t *Table) setHalfLives(position int, clock schema.Time, from journal.Source) error {
	signal, history, ctx := &t.Def.Signals[position], t.History.Reader(t.Def, from, clock), context.Background()
	err := history.Prepare(ctx, false)
	t.Ledger.SetHalfLives(position, signal, clock, func(yield func(ledger.Event) bool) {
		for row := range t.Rows.All() {
			for _, e := range t.Kept.OfRow(row) {
				if e.SignalID == signal.ID && !yield(ledger.Event{Row: row, Weight: e.Weight, At: e.At}) {
					return
				}
			}
		}
		var events []ledger.Event
		parts := history.Parts()
		for i := len(parts) - 1; i >= 0 && err == nil; i-- {
			events = events[:0]
			_, err = history.Read(ctx, parts[i], new(journal.Everything()), func(e *journal.Entry) error {
				if e.Signal != position {
					return nil
				}
				if row, found := t.Rows.Find(e.Event.Item); found {
					events = append(events, ledger.Event{Row: row, Weight: e.Event.Weight, At: e.Time()})
				}
				return nil
			})
			for _, e := range slices.Backward(events) {
				if !yield(e) {
					return
				}
			}
		}
	})
	if err != nil {
		return fmt.Errorf("reading the events of %q: %w", t.Def.Name, err)
	}
	return nil
}
