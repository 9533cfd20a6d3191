package engine

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/growth"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// estimateGrowth returns at least the memory that the state will take for the staged writes.
func (tx *Tx) estimateGrowth() int64 {
	catalog, dims, quick := tx.db.Catalog(), 0, !tx.removes
	for i := range tx.tables {
		def := tx.tables[i].def
		quick = quick && catalog.TableByID(def.ID) == def // or it may have a new column, with a long default
		if vector := def.Vector(); vector >= 0 {
			dims = max(dims, def.Columns[vector].Length)
		}
	}
	if bytes := growth.Ceiling(len(tx.record), tx.events, dims); quick && tx.db.memory.Trifling(bytes) {
		return bytes
	}
	return growth.Writes(tx.record[record.HeaderBytes:], func(id uint32) (growth.Table, bool) {
		return lookAt(tx.db, func(c *schema.Catalog) *schema.Table { return c.TableByID(id) })
	})
}

// schemaGrowth is the same for changes of the schema, whose record has that length. Dropping takes nothing, and nor do
// roles, so that an operator can always get in.
func schemaGrowth(db *DB, changes []*ddl.Change, length int) (bytes int64) {
	for _, c := range changes {
		switch c.Action {
		case ddl.AddColumn:
			t, found := lookAt(db, func(catalog *schema.Catalog) *schema.Table {
				def, _ := catalog.Table(c.Table)
				return def
			})
			if found {
				bytes += growth.Column(t, c.Column)
			}
		case ddl.CreateTable, ddl.CreateSignal, ddl.CreateProfile, ddl.CreateView:
			bytes += growth.TableBytes + 4*int64(length)
		case ddl.DropTable, ddl.DropSignal, ddl.DropProfile, ddl.DropView, ddl.CreateRole, ddl.AlterRole, ddl.DropRole:
		}
	}
	return bytes
}

// lookAt reports false if find finds no table.
func lookAt(db *DB, find func(*schema.Catalog) *schema.Table) (t growth.Table, found bool) {
	for def := find(db.Catalog()); def != nil; def = find(db.Catalog()) {
		if db.state.Peek(def, func(view *rank.View) { t = growth.Of(view) }) == nil {
			return t, true
		}
	}
	return t, false
}

// avoidCopies is for a commit that changes so much that a copy of it all would not fit. While an older version of a
// table is being read, each changed page is copied. So it holds checkpoints off until done is called, and waits a
// moment for other slow readers.
func (tx *Tx) avoidCopies(ctx context.Context) (done func(), err error) {
	const (
		copiedPerByte = 256
		patience      = 2 * time.Second
		poll          = 10 * time.Millisecond
	)
	bytes := int64(len(tx.record)+tx.replacedBytes) * copiedPerByte
	if tx.db.memory.CanCopy(bytes) {
		return func() {}, nil
	}
	done = tx.db.saver.Pause()
	pinned := func(t stagedTable) bool { return tx.db.state.Pinned(t.def) }
	for waited := time.Duration(0); slices.ContainsFunc(tx.tables, pinned); waited += poll {
		err = ctx.Err()
		if waited >= patience {
			err = tx.db.memory.RefuseCopy()
		}
		if err != nil {
			done()
			return nil, err
		}
		time.Sleep(poll)
	}
	return done, nil
}
