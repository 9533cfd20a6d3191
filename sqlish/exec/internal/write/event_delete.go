package write

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// eventDeletion is a bound DELETE from a table's events.
type eventDeletion struct {
	*companionDeletion
	// limits are the conditions on the event's time.
	limits []*expr.Expr
}

func (b *Binder) deleteEvents(tree *sqlish.Delete, r *relation.Relation) (*Statement, error) {
	bound, err := b.companionDeletion(tree, r)
	if err != nil {
		return nil, err
	}
	d := &eventDeletion{companionDeletion: bound}
	for _, condition := range d.conditions {
		if subject, value, _, _ := condition.Limit(); subject != nil && value.Type() == schema.Timestamptz {
			if column, ok := subject.AsColumn(); ok && column == relation.EventAt {
				d.limits = append(d.limits, condition)
			}
		}
	}
	return &Statement{Command: "DELETE", Table: r.Table, Columns: d.returning.columns, Run: d.run}, nil
}

func (d *eventDeletion) run(ctx context.Context, w *Writer) error {
	w.Out.Count.Verb = result.Delete
	filter, err := d.filter(w.Env)
	if err != nil {
		return err
	}
	row := make([]schema.Value, 0, relation.EventFields)
	return w.Tx.DeleteEvents(ctx, d.relation.Table, filter, func(e *engine.Event) (bool, error) {
		row = relation.AppendEvent(row[:0], e)
		if holds, err := d.holds(w, row); err != nil || !holds {
			return false, err
		}
		return true, d.returning.record(w, row)
	})
}

// filter returns one that passes at least the events that the statement deletes.
func (d *eventDeletion) filter(env *expr.Env) (f engine.EventFilter, err error) {
	for _, column := range relation.EventLookups {
		if d.lists[column] == nil {
			continue
		}
		values, err := d.listed(column, env)
		if err != nil {
			return f, err
		}
		relation.NarrowEvents(&f, column, values)
	}
	for _, condition := range d.limits {
		_, value, least, most := condition.Limit()
		at, err := value.Eval(env, nil)
		if err != nil || at.IsNull() {
			continue // the condition itself will tell
		}
		if least {
			f.From = new(at.Time())
		}
		if most {
			f.To = new(at.Time())
		}
	}
	return f, nil
}
