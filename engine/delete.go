package engine

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// stretch is a part of the record.
type stretch struct{ start, end int }

// DeleteMatching is [Tx.Delete] for each row that [Tx.Match] would return, and returns their number. It takes a small
// part of the memory, so that a table which fills the server can still be emptied.
func (tx *Tx) DeleteMatching(ctx context.Context, f *rank.Filter, env *expr.Env) (deleted int, err error) {
	t, mark := f.Table(), tx.Mark()
	if staged := tx.staged(t); staged != nil && staged.changesRows() {
		var matched []Row
		matched, err = tx.Match(ctx, f, env)
		for ; err == nil && deleted < len(matched); deleted++ {
			if err = ctx.Err(); err == nil {
				err = tx.Delete(t, matched[deleted])
			}
		}
	} else {
		err = tx.db.state.Read(ctx, state.Read{Table: t}, nil, func(view *rank.View, pacer rank.Pacer) error {
			return f.Each(view, tx.metered(env), pacer, func(rows []uint32) error {
				deleted += len(rows)
				return tx.deleteUnindexed(view, rows)
			})
		})
	}
	if err != nil {
		tx.RollbackTo(mark)
		return 0, err
	}
	return deleted, nil
}

// deleteUnindexed leaves the rows out of the drafts until someone asks for those, which a lone statement never does.
func (tx *Tx) deleteUnindexed(view *rank.View, rows []uint32) error {
	for _, row := range rows {
		key, mark := view.Rows.Key(row), tx.Mark()
		staged, err := tx.stage(view.Def, 2*len(key.Str()), 0)
		if err != nil {
			return err
		}
		if staged.unindexed.end == 0 {
			staged.unindexed.start = len(tx.record)
		}
		tx.record = record.AppendExpectVersion(tx.record, key, view.Rows.Version(row))
		tx.record = record.AppendKeyOp(tx.record, record.Delete, key)
		staged.unindexed.end = len(tx.record)
		tx.values = view.Rows.AppendValues(tx.values[:0], row)
		tx.noteReplaced(tx.values)
		if err := tx.checkSize(mark); err != nil {
			return err
		}
	}
	return nil
}

// drafts returns what the transaction has made of a table's keys, which may be nil.
func (tx *Tx) drafts(t *schema.Table) (map[schema.Value]draft, error) {
	staged := tx.staged(t)
	if staged == nil {
		return nil, nil
	}
	if err := staged.checkLayout(t); err != nil {
		return nil, err
	}
	for rest := &staged.unindexed; rest.start < rest.end; {
		r := record.NewReader(tx.record[rest.start:rest.end], t.KeyType())
		r.Next() // the expectation
		r.Next()
		if err := tx.account.Take(draftBytes + len(r.Op.Key.Str())); err != nil {
			return nil, err
		}
		staged.setDraft(r.Op.Key, draft{start: uint32(rest.start)})
		rest.start += r.Offset()
	}
	staged.unindexed = stretch{}
	return staged.drafts, nil
}
