package engine_test

import (
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

func TestEveryLevelFillsThePageWithRowsThatPassTheFilter(t *testing.T) {
	w := newWorld(t, 7, 2500, false)
	for range 6 {
		w.step()
		for range sample.Of(20) {
			q := w.randomQuestion()
			if len(q.caps) > 1 { // how many rows two caps allow depends on the order
				q.query.Caps = q.query.Caps[:1]
				delete(q.caps, categoryColumn)
			}
			uncapped := q
			uncapped.caps, uncapped.request.Limit = nil, rank.MaxLimit
			matching, exact := w.sortEverything(uncapped), w.sortEverything(q)
			for level := range load.Level(load.Levels) {
				q.request.MinLevel = level
				rows := w.run(w.compile(q.query), q.request)
				ids, want := firstColumn(rows), len(exact)
				if level.SkipsDiversity() {
					want = min(len(matching), q.request.Limit)
				}
				slices.Sort(ids)
				if len(slices.Compact(ids)) != want || slices.ContainsFunc(rows, func(row []schema.Value) bool {
					return !slices.Contains(matching, row[0].Int()) || row[1].Str() != level.String()
				}) {
					t.Fatalf("at %s: %v, want %d of the matching rows", level, rows, want)
				}
			}
		}
	}
}
