package text

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

func newIndex(t testing.TB, language string, fields ...Field) *Index {
	t.Helper()
	x, err := New(new(paged.Epoch), language, fields)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func search(t testing.TB, x *Index, query string, s Search) []Hit {
	t.Helper()
	q, err := x.Parse(query)
	if err != nil {
		t.Errorf("Parse(%q): %v", query, err)
		return nil
	}
	hits, err := x.Search(q, s, nil)
	if err != nil {
		t.Errorf("Search(%q): %v", query, err)
	}
	return hits
}

func byRow(a, b Hit) int { return cmp.Compare(a.Row, b.Row) }

// world is an index and its oracle under random writes.
type world struct {
	oracle
	index   *Index
	random  *rand.Rand
	uniform bool // every document has one length, so that most scores tie
}

func (w *world) toggle(row uint32) {
	if doc, found := w.docs[row]; found {
		w.index.Remove(row, doc)
		delete(w.docs, row)
		return
	}
	doc := Document{{strings.Join(randomWords(w.random, 4), " ")}}
	if !w.uniform {
		doc = make(Document, len(w.fields))
		for f := range doc {
			for range w.random.IntN(3) {
				doc[f] = append(doc[f], strings.Join(randomWords(w.random, w.random.IntN(1+4*f+3)), " "))
			}
		}
	}
	w.index.Add(row, doc)
	w.docs[row] = doc
}

// check compares x with the oracle, and bit for bit with an index built afresh.
func (o oracle) check(t *testing.T, x *Index, r *rand.Rand, queries int) {
	fresh := newIndex(t, "simple", o.fields...)
	rows := slices.Sorted(maps.Keys(o.docs))
	for _, row := range rows {
		fresh.Add(row, o.docs[row])
	}
	for range queries {
		a := randomAsk(r, len(o.fields), r.IntN(4))
		query := a.text(o.fields)
		if strings.Contains(query, "*") && x.lengths.Pages()*paged.PageSize > zoneMask {
			continue // a prefix takes scratch for every row number, which these sparse rows would make huge
		}
		want := o.scores(a)
		all := search(t, x, query, Search{})
		slices.SortFunc(all, byRow)
		if len(all) != len(want) {
			t.Errorf("%s: %d matches, want %d", query, len(all), len(want))
			return
		}
		for _, hit := range all {
			if score, found := want[hit.Row]; !found || math.Abs(hit.Score-score) > 1e-6*score {
				t.Errorf("%s: row %d scores %v, want %v", query, hit.Row, hit.Score, score)
				return
			}
		}
		if !slices.Equal(all, slices.SortedFunc(slices.Values(search(t, fresh, query, Search{})), byRow)) {
			t.Errorf("%s: a fresh index scores differently", query)
		}
		checkScore(t, x, r, query, all)
		checkPruning(t, x, r, query, all)
	}
}

func checkScore(t *testing.T, x *Index, r *rand.Rand, query string, all []Hit) {
	rows := []uint32{math.MaxUint32}
	for range min(50, len(all)) {
		rows = append(rows, all[r.IntN(len(all))].Row+r.Uint32N(2))
	}
	q, _ := x.Parse(query)
	scores := make([]float64, len(rows))
	x.Score(q, rows, scores)
	for i, row := range rows {
		at, found := slices.BinarySearchFunc(all, Hit{Row: row}, byRow)
		if found == math.IsNaN(scores[i]) || (found && scores[i] != all[at].Score) {
			t.Errorf("%s: Score gives row %d %v, unlike Search", query, row, scores[i])
		}
	}
}

func checkPruning(t *testing.T, x *Index, r *rand.Rand, query string, all []Hit) {
	for _, limit := range []int{1, 3, 10, 40, 500} {
		scramble, keepOneIn := uint32(1), 1+r.Uint32N(3)*r.Uint32N(9)
		if r.IntN(2) == 0 {
			scramble = r.Uint32() | 1
		}
		dropped := func(row uint32) bool { return row%keepOneIn != 0 }
		want := slices.DeleteFunc(slices.Clone(all), func(h Hit) bool { return dropped(h.Row) })
		slices.SortFunc(want, func(a, b Hit) int {
			return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Row*scramble, b.Row*scramble))
		})
		s := Search{Limit: limit, Filter: func(rows []uint32) []uint32 { return slices.DeleteFunc(rows, dropped) }}
		if scramble != 1 {
			s.Ties = scrambled(scramble)
		}
		got := search(t, x, query, s)
		if !slices.Equal(got, want[:min(limit, len(want))]) {
			t.Errorf("%s: the best %d differ from a full sort", query, limit)
		}
	}
}

func TestSearchEqualsExhaustiveScoringUnderChurnAndSnapshots(t *testing.T) {
	for seed, c := range []struct {
		name          string
		rows, queries int
		spacing       uint32
		uniform       bool
	}{
		{"tiny", 12, 100, 1, false},
		{"varied", 700, 14, 1, false},
		{"tied", 7000, 3, 4, true},
		{"across zones", 700, 4, 50_000, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(uint64(seed), 1))
			fields := []Field{{"title", 2.3}, {"tags", 0.71}}
			w := world{oracle{fields, map[uint32]Document{}}, newIndex(t, "simple", fields...), r, c.uniform}
			var readers sync.WaitGroup
			for round := range 6 {
				if round == 2 {
					w.fields = append(w.fields, Field{"body", 1})
					w.index.AddField(w.fields[2])
				}
				w.churn(round, c.rows, c.spacing)
				frozen, snapshot := oracle{w.fields, maps.Clone(w.docs)}, w.index.Snapshot()
				w.index.epoch.Advance()
				own := rand.New(rand.NewPCG(r.Uint64(), 2))
				readers.Go(func() { frozen.check(t, snapshot, own, c.queries) })
			}
			w.check(t, w.index, r, c.queries)
			readers.Wait()
		})
	}
}

// churn appends in round 0, nearly empties the index in round 3, refills it backwards in round 4, and otherwise adds
// and removes at random.
func (w *world) churn(round, rows int, spacing uint32) {
	for i := range rows {
		row := uint32(w.random.IntN(rows)) * spacing
		switch round {
		case 0:
			row = uint32(i) * spacing
		case 3:
			row = uint32(i) * spacing
			if w.docs[row] == nil || (i < rows/3 && i%9 == 0) {
				continue
			}
		case 4:
			row = uint32(rows-i) * spacing
		}
		w.toggle(row)
	}
}

func TestFrequenciesBeyondTheCodeTableScoreExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	o := oracle{[]Field{{"title", 1.37}, {"body", 1}}, map[uint32]Document{}}
	x := newIndex(t, "simple", o.fields...)
	for _, i := range r.Perm(400) {
		doc := Document{{strings.Repeat("w1 ", i%20) + "w2"}, {strings.Repeat("w1 ", i/20) + randomWord(r)}}
		doc[1][0] += strings.Repeat(" gap", i%3*20) + " w2 w1" // a distance that takes two bytes
		o.docs[uint32(i)] = doc
		x.Add(uint32(i), doc)
	}
	if len(x.codebook.frequencies) != uncoded-shapeCodes {
		t.Fatalf("only %d frequencies were met", len(x.codebook.frequencies))
	}
	o.check(t, x, r, 20)
}

func TestMemoryStaysLevelWhenEveryWordIsNew(t *testing.T) {
	const rows = 1000
	x := newIndex(t, "simple", Field{"title", 1})
	doc := func(n int) Document { return Document{{fmt.Sprintf("common only%d group%d", n, n/200)}} }
	heapAfter := func(from, to int) int64 {
		for n := from; n < to; n++ {
			if n >= rows {
				x.Remove(uint32(n%rows), doc(n-rows))
			}
			x.Add(uint32(n%rows), doc(n))
		}
		runtime.GC()
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	early, late := heapAfter(0, 2*rows), heapAfter(2*rows, 30*rows)
	if late-early > 200<<10 {
		t.Errorf("the heap grew by %d bytes", late-early)
	}
	if got := len(search(t, x, "only*", Search{})); got != rows {
		t.Errorf("only* finds %d rows, want %d", got, rows)
	}
	for n := 29 * rows; n < 30*rows; n++ {
		x.Remove(uint32(n%rows), doc(n))
	}
	if d := &x.dictionary; d.wordLookup.Len()+d.termLookup.Len()+len(d.shelves) != 0 {
		t.Error("an empty index still has words")
	}
}

func TestAnErrorFromPauseEndsTheSearchAndSpoilsNoOther(t *testing.T) {
	const rows = 30_000
	x := newIndex(t, "simple", Field{"title", 1})
	for row := range uint32(rows) {
		x.Add(row, Document{{fmt.Sprint("red blue w", row%7)}})
	}
	stop := errors.New("stop")
	for _, query := range []string{"red", "red blue", `"red blue"`, "w*", "+red -green"} {
		q, _ := x.Parse(query)
		calls := 0
		hits, err := x.Search(q, Search{Pause: func() error {
			calls++
			if calls == 3 {
				return stop
			}
			return nil
		}}, nil)
		if !errors.Is(err, stop) || calls != 3 || len(hits) != 0 {
			t.Errorf("%s: %d hits and error %v after %d pauses", query, len(hits), err, calls)
		}
		after := search(t, x, query, Search{})
		if len(after) != rows || slices.ContainsFunc(after, func(h Hit) bool { return h.Score != after[0].Score }) {
			t.Errorf("%s: the next search is wrong", query)
		}
	}
}

func TestAnUnknownLanguageIsRefusedByName(t *testing.T) {
	if _, err := New(new(paged.Epoch), "klingon", nil); err == nil || !strings.Contains(err.Error(), "klingon") {
		t.Errorf("got %v", err)
	}
}

func TestShapesBeyondTheCodebookScoreExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	o := oracle{[]Field{{"title", 1.37}, {"body", 1}}, map[uint32]Document{}}
	x := newIndex(t, "simple", o.fields...)
	for _, i := range r.Perm(400) {
		doc := Document{{strings.Repeat("w1 ", i%10) + randomWord(r)}, {strings.Repeat("w2 ", i/20) + randomWord(r)}}
		o.docs[uint32(i)] = doc
		x.Add(uint32(i), doc)
	}
	if len(x.codebook.shapes) != shapeCodes || len(x.codebook.frequencies) == 0 {
		t.Fatalf("only %d shapes were met", len(x.codebook.shapes))
	}
	o.check(t, x, r, 20)
}

// scrambled orders rows by their product with it. Its places leave many pairs to be compared.
type scrambled uint32

func (s scrambled) CompareKeys(a, b uint32) int { return cmp.Compare(a*uint32(s), b*uint32(s)) }

func (s scrambled) AppendKeyPlaces(dst []uint64, rows []uint32) []uint64 {
	for _, row := range rows {
		dst = append(dst, uint64(row*uint32(s)>>28))
	}
	return dst
}
