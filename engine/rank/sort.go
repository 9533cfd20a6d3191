package rank

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// ties is scratch space for ordering rows of equal merit. Later sort keys are computed for those alone.
type ties struct {
	rows   []uint32
	values []schema.Value // key after key
	places []int32
	bar    []schema.Value // the keys of the row that a scan's ties must beat
}

// sortBest sorts the rows, scored under the order's first key, far enough that the first n are in their final places.
func (r *run) sortBest(o order, ranked []scored, n int) error {
	slices.SortFunc(ranked, func(a, b scored) int { return cmp.Compare(b.merit, a.merit) })
	for start := 0; start < min(n, len(ranked)); {
		end := start + 1
		for end < len(ranked) && ranked[end].merit == ranked[start].merit {
			end++
		}
		if err := r.sortTies(o.afterMerit(), ranked[start:end]); err != nil {
			return err
		}
		start = end
	}
	return nil
}

// sortTies sorts rows of one merit by the given keys, then by primary key.
func (r *run) sortTies(keys order, tied []scored) error {
	if len(tied) < 2 {
		return nil
	}
	t := &r.ties
	t.rows = appendRows(t.rows[:0], tied)
	t.values, t.places = t.values[:0], t.places[:0]
	for _, key := range keys {
		for rows := range slices.Chunk(t.rows, batchRows) {
			batch, err := r.frame.EvalKey(key.value, rows)
			if err != nil {
				return err
			}
			for i := range rows {
				t.values = append(t.values, batch.Value(i))
			}
		}
	}
	for i := range tied {
		t.places = append(t.places, int32(i))
	}
	slices.SortFunc(t.places, func(a, b int32) int {
		for k := range keys {
			values := t.values[k*len(tied):]
			if order := keys[k].compare(values[a], values[b]); order != 0 {
				return order
			}
		}
		return r.view.Rows.CompareKeys(t.rows[a], t.rows[b])
	})
	for i, place := range t.places {
		tied[i].row = t.rows[place]
	}
	return r.worked(len(tied))
}

// setBar remembers the keys of the row that [run.appendWinners] compares with.
func (r *run) setBar(keys order, row uint32) error {
	t := &r.ties
	t.rows, t.bar = append(t.rows[:0], row), t.bar[:0]
	for _, key := range keys {
		batch, err := r.frame.EvalKey(key.value, t.rows)
		if err != nil {
			return err
		}
		t.bar = append(t.bar, batch.Value(0))
	}
	return nil
}

// appendWinners appends those of the rows, which have the bar's merit, that go before it. It overwrites rows.
func (r *run) appendWinners(dst []scored, keys order, bar scored, rows []uint32) ([]scored, error) {
	for k := 0; k < len(keys) && len(rows) > 0; k++ {
		batch, err := r.frame.EvalKey(keys[k].value, rows)
		if err != nil {
			return dst, err
		}
		tied := rows[:0]
		for i, row := range rows {
			switch order := keys[k].compare(batch.Value(i), r.ties.bar[k]); {
			case order < 0:
				dst = append(dst, scored{merit: bar.merit, row: row})
			case order == 0:
				tied = append(tied, row)
			}
		}
		rows = tied
	}
	for _, row := range rows {
		if r.view.Rows.CompareKeys(row, bar.row) < 0 {
			dst = append(dst, scored{merit: bar.merit, row: row})
		}
	}
	return dst, nil
}
