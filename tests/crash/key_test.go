package crash

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// firstGeneratedKey is above the keys that lanes choose.
const firstGeneratedKey = loadRows * lanes

// keyLog has the keys that were ever generated. Unlike the model, it is rolled back by nothing.
type keyLog struct {
	given  map[givenKey]bool
	repeat error
}

type givenKey struct {
	table uint32
	key   int64
}

func (l *keyLog) note(def *schema.Table, id int64) {
	if l.given[givenKey{def.ID, id}] {
		l.repeat = fmt.Errorf("%w: the key %d of %s was generated twice", errWrongState, id, def.Name)
	}
	l.given[givenKey{def.ID, id}] = true
}

// generate takes some keys. Unless it rolls back, the last of them replaces the rows that had such a key.
func (a author) generate(name string) commit {
	d, count, rollsBack := a.begin(0), pick(a.random, 1, 3, 50), a.random.IntN(3) == 0
	c := d.commit("generate")
	finish := c.run
	c.run = func(ctx context.Context) (err error) {
		var id schema.Value
		for range count {
			if id, err = d.tx.NextKey(ctx, d.def(name)); err != nil {
				return err
			}
			a.keys.note(d.def(name), id.Int())
		}
		if rollsBack {
			return nil
		}
		for _, old := range slices.Sorted(maps.Keys(d.model.tables[name].rows)) {
			if old >= firstGeneratedKey && err == nil {
				err = d.delete(name, old)
			}
		}
		if err != nil {
			return err
		}
		if err := d.put(name, id.Int()); err != nil {
			return err
		}
		return finish(ctx)
	}
	return c
}

// rekey changes keys among those that users hide, with hides in between. It commutes with no other commit.
func (a author) rekey(name string) ([]commit, error) {
	d := a.begin(a.random.IntN(lanes))
	for range 6 {
		if err := d.relate(name); err != nil {
			return nil, err
		}
		from, to := a.random.Int64N(2*creators), a.random.Int64N(2*creators)
		if rows := d.model.tables[name].rows; rows[from] == nil || rows[to] != nil {
			continue
		}
		old, _, err := d.tx.Get(d.def(name), key(from))
		if err != nil {
			return nil, err
		}
		row := slices.Clone(old.Values)
		row[idColumn] = key(to)
		d.change(func(m *model) { m.tables[name].rekey(from, to, d.at) })
		if err := d.tx.Update(d.def(name), old, row); err != nil {
			return nil, err
		}
	}
	return []commit{d.commit("rekey")}, nil
}

func (t *table) rekey(from, to int64, at moment) {
	t.unkept = true
	for i, e := range t.counted {
		if e.Item.Int() == from {
			t.counted[i].Item = key(to)
		}
	}
	for n := range userCount {
		user := userName(n)
		if t.seen[sighting{user, from}] {
			delete(t.seen, sighting{user, from})
			t.seen[sighting{user, to}] = true
		}
		if t.pairs[pair{users.Hides, user, from}] {
			delete(t.pairs, pair{users.Hides, user, from})
			t.pairs[pair{users.Hides, user, to}] = true
		}
	}
	row := slices.Clone(t.rows[from])
	row[idColumn] = key(to)
	delete(t.rows, from)
	t.insert(row, at)
}
