package engine

import (
	"context"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/growth"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rank"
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
	return growth.Writes(tx.record[record.HeaderBytes:], func(id uint32) growth.Table {
		def := tx.stagedByID(id).def
		t := growth.Empty(def)
		tx.db.lookAt(id, func(view *rank.View) {
			if view.Def.Layout == def.Layout && len(view.Def.Columns) >= len(def.Columns) {
				t = growth.Of(view)
			}
		})
		return t
	})
}

// schemaGrowth is the same for changes of the schema, whose record has that length. Dropping takes nothing, and nor do
// roles, so that an operator can always get in.
func schemaGrowth(db *DB, steps []ddl.Step, length int) (bytes int64) {
	drops := slices.ContainsFunc(steps, func(s ddl.Step) bool { return s.Action.Drops() })
	for _, s := range steps {
		switch s.Action {
		case ddl.AddColumn:
			db.lookAt(s.Def.ID, func(view *rank.View) { bytes += growth.Column(growth.Of(view), s.Column) })
		case ddl.AlterColumn:
			c := s.Conversion(0)
			db.lookAt(s.Def.ID, func(view *rank.View) {
				if position, err := view.Def.Column(s.Name); err == nil && (c.Retypes() || c.From.Weight == 0 && c.To.Weight > 0) {
					bytes += growth.Conversion(view, position, c.To)
				}
			})
		case ddl.CreateTable, ddl.CreateSignal, ddl.CreateProfile, ddl.CreateView:
			if !drops || !s.Force { // a drop may save again what it leaves
				bytes += growth.TableBytes + 4*int64(length)
				length = 0
			}
		case ddl.DropTable, ddl.DropColumn, ddl.DropSignal, ddl.DropProfile, ddl.DropView, ddl.CreateRole, ddl.AlterRole, ddl.DropRole,
			ddl.AlterTable, ddl.AlterSignal, ddl.Revise, ddl.Reserve:
		}
	}
	return bytes
}

// lookAt does not call look if there is no such table.
func (db *DB) lookAt(id uint32, look func(*rank.View)) {
	for def := db.Catalog().TableByID(id); def != nil; def = db.Catalog().TableByID(id) {
		if db.state.Peek(def, look) == nil {
			return
		}
	}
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
