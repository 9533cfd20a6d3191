package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Get returns the row with the given key, as the transaction's own writes leave it.
func (tx *Tx) Get(t *schema.Table, key schema.Value) (row Row, found bool, err error) {
	if key.IsNull() {
		return row, false, nil
	}
	d, drafted, err := tx.draft(t, key)
	if err != nil || drafted && d.deleted() {
		return row, false, err
	}
	if drafted {
		row.Values, err = tx.draftValues(t, d)
		return row, true, err
	}
	err = tx.db.state.Peek(t, func(view *rank.View) {
		var number uint32
		if number, found = view.Rows.Find(key); found {
			row = committedRow(view, number)
		}
	})
	return row, found, err
}

// GetAll appends some columns of each row that has one of the keys, as they are at one moment and as the transaction's
// own writes leave them. The keys must differ, and none may be NULL. The rows come in the order of the keys or, with
// asScanned, in that of [Snapshot.Rows].
func (tx *Tx) GetAll(ctx context.Context, dst []schema.Value, t *schema.Table, keys []schema.Value, columns []int, asScanned bool, meter expr.Meter) ([]schema.Value, error) {
	if _, err := tx.drafts(t); err != nil {
		return dst, err
	}
	loan, err := tx.db.state.BorrowBriefly(ctx, t)
	if err != nil {
		return dst, err
	}
	defer loan.GiveBack()
	s := Snapshot{version: loan.Version(), own: tx.overlay(loan.Version())}
	rows := make([]uint32, 0, 16)
	for _, key := range keys {
		if row, found := s.Find(key); found {
			rows = append(rows, row)
		}
	}
	if asScanned {
		slices.Sort(rows)
	}
	if dst, err = expr.Grow(meter, dst, len(rows)*len(columns)); err != nil {
		return dst, err
	}
	for _, row := range rows {
		if err := ctx.Err(); err != nil {
			return dst, err
		}
		if row < firstDraftRow {
			for _, column := range columns {
				dst = append(dst, s.version.Rows.Value(column, row))
			}
			continue
		}
		tx.values = s.own.appendValues(tx.values[:0], row)
		for _, column := range columns {
			if err := meter.Spend(len(tx.values[column].Str())); err != nil {
				return dst, err
			}
			dst = append(dst, tx.values[column].Clone())
		}
	}
	return dst, nil
}

func committedRow(view *rank.View, row uint32) Row {
	values := view.Rows.AppendValues(make([]schema.Value, 0, len(view.Def.Columns)), row)
	return Row{Values: values, version: view.Rows.Version(row)}
}

// Match returns the rows that pass a filter, as the transaction's own writes leave them.
func (tx *Tx) Match(ctx context.Context, f *rank.Filter, env *expr.Env) (matched []Row, err error) {
	env = tx.metered(env)
	t := f.Table()
	written, err := tx.drafts(t)
	if err != nil {
		return nil, err
	}
	drafts, err := draftsFor(written, f, env)
	if err != nil {
		return nil, err
	}
	err = tx.db.state.Read(ctx, state.Read{Table: t}, nil, func(view *rank.View, pacer rank.Pacer) error {
		err := f.Each(view, env, pacer, func(rows []uint32) error {
			if err := tx.account.Take(len(rows) * rowBytes(t)); err != nil {
				return err
			}
			for _, row := range rows {
				if _, drafted := written[view.Rows.Key(row)]; !drafted {
					matched = append(matched, committedRow(view, row))
				}
			}
			return nil
		})
		if err == nil && len(drafts) > 0 {
			matched, err = tx.appendDrafts(matched, view, f, env, drafts, pacer)
		}
		return err
	})
	return matched, err
}

// metered returns env with the transaction's account, if it has none.
func (tx *Tx) metered(env *expr.Env) *expr.Env {
	if env.Account != nil {
		return env
	}
	own := *env
	own.Account = &tx.account
	return &own
}

// draftsFor returns the rows written by the transaction that might pass the filter, in the order they were written.
func draftsFor(written map[schema.Value]draft, f *rank.Filter, env *expr.Env) ([]draft, error) {
	if len(written) == 0 {
		return nil, nil
	}
	keys, listed, err := f.Keys(env)
	if err != nil {
		return nil, err
	}
	var drafts []draft
	if listed && len(keys) < len(written) {
		for _, key := range keys {
			drafts = append(drafts, written[key])
		}
	} else {
		drafts = slices.Collect(maps.Values(written))
	}
	drafts = slices.DeleteFunc(drafts, draft.deleted)
	slices.SortFunc(drafts, func(a, b draft) int { return cmp.Compare(a.start, b.start) })
	return slices.Compact(drafts), nil
}

func (tx *Tx) appendDrafts(dst []Row, view *rank.View, f *rank.Filter, env *expr.Env, drafts []draft, pacer rank.Pacer) ([]Row, error) {
	const draftsPerPause = 256
	for chunk := range slices.Chunk(drafts, draftsPerPause) {
		candidates := make([]rank.Draft, len(chunk))
		for i, d := range chunk {
			values, err := tx.draftValues(view.Def, d)
			if err != nil {
				return nil, err
			}
			candidates[i].Values = values
			if d.origin != nil {
				candidates[i].Row, candidates[i].Replaces = view.Rows.Find(*d.origin)
			}
		}
		passing, err := f.Passing(view, env, pacer, candidates)
		if err != nil {
			return nil, err
		}
		for _, i := range passing {
			dst = append(dst, Row{Values: candidates[i].Values})
		}
		if err := pacer.Pause(); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// has reports whether the table is known to have the key. Commit has the last word.
func (tx *Tx) has(def *schema.Table, key schema.Value) (found bool) {
	err := tx.db.state.Peek(def, func(view *rank.View) { _, found = view.Rows.Find(key) })
	return found && err == nil
}
