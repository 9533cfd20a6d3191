package engine_test

import (
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (f *fixture) wantViews(want map[int64]int64) {
	f.Helper()
	if got := f.views(); !maps.Equal(got, want) {
		f.Fatalf("views: %v, want %v", got, want)
	}
}

func (f *fixture) wantRefusal(tx *engine.Tx, kind schema.Kind) {
	f.Helper()
	if _, err := tx.Commit(f.Context(), engine.CommitOptions{}); !schema.IsKind(err, kind) {
		f.Fatalf("commit: %v, want an error of kind %d", err, kind)
	}
}

// eachRestart runs a test with nothing, a recovery from the log, and a recovery from a checkpoint between its steps.
func eachRestart(t *testing.T, test func(f *fixture, between func())) {
	t.Run("running", func(t *testing.T) { test(newFixture(t), func() {}) })
	t.Run("from the log", func(t *testing.T) {
		f := newFixture(t)
		test(f, f.cutPower)
	})
	t.Run("from a checkpoint", func(t *testing.T) {
		f := newFixture(t)
		test(f, func() {
			f.must(f.db.Checkpoint())
			f.cutPower()
		})
	})
}

func TestTheLaterOfTwoConflictingCommitsLeavesNothing(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.insert(1)
		inserter, updater := f.db.Begin(), f.db.Begin()
		f.stage(inserter, view(1))
		f.must(inserter.Insert(f.table(), f.video(2, "late")))
		f.stage(updater, view(1))
		f.must(updater.Update(f.table(), f.get(updater, 1), f.video(1, "late")))

		f.insert(2)
		f.write(func(tx *engine.Tx) { f.must(tx.Update(f.table(), f.get(tx, 1), f.video(1, "first"))) })
		f.wantRefusal(inserter, schema.UniqueViolation)
		f.wantRefusal(updater, schema.WriteConflict)
		between()
		f.wantViews(map[int64]int64{1: 0, 2: 0})
	})
}

func TestRollingBackToAMarkRestoresWhatTheTransactionSaw(t *testing.T) {
	f := newFixture(t)
	f.insert(1)
	tx, event := f.db.Begin(), view(1)
	f.must(tx.Update(f.table(), f.get(tx, 1), f.video(5, "moved")))
	mark := tx.Mark()
	event.ID, event.Item = "e", key(5)
	f.stage(tx, event)
	f.must(tx.Delete(f.table(), f.get(tx, 5)))
	f.must(tx.Insert(f.table(), f.video(1, "again")))
	tx.RollbackTo(mark)
	if title := f.get(tx, 5).Values[titleColumn].Str(); title != "moved" || !f.stage(tx, event) {
		t.Fatalf("title %q, or the event was taken for a duplicate", title)
	}
	f.commit(tx)
	f.wantViews(map[int64]int64{5: 1})
}

func TestAnEventIDCountsOnceWithinTheWindow(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.insert(1)
		event := view(1)
		event.ID = "once"
		racer := f.db.Begin()
		f.stage(racer, event)
		f.write(func(tx *engine.Tx) { f.stage(tx, event) })
		if outcome := f.commit(racer); outcome.Duplicates != 1 {
			f.Fatalf("outcome %+v", outcome)
		}
		between()
		f.advance(engine.DefaultDedupWindow - time.Second)
		f.write(func(tx *engine.Tx) { f.stage(tx, event) })
		f.wantViews(map[int64]int64{1: 1})
		f.advance(time.Second) // to the very end of the window
		f.write(func(tx *engine.Tx) { f.stage(tx, event) })
		between()
		f.wantViews(map[int64]int64{1: 2})
	})
}

func TestAnEventWaitsADayForItsItem(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.write(func(tx *engine.Tx) {
			f.stage(tx, view(1))
			f.stage(tx, view(2))
		})
		between()
		f.advance(23 * time.Hour)
		f.insert(1)
		f.write(func(tx *engine.Tx) { f.stage(tx, view(2)) })
		f.wantViews(map[int64]int64{1: 1})
		f.write(func(tx *engine.Tx) { f.must(tx.Delete(f.table(), f.get(tx, 1))) })
		between()
		f.insert(1) // its event was spent on the first row
		f.advance(2 * time.Hour)
		f.insert(2)
		between()
		f.wantViews(map[int64]int64{1: 0, 2: 1})
	})
}

func TestRetentionBoundsTheHistoryAndNoScore(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.insert(1)
		for _, want := range []int{1, 2, 2, 2} {
			f.advance(20 * day)
			f.write(func(tx *engine.Tx) { f.stage(tx, view(1)) })
			between()
			got := 0
			f.must(f.db.ScanEvents(f.Context(), f.table(), func(*engine.Event) error {
				got++
				return nil
			}))
			if got != want {
				f.Fatalf("%d events, want %d", got, want)
			}
		}
		f.wantViews(map[int64]int64{1: 4})
	})
}

func TestARowStagedBeforeAColumnWasAddedGetsItsDefault(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.insert(1)
		between()
		tx := f.db.Begin()
		f.must(tx.Insert(f.table(), f.video(2, "staged")))
		note := schema.Column{Name: "note", Type: schema.Text, Weight: 1, Default: schema.AppendValue(nil, schema.NewText("fresh"))}
		f.must(f.db.AddColumn(f.Context(), "videos", note))
		f.commit(tx)
		between()
		search := rank.Query{Search: true, Order: popular(), Returning: outputs(expr.Column("id"))}
		if found := f.run(f.compile(search), rank.Request{Text: "fresh", Limit: 5}); len(found) != 2 {
			f.Fatalf("found %v", found)
		}
	})
}

func TestACommitFailsWholeIfItsSignalWasDropped(t *testing.T) {
	f := newFixture(t)
	f.insert(1)
	tx := f.db.Begin()
	f.stage(tx, view(1))
	f.stage(tx, engine.Event{Signal: "like", Item: key(1), Weight: 1})
	f.must(f.db.DropSignal(t.Context(), "videos", "like", false))
	f.wantRefusal(tx, schema.UndefinedObject)
	f.wantViews(map[int64]int64{1: 0})
}

// Every commit gives each row the same number of views, so a read that sees part of one sees two different counts.
// The table is large enough for scans to move to a snapshot, and some commits are large enough to go behind one.
func TestReadersNeverSeeHalfACommit(t *testing.T) {
	const items = 20_000
	f := newFixture(t)
	ids := make([]int64, items)
	for i := range ids {
		ids[i] = int64(i)
	}
	f.insert(ids...)
	ends := expr.Call(expr.OpIn, expr.Column("id"), expr.Number("0"), expr.Const(key(items-1)))
	endsByScan := expr.Call(expr.OpEq, expr.Call(expr.OpMod, expr.Column("id"), expr.Const(key(items-1))), expr.Number("0"))
	var readers sync.WaitGroup
	done := make(chan struct{})
	for _, where := range []*expr.Node{ends, endsByScan} {
		plan := f.compile(rank.Query{
			Where: []*expr.Node{where}, Order: descending(expr.Call("random")), Returning: outputs(read("count", "view")),
		})
		readers.Go(func() {
			for out := new(rank.Result); ; {
				select {
				case <-done:
					return
				default:
				}
				err := f.db.Rank(t.Context(), plan, &rank.Request{Limit: 2}, out)
				if err != nil || out.Rows != 2 || out.Values[0] != out.Values[2] {
					t.Errorf("read %v, %v", out.Values, err)
					return
				}
			}
		})
	}
	for round := range 6 {
		f.write(func(tx *engine.Tx) {
			for i := range int64(items * (1 + round%2*2)) {
				f.stage(tx, view(i%items))
			}
		})
		f.must(f.db.Checkpoint())
	}
	close(done)
	readers.Wait()
}
