package crash

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

const (
	// loadRows fill more than a page of rows, and more than a disk block of the log.
	loadRows = 300
	creators = 4
)

// draft is a transaction being made up. Its author's model has the writes so far.
type draft struct {
	author
	lane    int
	tx      *engine.Tx
	changes []func(*model)
}

func (a author) begin(lane int) *draft {
	a.model = a.model.clone()
	return &draft{author: a, lane: lane, tx: a.db.Begin()}
}

func (a author) transaction(lane int, forget bool) (commit, error) {
	d := a.begin(lane)
	for range 1 + a.random.IntN(12) {
		write := d.write
		if a.random.IntN(10) == 0 {
			write = d.writeAndRollBack
		}
		if err := write(); err != nil {
			return commit{}, err
		}
	}
	if !forget {
		return d.commit("transaction"), nil
	}
	user := userName(a.random.IntN(userCount))
	d.change(func(m *model) { m.forget(user) })
	err := d.tx.Forget(user)
	return d.commit("forget"), err
}

func (d *draft) commit(name string) commit {
	return commit{name,
		func(ctx context.Context) error {
			_, err := d.tx.Commit(ctx, engine.CommitOptions{})
			return err
		},
		func(m *model) {
			for _, change := range d.changes {
				change(m)
			}
		}}
}

func (d *draft) change(change func(*model)) {
	change(d.model)
	d.changes = append(d.changes, change)
}

func (d *draft) writeAndRollBack() error {
	mark, undone := d.tx.Mark(), *d
	defer d.tx.RollbackTo(mark)
	undone.model, undone.changes = d.model.clone(), nil
	if err := undone.write(); err != nil {
		return err
	}
	return undone.write()
}

func (d *draft) write() error {
	name := pick(d.random, slices.Sorted(maps.Keys(d.model.tables))...)
	switch n := d.random.IntN(2000); {
	case n == 0:
		return d.load(name)
	case n < 500 || len(d.model.tables[name].signals) == 0:
		return d.put(name, d.own(commonKeys))
	case n < 650:
		return d.delete(name, d.own(commonKeys))
	case n < 900:
		return d.relate(name)
	default:
		return d.signal(name)
	}
}

// own returns one of the lane's numbers below n.
func (d *draft) own(n int) int64 { return int64(d.random.IntN(n/lanes)*lanes + d.lane) }

func (d *draft) def(name string) *schema.Table {
	def, err := d.tx.Catalog().Table(name)
	if err != nil {
		panic(err) // the catalog was compared with the model
	}
	return def
}

func (d *draft) load(name string) error {
	for i := range loadRows {
		if err := d.put(name, int64(i*lanes+d.lane)); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) randomRow(name string, id int64) []schema.Value {
	components := make([]float32, dimensions)
	for i := range components {
		components[i] = float32(d.random.NormFloat64())
	}
	title := pick(d.random, words...) + " " + pick(d.random, words...) + strings.Repeat(" la", pick(d.random, 0, 0, 0, 400))
	row := []schema.Value{
		key(id), schema.NewText(title), key(d.random.Int64N(creators)), schema.NewText(pick(d.random, words...)),
		schema.NewVector(components),
	}
	if d.random.IntN(5) == 0 {
		row[vectorColumn] = schema.Null(schema.Vector)
	}
	for _, extra := range d.model.tables[name].columns[len(row):] {
		row = append(row, convert(schema.NewInt(schema.Timestamptz, d.random.Int64N(100)), extra.Type))
	}
	return row
}

func (d *draft) put(name string, id int64) error {
	def, row := d.def(name), d.randomRow(name, id)
	d.change(func(m *model) { m.tables[name].insert(row, d.at) })
	switch old, found, err := d.tx.Get(def, key(id)); {
	case err != nil:
		return err
	case found:
		return d.tx.Update(def, old, row)
	default:
		return d.tx.Insert(def, row)
	}
}

func (d *draft) delete(name string, id int64) error {
	d.change(func(m *model) { m.tables[name].delete(id) })
	old, found, err := d.tx.Get(d.def(name), key(id))
	if !found {
		return err
	}
	return d.tx.Delete(d.def(name), old)
}

func (d *draft) relate(name string) error {
	p := pair{pick(d.random, users.Follows, users.Blocks, users.Hides), userName(int(d.own(userCount))), d.random.Int64N(creators)}
	if !d.model.tables[name].columns[creatorColumn].Creator {
		p.relation = users.Hides
	}
	related := d.random.IntN(2) == 0
	d.change(func(m *model) {
		delete(m.tables[name].pairs, p)
		if related {
			m.tables[name].pairs[p] = true
		}
	})
	_, err := d.tx.Relate(d.def(name), p.relation, p.user, key(p.target), related)
	return err
}

func (d *draft) signal(name string) error {
	t := d.model.tables[name]
	e := engine.Event{Signal: pick(d.random, t.signals...), Item: key(d.own(commonKeys)), Weight: pick(d.random, 1, 1, 0.5, 4)}
	user := userName(int(d.own(userCount)))
	switch d.random.IntN(3) {
	case 0:
		e.User = user
	case 1:
		e.Session = d.sessionOf(user)
	}
	if d.random.IntN(3) == 0 {
		e.At, e.HasAt = d.at.now.Add(-time.Duration(d.random.IntN(3000))*time.Minute), true
	}
	// An event too old for the history to show could leave no trace but a held event or a remembered id, and then no
	// check could tell whether its commit had survived a cut.
	if t.retention != schema.RetainForever && cmp.Or(e.At, d.at.now) <= d.at.latest.Add(-t.retention) {
		return d.relate(name)
	}
	// After the clock goes back, an id that expired in the time between may or may not be remembered.
	id := fmt.Sprint("e", d.own(commonKeys))
	if expires := t.ids[id]; d.random.IntN(2) == 0 && (expires <= d.at.now || expires > d.at.latest) {
		e.ID = id
	}
	sent := e
	d.change(func(m *model) { m.signal(name, e, d.at) })
	_, err := d.tx.Signal(d.def(name), &sent)
	return err
}
