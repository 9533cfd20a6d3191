package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// eventRow is a row of a table's events. NULL asks for a field's default.
type eventRow [eventFields]schema.Value

// signal binds SIGNAL, which is an INSERT of one row into the table's events.
func (b *binder) signal(tree *sqlish.Signal) (*plan, error) {
	t, err := findTable(b.catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if name, ok := stringLiteral(tree.Name); ok {
		if _, err := t.Signal(name); err != nil {
			return nil, at(tree.Name.Pos(), err)
		}
	}
	row := make([]operand, eventFields)
	err = b.clauses(
		clause{tree.Name, schema.Text, &row[eventSignal]},
		clause{tree.Item, t.KeyType(), &row[eventItem]},
		clause{tree.User, schema.Text, &row[eventUser]},
		clause{tree.Weight, schema.Float8, &row[eventWeight]},
		clause{tree.At, schema.Timestamptz, &row[eventAt]},
		clause{tree.Event, schema.Text, &row[eventID]},
		clause{tree.Session, schema.Int8, &row[eventSession]},
	)
	if err != nil {
		return nil, err
	}
	return eventsPlan("SIGNAL", t, []int{eventSignal, eventItem, eventUser, eventWeight, eventAt, eventID, eventSession},
		[][]operand{row}), nil
}

func (b *binder) insertEvents(tree *sqlish.Insert, r *relation) (*plan, error) {
	if tree.Returning != nil {
		return nil, errorAt(tree.Returning[0].Expr.Pos(), schema.Unsupported, `RETURNING is not supported on "%s"`, r.name)
	}
	if conflict := tree.OnConflict; conflict != nil && conflict.Set != nil {
		return nil, errorAt(conflict.Offset, schema.Unsupported, `ON CONFLICT DO UPDATE is not supported on "%s"`, r.name).
			WithHint("Events never change. One that repeats an event_id is skipped.")
	}
	positions, rows, err := b.insertedValues(tree, r)
	if err != nil {
		return nil, err
	}
	return eventsPlan("INSERT", r.table, positions, rows), nil
}

// eventsPlan stages an event for each of rows, whose operands are the fields at positions.
func eventsPlan(command string, t *schema.Table, positions []int, rows [][]operand) *plan {
	run := func(_ context.Context, c *Conn) error {
		c.count.verb = verbInsert
		for _, operands := range rows {
			var row eventRow
			for i, o := range operands {
				var err error
				if row[positions[i]], err = o.eval(&c.env, nil); err != nil {
					return err
				}
			}
			if err := c.stageEvent(t, &row); err != nil {
				return err
			}
		}
		return nil
	}
	return &plan{command: command, effect: writesSignals, table: t, run: run}
}

// stageEvent stages one event, and counts it unless it is a known duplicate.
func (c *Conn) stageEvent(t *schema.Table, row *eventRow) error {
	switch {
	case row[eventSignal].IsNull():
		return missingEventField(t, "signal")
	case row[eventItem].IsNull():
		return missingEventField(t, "item_id")
	case !row[eventSession].IsNull() && row[eventSession].Int() <= 0: // the engine would take zero for no session
		return schema.Errorf(schema.UndefinedObject, "session %d does not exist", row[eventSession].Int())
	}
	if session := row[eventSession]; !session.IsNull() {
		foreign, err := c.authorizeSession(session.Int())
		if err != nil {
			return err
		}
		c.stagedForOthers = c.stagedForOthers || foreign
	}
	e := &c.event
	e.Signal = row[eventSignal].Str()
	e.Item = row[eventItem]
	e.User = row[eventUser].Str()
	e.At = row[eventAt].Time()
	e.HasAt = !row[eventAt].IsNull()
	e.ID = row[eventID].Str()
	e.Session = row[eventSession].Int()
	e.Weight = 1
	if !row[eventWeight].IsNull() {
		e.Weight = row[eventWeight].Float()
	}
	counted, err := c.tx.Signal(t, e)
	if counted {
		c.count.rows++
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
