package engine

import (
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// table is the live state of one table, and keeps its parts in step.
type table struct {
	rank.View
	// The users have an epoch of their own. They are the costliest part to write under a snapshot, and most slow reads
	// do not need them.
	epoch, usersEpoch paged.Epoch
	history           history
	dedup             dedup
	held              held

	snapshots
	// saved is the stamp of the last checkpoint.
	saved stamps
	// graphUnsaved is set if vectors were still being indexed then.
	graphUnsaved bool

	document documentBuilder
}

func newTable(def *schema.Table, saved *savedTable) (*table, error) {
	t := &table{}
	t.Def, t.Position = def, saved.Position
	t.history.journalExtent, t.dedup.journalExtent, t.held.journalExtent = saved.History, saved.Dedup, saved.Held
	t.Users = users.New(&t.usersEpoch, saved.Users)
	t.Rows = rows.New(&t.epoch, def)
	t.Ledger = ledger.New(&t.epoch, saved.NewestEvent)
	for i := range def.Signals {
		t.Ledger.AddSignal(&def.Signals[i])
		t.Ledger.LoadSums(i, saved.Sums[def.Signals[i].ID])
	}
	for i := range def.Columns {
		if err := t.addIndex(&def.Columns[i]); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// addIndex makes room for a column in the index that it belongs in, if any.
func (t *table) addIndex(c *schema.Column) (err error) {
	field := text.Field{Name: c.Name, Weight: c.Weight}
	switch {
	case c.Type == schema.Vector:
		t.Vectors = vector.New(c.Length)
	case c.Weight == 0:
	case t.Text == nil:
		t.Text, err = text.New(&t.epoch, t.Def.Language, []text.Field{field})
	default:
		t.Text.AddField(field)
	}
	return err
}

func (t *table) insert(values []schema.Value, c *commit) {
	row := t.Rows.Insert(values, c.Commit)
	t.indexText(row)
	t.indexVector(row)
	t.releaseHeld(row, c)
}

func (t *table) update(row uint32, values []schema.Value, c *commit) {
	retexted := false
	for i := range t.Def.Columns {
		retexted = retexted || t.Def.Columns[i].Weight > 0 && values[i] != t.Rows.Value(i, row)
	}
	moved := t.Vectors != nil && values[t.Def.Vector()] != t.Rows.Value(t.Def.Vector(), row)
	rekeyed := values[t.Def.Key()] != t.Rows.Key(row)
	if retexted {
		t.unindexText(row)
	}
	tag := t.Rows.Tag(row)
	t.Rows.Update(row, values, c.Commit)
	if t.Rows.Tag(row) != tag {
		t.Ledger.Retag(row)
	}
	if retexted {
		t.indexText(row)
	}
	if moved {
		t.indexVector(row)
	}
	if rekeyed {
		t.releaseHeld(row, c)
	}
}

func (t *table) delete(row uint32) {
	t.unindexText(row)
	t.Ledger.Remove(row)
	t.Users.Remove(row)
	t.Rows.Delete(row)
	t.indexVector(row)
}

// indexVector brings the vector index in step with a row, which may be gone.
func (t *table) indexVector(row uint32) {
	if v := t.Rows.Vector(row); v != nil {
		t.Vectors.Put(row, v)
	} else if t.Vectors != nil {
		t.Vectors.Remove(row)
	}
}

// close stops the table's background work.
func (t *table) close() {
	if t.Vectors != nil {
		t.Vectors.Close()
	}
}

// addColumn moves the table to def, which has one more column.
func (t *table) addColumn(def *schema.Table, now schema.Time) error {
	c := &def.Columns[len(def.Columns)-1]
	value := c.DefaultValue(now)
	retexted := c.Weight > 0 && (t.Text == nil || !value.IsNull())
	if retexted {
		for row := range t.Rows.All() {
			t.unindexText(row)
		}
	}
	t.Def = def
	t.Rows.AddColumn(c, value)
	t.Ledger.DropTags()
	if err := t.addIndex(c); err != nil {
		return err
	}
	if retexted {
		t.indexAllText()
	}
	if c.Type == schema.Vector {
		for row := range t.Rows.All() {
			t.indexVector(row)
		}
	}
	return nil
}

func (t *table) releaseHeld(row uint32, c *commit) {
	for _, e := range t.held.release(t.Rows.Key(row), c) {
		if position := t.Def.SignalByID(e.signal); position >= 0 {
			event := ledger.Event{Signal: position, Row: row, Weight: e.weight, At: e.at}
			if t.Ledger.Add(event); e.user != "" {
				t.learn([]lesson{t.lesson(e.user, event)})
			}
		}
	}
}
