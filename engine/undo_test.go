package engine_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// randomWrite returns a write that does the same to any two transactions in the same state. Few keys make it collide.
func (f *fixture) randomWrite(random *rand.Rand, tags *schema.Table, session int64) func(*engine.Tx) {
	id, other := random.Int64N(6), random.Int64N(6)
	t, item, row := f.table(), key(id), f.video(other, "a video")
	event := view(id)
	if random.IntN(3) == 0 {
		t, item, row = tags, schema.NewText(strconv.FormatInt(id, 10)), []schema.Value{schema.NewText(strconv.FormatInt(other, 10))}
		event.Item = item
	}
	event.ID, event.Session = []string{"", "a", "b", "c"}[random.IntN(4)], session*random.Int64N(2)
	kind, user, related := random.IntN(8), []string{"u", "v"}[random.IntN(2)], random.IntN(2) == 0
	return func(tx *engine.Tx) {
		old, found, err := tx.Get(t, item)
		f.must(err)
		switch {
		case kind == 0:
			err = tx.Forget(user)
		case kind <= 2:
			_, err = tx.Relate(t, users.Hides, user, item, related)
		case kind <= 4:
			_, err = tx.Signal(t, &event)
		case !found:
			err = tx.Insert(t, row)
		case kind == 5:
			err = tx.Delete(t, old)
		default:
			err = tx.Update(t, old, row)
		}
		if !schema.IsKind(err, schema.UniqueViolation) {
			f.must(err)
		}
	}
}

func TestRollingBackLeavesWhatTheKeptWritesAloneWouldHave(t *testing.T) {
	f := newFixture(t)
	f.insert(0, 1, 2)
	f.must(f.db.CreateTable(t.Context(), schema.Table{
		Name: "tags", Language: schema.DefaultLanguage, Retention: schema.DefaultRetention,
		Columns: []schema.Column{{Name: "name", Type: schema.Text, PrimaryKey: true}},
	}))
	deduplicated := f.table().Signals[0]
	deduplicated.Deduplicate = true
	f.must(f.db.CreateSignal(t.Context(), "tags", deduplicated))
	tags, err := f.db.Catalog().Table("tags")
	f.must(err)
	session := f.startSession(sessions.Policy{MaxDuration: day})
	for seed := range uint64(200) {
		random, tx := rand.New(rand.NewPCG(seed, 0)), f.db.Begin()
		var writes []func(*engine.Tx)
		var marks []engine.Mark // one before each write
		for range 10 {
			for range 1 + random.IntN(15) {
				write := f.randomWrite(random, tags, session)
				writes, marks = append(writes, write), append(marks, tx.Mark())
				write(tx)
			}
			kept := max(random.IntN(len(writes)), random.IntN(len(writes)))
			tx.RollbackTo(marks[kept])
			writes, marks = writes[:kept], marks[:kept]
			replay := f.db.Begin()
			for _, write := range writes {
				write(replay)
			}
			if got, want := tx.Staged(), replay.Staged(); !slices.Equal(got, want) {
				t.Fatalf("seed %d: staged\n%q, want\n%q", seed, got, want)
			}
		}
	}
}

func BenchmarkRollingBackOneRowOfALargeTransaction(b *testing.B) {
	const staged = 100_000
	f := newFixture(b)
	tx, table := f.db.Begin(), f.table()
	for id := range int64(staged) {
		f.must(tx.Insert(table, f.video(id, "a video")))
	}
	mark, row := tx.Mark(), f.video(staged, "a video")
	for b.Loop() {
		f.must(tx.Insert(table, row))
		tx.RollbackTo(mark)
	}
}
