package vector

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func TestChurnAndRestartsAgreeWithTheOracle(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	next := clustered(r, 12, 10, 0.7)
	popular := draw(3, next)
	tb := newTable(t, draw(sized(2400), next))
	const rounds = 24
	total := 0.0
	for round := range rounds {
		removals := []float64{0.1, 0.1, 0.5, 0.1, 1, 0, 0, 0}[round%8]
		for range r.IntN(2 * len(tb.rows)) {
			switch row := r.IntN(len(tb.rows)); {
			case r.Float64() < removals:
				tb.set(row, nil)
			case r.IntN(10) == 0:
				tb.set(row, popular[r.IntN(len(popular))])
			default:
				tb.set(row, next())
			}
		}
		q, limit, oneIn := next(), 1+r.IntN(40), 1+r.Uint32N(3)
		pass := func(row uint32) bool { return row%oneIn == 0 }
		want, s := best(tb.ranked(q), limit, pass), tb.request(limit, pass)
		total += tb.recall(q, tb.search(q, s), want, pass)
		s.Ef = len(tb.rows)
		if !slices.Equal(tb.search(q, s), want) {
			t.Fatalf("round %d: the scan is not exact", round)
		}
		if r.IntN(2) == 0 {
			tb.save()
		}
		if r.IntN(4) == 0 {
			tb.restart()
		}
		if r.IntN(3) > 0 {
			tb.settle()
		}
	}
	if total/rounds < 0.98 {
		t.Errorf("recall is %.3f", total/rounds)
	}
}

func TestSearchesAndSavesRunBesideChanges(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	next := clustered(r, 8, 10, 1)
	const rows, stable = 300, 100
	tb := newTable(t, draw(rows, next))
	tb.settle()
	var stop atomic.Bool
	var others sync.WaitGroup
	for range 2 {
		snapshot := &table{TB: t, x: tb.x, rows: slices.Clone(tb.rows)}
		others.Go(func() {
			s := snapshot.request(5, everyRow)
			s.Ef = 8
			for row := uint32(0); !stop.Load(); row = (row + 1) % stable {
				if hits := snapshot.search(snapshot.rows[row], s); len(hits) != s.Limit || hits[0].Row != row {
					t.Errorf("row %d's own vector finds %v", row, hits)
					return
				}
			}
		})
	}
	others.Go(func() {
		for !stop.Load() {
			tb.save()
		}
	})
	for range 3 + sized(20) {
		for range 60 {
			tb.set(stable+r.IntN(rows-stable), next())
		}
		tb.x.indexer.Wait()
	}
	stop.Store(true)
	others.Wait()
	tb.settle()
	tb.restart()
	tb.checkRecall("restarted", draw(20, next))
}

func TestEndlessChurnReusesMemoryAndKeepsRecall(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	next := clustered(r, 24, 10, 1)
	rows := 100 + sized(2000)
	tb := newTable(t, draw(rows, next))
	for range 30 {
		for range rows / 10 {
			tb.set(r.IntN(rows), next())
		}
		tb.settle()
	}
	if nodes := int(tb.x.nodes.count.Load()); nodes > rows*5/4+minDead {
		t.Errorf("%d rows take %d nodes", rows, nodes)
	}
	tb.checkRecall("churned", draw(40, next))
}

func TestRowsAreFoundBeforeTheyAreLinked(t *testing.T) {
	next := clustered(rand.New(rand.NewPCG(11, 12)), 8, 10, 1)
	tb := newTable(t, draw(500, next))
	tb.settle()
	tb.x.Close()
	for row := range 50 {
		tb.set(row, next())
	}
	tb.checkOwnVectors()
	if tb.x.Pending() != 50 || tb.scans != 0 {
		t.Errorf("%d pending, %d scans", tb.x.Pending(), tb.scans)
	}
}

func TestMagnitudeDoesNotMatter(t *testing.T) {
	const huge, tiny = math.MaxFloat32, math.SmallestNonzeroFloat32
	tb := newTable(t, [][]float32{{huge, huge}, {tiny, 0}, {0, -huge}, {-tiny, tiny}})
	tb.checkOwnVectors()
	if got := Cosine(tb.rows[0], tb.rows[1]); math.Abs(got-math.Sqrt2/2) > 1e-12 {
		t.Errorf("the cosine of 45° is %v", got)
	}
	if got := Cosine(tb.rows[0], []float32{0, 0}); got != 0 {
		t.Errorf("the cosine with zeros is %v", got)
	}
}

func TestAnErrorFromPauseEndsTheSearch(t *testing.T) {
	next := clustered(rand.New(rand.NewPCG(13, 14)), 4096, 1, 10)
	tb := newTable(t, draw(120, next))
	tb.settle()
	canceled := errors.New("canceled")
	for _, ef := range []int{4, 120} {
		s := tb.request(1, everyRow)
		s.Ef, s.Pause = ef, func() error { return canceled }
		if _, err := tb.x.Search(next(), s, nil); !errors.Is(err, canceled) {
			t.Errorf("ef %d: got %v", ef, err)
		}
	}
}

func TestPagesAreOfferedUntilTheyAreCommitted(t *testing.T) {
	tb := newTable(t, draw(600, clustered(rand.New(rand.NewPCG(15, 16)), 8, 1, 10)))
	tb.settle()
	if _, err := tb.x.SavePages(func(uint32, []byte) error { return nil }); err != nil {
		t.Fatal(err)
	}
	if first, second := tb.save(), tb.save(); first != 2 || second != 0 {
		t.Errorf("wrote %d pages, then %d", first, second)
	}
	for _, damaged := range [][]byte{nil, {9}, tb.pages[0][:5], tb.pages[0][:len(tb.pages[0])-1]} {
		if New(8).LoadPage(0, damaged) == nil {
			t.Errorf("a damaged page of %d bytes was loaded", len(damaged))
		}
	}
}
