package rank

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// scorer gives rows their merits under a sort key, and sorts them. Later sort keys are computed only for rows of equal
// merit.
type scorer struct {
	*workspace
	ties ties
}

// ties is scratch space for ordering rows of equal merit.
type ties struct {
	rows   []uint32
	values []schema.Value
	used   int // the most values since they were cleared
	places []int32
	bar    []schema.Value // the keys of the row that a scan's ties must beat
}

func (s *scorer) release() {
	clear(s.ties.values[:s.ties.used])
	clear(s.ties.bar)
	s.ties.used = 0
}

// score appends the rows with their merits under the key.
func (s *scorer) score(dst []scored, k *sortKey, rows []uint32) ([]scored, error) {
	if len(rows) == 0 {
		return dst, nil
	}
	began := s.watch.start()
	values, err := s.frame.EvalKey(k.value, rows)
	if err != nil {
		return dst, err
	}
	first, sign := len(dst), k.sign()
	switch values.Type.Form() {
	case schema.FloatForm:
		for i, row := range rows {
			dst = append(dst, scored{merit: meritOf(sign * values.Floats[i]), row: row})
		}
	case schema.IntForm:
		for i, row := range rows {
			dst = append(dst, scored{merit: meritOf(sign * float64(values.Ints[i])), row: row})
		}
	case schema.StringForm:
		for i, row := range rows {
			dst = append(dst, scored{merit: k.textMerit(values.Strings[i]), row: row})
		}
	}
	for i, null := range values.Nulls {
		if null {
			dst[first+i].merit = k.nullMerit()
		}
	}
	s.watch.stop(scoreStage, began, 0)
	return dst, nil
}

// sortBest sorts the rows, scored under the order's first key, far enough that the first n are in their final places.
func (s *scorer) sortBest(o order, ranked []scored, n int) error {
	if len(ranked) > 2*n {
		ranked = withTies(ranked, n)
	}
	slices.SortFunc(ranked, compareMerits)
	for start := 0; start < min(n, len(ranked)); {
		end := start + 1
		for end < len(ranked) && ranked[end].merit == ranked[start].merit {
			end++
		}
		if err := s.sortTies(o.afterMerit(), ranked[start:end]); err != nil {
			return err
		}
		start = end
	}
	return nil
}

// withTies moves to the front, and returns, the n rows of greatest merit and any that tie with the least of them.
func withTies(ranked []scored, n int) []scored {
	selectBest(ranked, n)
	least := slices.MaxFunc(ranked[:n], compareMerits).merit
	for i := n; i < len(ranked); i++ {
		if ranked[i].merit == least {
			ranked[i], ranked[n] = ranked[n], ranked[i]
			n++
		}
	}
	return ranked[:n]
}

func compareMerits(a, b scored) int { return cmp.Compare(b.merit, a.merit) }

// selectBest moves n rows of the greatest merit to the front, in no order.
func selectBest(ranked []scored, n int) {
	for low, high := 0, len(ranked)-1; low < high; {
		pivot, i, j := ranked[(low+high)/2].merit, low, high
		for i <= j {
			for ranked[i].merit > pivot {
				i++
			}
			for ranked[j].merit < pivot {
				j--
			}
			if i <= j {
				ranked[i], ranked[j] = ranked[j], ranked[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case n <= j:
			high = j
		case n > i:
			low = i
		default:
			return
		}
	}
}

// sortTies sorts rows of one merit by the given keys, then by primary key. It computes one key at a time, and only for
// the rows that the keys before it left tied, so that its memory does not grow with the number of keys.
func (s *scorer) sortTies(keys order, tied []scored) error {
	if len(tied) < 2 {
		return nil
	}
	if err := s.sortByFirst(keys, tied); err != nil || len(keys) < 2 {
		return err
	}
	// The next keys reuse the scratch space, so the merits hold the number of each row's group meanwhile.
	t, shared := &s.ties, tied[0].merit
	for i := 1; i < len(tied) && s.pace.handles(t.values[t.places[i]]); i++ {
		tied[i].merit = tied[i-1].merit
		if keys[0].compare(t.values[t.places[i-1]], t.values[t.places[i]]) != 0 {
			tied[i].merit++
		}
	}
	for start, end := 0, 0; start < len(tied) && s.pace.failure == nil; start = end {
		for end < len(tied) && tied[end].merit == tied[start].merit {
			end++
		}
		if err := s.sortTies(keys[1:], tied[start:end]); err != nil {
			return err
		}
	}
	for i := range tied {
		tied[i].merit = shared
	}
	return s.pace.failure
}

// sortByFirst sorts rows by the first key, if there is one, then by primary key. It leaves that key's values in the
// scratch space, and their order in its places.
func (s *scorer) sortByFirst(keys order, tied []scored) (err error) {
	t := &s.ties
	t.rows, t.values, t.places = appendRows(t.rows[:0], tied), t.values[:0], t.places[:0]
	if len(keys) > 0 {
		if t.values, err = expr.Grow(s.env.Meter, t.values, len(tied)); err != nil {
			return err
		}
		t.used = max(t.used, len(tied))
		for rows := range slices.Chunk(t.rows, batchRows) {
			batch, err := s.frame.EvalKey(keys[0].value, rows)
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
		if s.pace.worked(1) != nil {
			return 0 // all rows tie from here on, which ends the sort soon
		}
		if len(keys) > 0 && s.pace.handles(t.values[a]) {
			if order := keys[0].compare(t.values[a], t.values[b]); order != 0 {
				return order
			}
		}
		return s.view.Rows.CompareKeys(t.rows[a], t.rows[b])
	})
	for i, place := range t.places {
		tied[i].row = t.rows[place]
	}
	return s.pace.worked(len(tied))
}

// setBar remembers the keys of the row that [scorer.appendWinners] compares with.
func (s *scorer) setBar(keys order, row uint32) error {
	t := &s.ties
	t.rows, t.bar = append(t.rows[:0], row), t.bar[:0]
	for _, key := range keys {
		batch, err := s.frame.EvalKey(key.value, t.rows)
		if err != nil {
			return err
		}
		t.bar = append(t.bar, batch.Value(0))
	}
	return nil
}

// appendWinners appends those of the rows, which have the bar's merit, that go before it. It overwrites rows.
func (s *scorer) appendWinners(dst []scored, keys order, bar scored, rows []uint32) ([]scored, error) {
	for k := 0; k < len(keys) && len(rows) > 0; k++ {
		batch, err := s.frame.EvalKey(keys[k].value, rows)
		if err != nil {
			return dst, err
		}
		tied := rows[:0]
		for i, row := range rows {
			if !s.pace.handles(s.ties.bar[k]) {
				return dst, s.pace.failure
			}
			switch order := keys[k].compare(batch.Value(i), s.ties.bar[k]); {
			case order < 0:
				dst = append(dst, scored{merit: bar.merit, row: row})
			case order == 0:
				tied = append(tied, row)
			}
		}
		rows = tied
	}
	for _, row := range rows {
		if s.view.Rows.CompareKeys(row, bar.row) < 0 {
			dst = append(dst, scored{merit: bar.merit, row: row})
		}
	}
	return dst, nil
}
