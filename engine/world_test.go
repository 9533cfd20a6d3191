package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// world changes a fixture at random.
type world struct {
	*fixture
	random  *rand.Rand
	items   int64
	vectors bool
	// more, unless it is nil, gives the value of a further column.
	more func() schema.Value
}

// skewed favours small numbers.
func (w *world) skewed(n int64) int64 { return int64(float64(n) * math.Pow(w.random.Float64(), 3)) }

func (w *world) randomVideo(id int64) []schema.Value {
	row := []schema.Value{
		key(id),
		schema.NewText(fmt.Sprintf("lesson w%d w%d", w.skewed(30), w.skewed(30))),
		key(w.skewed(40)),
		schema.NewText(fmt.Sprint("c", w.skewed(6))),
		schema.NewTime(w.db.Now().Add(-time.Duration(w.random.IntN(90)) * time.Hour)),
	}
	if c := w.random.IntN(40); c > idColumn && c < len(row) {
		row[c] = schema.Null(row[c].Type())
	}
	if w.vectors {
		row = append(row, w.randomVector())
	}
	if w.more != nil {
		row = append(row, w.more())
	}
	return row
}

func (w *world) changeRows(n int64) {
	w.write(func(tx *engine.Tx) {
		for range n {
			id := w.random.Int64N(w.items)
			old, found, err := tx.Get(w.table(), key(id))
			w.must(err)
			switch {
			case !found:
				w.must(tx.Insert(w.table(), w.randomVideo(id)))
			case w.random.IntN(2) == 0:
				w.must(tx.Update(w.table(), old, w.randomVideo(id)))
			default:
				w.must(tx.Delete(w.table(), old))
			}
		}
	})
}

func (w *world) randomEvent() engine.Event {
	return engine.Event{
		Signal: []string{"view", "view", "like", "skip", "skip"}[w.random.IntN(5)],
		Item:   key(w.skewed(w.items) * 7919 % w.items),
		Weight: []float64{1, 1, 1, 0, 2.5}[w.random.IntN(5)],
		At:     w.db.Now().Add(-time.Duration(w.skewed(3*24*60)) * time.Minute),
		HasAt:  true,
		User:   fmt.Sprint("u", w.random.IntN(30)),
	}
}

func (w *world) signal(n int64) {
	w.write(func(tx *engine.Tx) {
		for range n {
			w.stage(tx, w.randomEvent())
		}
	})
}

func (w *world) step() {
	w.advance([]time.Duration{0, time.Minute, 50 * time.Minute, 20 * time.Hour, 9 * day, 4000 * day}[w.skewed(6)])
	w.signal(w.skewed(3 * w.items))
	if w.random.IntN(2) == 0 {
		w.db.Tidy()
	}
	w.changeRows(w.skewed(w.items / 4))
	w.signal(w.skewed(w.items))
	w.advance([]time.Duration{0, 30 * time.Minute, 2 * day}[w.skewed(3)])
	switch w.random.IntN(6) {
	case 0:
		w.must(w.db.Checkpoint())
	case 1:
		w.cutPower()
	}
}

func newWorld(t *testing.T, seed uint64, items int64, vectors bool) *world {
	return populate(newFixture(t), seed, items, vectors)
}

func populate(f *fixture, seed uint64, items int64, vectors bool) *world {
	w := &world{fixture: f, random: rand.New(rand.NewPCG(seed, 1)), items: items, vectors: vectors}
	if vectors {
		w.must(w.db.AddColumn(w.Context(), "videos", schema.Column{Name: "embedding", Type: schema.Vector, Length: testDimensions}))
	}
	w.changeRows(items)
	return w
}

func (w *world) randomVector() schema.Value {
	components := make([]float32, testDimensions)
	for i := range components {
		components[i] = float32(w.random.NormFloat64())
	}
	return schema.NewVector(components)
}
