package exec

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// transfer is a bound COPY.
type transfer struct {
	relation *relation.Relation
	// positions has the relation's column for each column of the data.
	positions []int
	spec      CopySpec
	// signal is the SIGNAL option, or NULL.
	signal schema.Value
	// upserts is set by ON_CONFLICT update.
	upserts bool
}

func (b *binder) copy(tree *sqlish.Copy) (*plan, error) {
	if b.copiesQuery(tree) {
		return b.copyQuery(tree)
	}
	r, err := relation.Find(b.catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	t := &transfer{relation: r, spec: CopySpec{Relation: r.Name}}
	if t.positions, err = r.Positions(tree.Columns); err != nil {
		return nil, err
	}
	options, err := t.takeSignalOption(tree)
	if err != nil {
		return nil, err
	}
	if options, err = t.takeConflictOption(options, tree.From); err != nil {
		return nil, err
	}
	for _, position := range t.positions {
		t.spec.Columns = append(t.spec.Columns, Column(r.Columns[position]))
	}
	if err := applyCopyOptions(&t.spec, options, tree.From); err != nil {
		return nil, err
	}
	switch {
	case !tree.From:
		p := t.plan("COPY TO", readsData, t.send)
		if r.Kind == relation.Stats {
			p.counts = []*schema.Table{r.Table}
		}
		return p, nil
	case r.Kind == relation.Items:
		return t.plan("COPY FROM", writesRows, t.receiveRows), nil
	case r.Kind == relation.Events:
		return t.plan("COPY FROM", writesSignals, t.receiveEvents), t.checkEventColumns(tree.Table.Offset)
	case r.Kind == relation.Pairs:
		return t.plan("COPY FROM", writesRows, t.receivePairs), nil
	default:
		return nil, r.ReadOnly(tree.Table.Offset)
	}
}

// takeSignalOption applies the SIGNAL option, if there is one, and returns the others.
func (t *transfer) takeSignalOption(tree *sqlish.Copy) ([]sqlish.Option, error) {
	if err := bind.DistinctOptions(tree.Options); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(tree.Options, func(o sqlish.Option) bool { return o.Name.Text == "signal" })
	if i < 0 {
		return tree.Options, nil
	}
	option := tree.Options[i]
	if !tree.From || t.relation.Kind != relation.Events {
		return nil, fault.Errorf(option.Name.Offset, schema.Unsupported, "COPY option SIGNAL is only for copying into %s.events",
			t.relation.Table.Name)
	}
	name, err := bind.OptionText(option)
	if err != nil {
		return nil, err
	}
	if _, err := t.relation.Table.Signal(name); err != nil {
		return nil, fault.At(option.Offset, err)
	}
	if tree.Columns != nil && slices.Contains(t.positions, relation.EventSignal) {
		return nil, fault.Errorf(option.Name.Offset, schema.Syntax, `cannot give both the SIGNAL option and the column "signal"`)
	}
	t.signal = schema.NewText(name)
	t.positions = slices.DeleteFunc(t.positions, func(position int) bool { return position == relation.EventSignal })
	return slices.Delete(slices.Clone(tree.Options), i, i+1), nil
}

// takeConflictOption applies the ON_CONFLICT option, if there is one, and returns the others.
func (t *transfer) takeConflictOption(options []sqlish.Option, from bool) ([]sqlish.Option, error) {
	i := slices.IndexFunc(options, func(o sqlish.Option) bool { return o.Name.Text == "on_conflict" })
	switch {
	case i < 0:
		return options, nil
	case !from || t.relation.Kind != relation.Items:
		return nil, fault.Errorf(options[i].Name.Offset, schema.Unsupported, "COPY option ON_CONFLICT is only for copying into a table's items")
	case !strings.EqualFold(options[i].Value, "update"):
		return nil, fault.Errorf(options[i].Offset, schema.Unsupported, "COPY supports only ON_CONFLICT update")
	}
	t.upserts = true
	return slices.Delete(slices.Clone(options), i, i+1), nil
}

func (t *transfer) checkEventColumns(offset int) error {
	if !slices.Contains(t.positions, relation.EventItem) {
		return fault.Errorf(offset, schema.NotNullViolation, `COPY into "%s" needs the column "item_id"`, t.relation.Name)
	}
	if t.signal.IsNull() && !slices.Contains(t.positions, relation.EventSignal) {
		return fault.Errorf(offset, schema.NotNullViolation, `COPY into "%s" needs the column "signal"`, t.relation.Name).
			WithHint("For a file of one signal, give the option SIGNAL 'name'.")
	}
	return nil
}

func (t *transfer) plan(command string, effect effect, move func(context.Context, *Conn) error) *plan {
	run := func(ctx context.Context, c *Conn) error {
		c.out.Count.Verb = result.Copy
		c.bulk = c.bulk || effect.stages()
		t.spec.Zone = c.settings.Zone
		err := move(ctx, c)
		if errors.Is(err, engine.ErrSchemaChanged) {
			// Data has crossed the wire, so the statement cannot start over.
			return schema.Errorf(schema.WriteConflict, `table "%s" was altered during COPY`, t.relation.Table.Name).
				WithHint("Run the statement again.")
		}
		return err
	}
	return &plan{command: command, effect: effect, table: t.relation.Table, run: run}
}

func (t *transfer) receiveRows(ctx context.Context, c *Conn) error {
	table := t.relation.Table
	row := make([]schema.Value, len(table.Columns))
	var generated []int
	for position := range table.Columns {
		column := &table.Columns[position]
		row[position] = column.DefaultIn(c.env.Now, c.env.Zone)
		if column.Generated != "" && !slices.Contains(t.positions, position) {
			generated = append(generated, position)
		}
	}
	return c.client.CopyIn(ctx, &t.spec, func(values []schema.Value) (err error) {
		for i, position := range t.positions {
			row[position] = values[i]
		}
		for _, position := range generated {
			if row[position], err = c.writer.Default(ctx, table, position); err != nil {
				return err
			}
		}
		c.out.Count.Rows++
		if t.upserts {
			return t.upsert(c.tx, row)
		}
		return c.tx.Insert(table, row)
	})
}

// upsert changes only the copied columns of a row that exists.
func (t *transfer) upsert(tx *engine.Tx, row []schema.Value) error {
	table := t.relation.Table
	old, found, err := tx.Get(table, row[table.Key()])
	if err != nil {
		return err
	}
	if !found {
		return tx.InsertAbsent(table, row)
	}
	merged := slices.Clone(old.Values)
	for _, position := range t.positions {
		merged[position] = row[position]
	}
	return tx.Update(table, old, merged)
}

func (t *transfer) receiveEvents(ctx context.Context, c *Conn) error {
	table := t.relation.Table
	row := relation.EventRow{relation.EventSignal: t.signal}
	return c.client.CopyIn(ctx, &t.spec, func(values []schema.Value) error {
		for i, position := range t.positions {
			row[position] = values[i]
		}
		return c.writer.Event(table, &row)
	})
}

func (t *transfer) receivePairs(ctx context.Context, c *Conn) error {
	var row relation.PairRow
	return c.client.CopyIn(ctx, &t.spec, func(values []schema.Value) error {
		for i, position := range t.positions {
			row[position] = values[i]
		}
		added, err := c.writer.Pair(t.relation, &row)
		if added {
			c.out.Count.Rows++
		}
		return err
	})
}

func (t *transfer) send(ctx context.Context, c *Conn) error {
	values := make([]schema.Value, len(t.positions))
	return c.sendRows(ctx, &t.spec, func(emit func([]schema.Value) error) error {
		return t.relation.Scan(ctx, c.tx, func(row []schema.Value) error {
			for i, position := range t.positions {
				values[i] = row[position]
			}
			return emit(values)
		})
	})
}

// producer emits the rows of a relation, or of a query that has been started.
type producer func(emit func(row []schema.Value) error) error

// sendRows is the end of every COPY TO.
func (c *Conn) sendRows(ctx context.Context, spec *CopySpec, produce producer) error {
	c.out.Count.Verb = result.Copy
	spec.Zone = c.settings.Zone
	return c.client.CopyOut(ctx, spec, func(emit func([]schema.Value) error) error {
		return produce(func(row []schema.Value) error {
			c.out.Count.Rows++
			return emit(row)
		})
	})
}
