package write

import (
	"cmp"
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Signal binds SIGNAL, which is an INSERT of one row into the table's events.
func (b *Binder) Signal(tree *sqlish.Signal) (*Events, error) {
	t, err := relation.FindTable(b.Catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if name, ok := bind.StringLiteral(tree.Name); ok {
		if _, err := t.Signal(name); err != nil {
			return nil, fault.At(tree.Name.Pos(), err)
		}
	}
	row := make([]bind.Operand, relation.EventFields)
	err = bind.Clauses(b.Params,
		bind.Clause{Tree: tree.Name, Want: schema.Text, Into: &row[relation.EventSignal]},
		bind.Clause{Tree: tree.Item, Want: t.KeyType(), Into: &row[relation.EventItem]},
		bind.Clause{Tree: tree.User, Want: schema.Text, Into: &row[relation.EventUser]},
		bind.Clause{Tree: tree.Weight, Want: schema.Float8, Into: &row[relation.EventWeight]},
		bind.Clause{Tree: tree.At, Want: schema.Timestamptz, Into: &row[relation.EventAt]},
		bind.Clause{Tree: tree.Event, Want: schema.Text, Into: &row[relation.EventID]},
		bind.Clause{Tree: tree.Session, Want: schema.Int8, Into: &row[relation.EventSession]},
	)
	if err != nil {
		return nil, err
	}
	positions := []int{
		relation.EventSignal, relation.EventItem, relation.EventUser, relation.EventWeight, relation.EventAt,
		relation.EventID, relation.EventSession,
	}
	return &Events{Table: t, positions: positions, rows: [][]bind.Operand{row}}, nil
}

func (b *Binder) insertEvents(tree *sqlish.Insert, r *relation.Relation) (*Statement, error) {
	if conflict := tree.OnConflict; conflict != nil && conflict.Set != nil {
		return nil, fault.Errorf(conflict.Offset, schema.Unsupported, `ON CONFLICT DO UPDATE is not supported on "%s"`, r.Name).
			WithHint("An event that repeats an event_id is skipped. To change one, delete it and send it again.")
	}
	positions, rows, err := b.insertedValues(tree, r)
	if err != nil {
		return nil, err
	}
	events := &Events{Table: r.Table, positions: positions, rows: rows}
	if events.returning, err = bindReturning(tree.Returning, b.companionScope(r, tree.Table, tree.Alias)); err != nil {
		return nil, err
	}
	return &Statement{Command: "INSERT", Table: r.Table, Columns: events.returning.columns, Signals: true, Run: events.Run}, nil
}

// Events is a bound SIGNAL, or INSERT into a table's events.
type Events struct {
	Table *schema.Table
	// positions has the field of each operand of a row.
	positions []int
	rows      [][]bind.Operand
	returning returning
}

// Run stages an event for each row.
func (e *Events) Run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Insert
	for n, operands := range e.rows {
		if n > 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		var row relation.EventRow
		for i, o := range operands {
			var err error
			if row[e.positions[i]], err = o.Eval(w.Env, nil); err != nil {
				return err
			}
		}
		var err error
		if e.returning.values == nil {
			err = w.Event(e.Table, &row)
		} else {
			err = e.stageAndReturn(w, row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// stageAndReturn shows RETURNING the event as the table's events will. Its time cannot wait for the commit.
func (e *Events) stageAndReturn(w *Writer, row relation.EventRow) error {
	if row[relation.EventAt].IsNull() {
		row[relation.EventAt] = schema.NewTime(w.Env.Now)
	}
	before := w.Out.Count.Rows
	if err := w.Event(e.Table, &row); err != nil || w.Out.Count.Rows == before {
		return err
	}
	w.Out.Count.Rows = before // record counts it
	staged := &w.event
	staged.At = min(staged.At, w.Env.Now)
	if staged.Session != 0 {
		session, err := w.DB.Session(staged.Session)
		if err != nil {
			return err
		}
		staged.User = cmp.Or(session.User, staged.User)
	}
	return e.returning.record(w, relation.AppendEvent(row[:0], staged))
}

// Event stages one event, and counts it unless it is a known duplicate.
func (w *Writer) Event(t *schema.Table, row *relation.EventRow) error {
	switch {
	case row[relation.EventSignal].IsNull():
		return missingEventField(t, "signal")
	case row[relation.EventItem].IsNull():
		return missingEventField(t, "item_id")
	case !row[relation.EventSession].IsNull() && row[relation.EventSession].Int() <= 0: // the engine would take zero for no session
		return schema.Errorf(schema.UndefinedObject, "session %d does not exist", row[relation.EventSession].Int())
	}
	if session := row[relation.EventSession]; !session.IsNull() {
		foreign, err := w.Identity.AuthorizeSession(session.Int())
		if err != nil {
			return err
		}
		w.ForOthers = w.ForOthers || foreign
	}
	e := &w.event
	e.Signal = row[relation.EventSignal].Str()
	e.Item = row[relation.EventItem]
	e.User = row[relation.EventUser].Str()
	e.At = row[relation.EventAt].Time()
	e.HasAt = !row[relation.EventAt].IsNull()
	e.ID = row[relation.EventID].Str()
	e.Session = row[relation.EventSession].Int()
	e.Weight = 1
	if !row[relation.EventWeight].IsNull() {
		e.Weight = row[relation.EventWeight].Float()
	}
	counted, err := w.Tx.Signal(t, e)
	if counted {
		w.Out.Count.Rows++
	}
	return err
}

func missingEventField(t *schema.Table, column string) error {
	e := schema.Errorf(schema.NotNullViolation, `null value in column "%s" of relation "%s.events" violates not-null constraint`,
		column, t.Name)
	e.Table = "events"
	e.Column = column
	return e
}
