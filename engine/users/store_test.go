package users

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var testTable = &schema.Table{Columns: []schema.Column{{Type: schema.Int8, PrimaryKey: true}, {Type: schema.Text, Creator: true}}}

func like(user string, row uint32) Event { return Event{User: user, Row: row, Worth: 1} }

func noVectors(uint32) []float32 { return nil }

func coEngaged(s *Store, seeds ...Seed) map[uint32]float64 {
	scores := map[uint32]float64{}
	s.CoEngaged(seeds, func(row uint32, score float64) { scores[row] += score })
	return scores
}

func TestCoEngagementEqualsCountingEveryPairWhileThereIsRoom(t *testing.T) {
	const items = pairsPerStrength + 2 // so that every pair is in reach, and an item's neighbours fit one bucket
	random := rand.New(rand.NewPCG(1, 1))
	s := New(new(paged.Epoch), Overall{})
	var pairs [items][items]float64
	var likes [items]float64
	for user := range 200 {
		history := random.Perm(items)[:1+random.IntN(items)]
		for i, row := range history {
			s.Learn([]Event{like(fmt.Sprint(user), uint32(row))}, noVectors)
			likes[row]++
			for j, earlier := range history[:i] {
				weight := math.Pow(pairFading, float64(i-j-1))
				pairs[row][earlier] += weight
				pairs[earlier][row] += weight
			}
		}
	}
	got := coEngaged(s, Seed{Row: 0, Weight: 3}, Seed{Row: 1, Weight: 1})
	for row := range uint32(items) {
		want := 0.75*pairs[0][row]/(likes[0]+seedPrior) + 0.25*pairs[1][row]/(likes[1]+seedPrior)
		if math.Abs(got[row]-want) > 1e-3*want {
			t.Errorf("row %d: %g, want %g", row, got[row], want)
		}
	}
}

func TestAFrequentNeighbourSurvivesAFloodOfRareOnes(t *testing.T) {
	s := New(new(paged.Epoch), Overall{})
	for user := range uint32(20_000) {
		other := user + 10
		if user > 10_000 && user%20 == 0 {
			other = 1
		}
		s.Learn([]Event{like(fmt.Sprint(user), 0), like(fmt.Sprint(user), other)}, noVectors)
	}
	scores := coEngaged(s, Seed{Row: 0, Weight: 1})
	if best := slices.Max(slices.Collect(maps.Values(scores))); len(scores) > maxNeighbours || scores[1] != best {
		t.Fatalf("%d neighbours; the frequent one has %g and the best %g", len(scores), scores[1], best)
	}
}

func TestANewItemInheritsNothingWithItsRowNumber(t *testing.T) {
	s := New(new(paged.Epoch), Overall{})
	s.Learn([]Event{like("u", 0), like("u", 1)}, noVectors)
	s.Remove(1)
	u := s.Find("u")
	if s.Seen(u, 1) || len(s.AppendSeeds(nil, u)) != 1 || len(coEngaged(s, Seed{Row: 0, Weight: 1}, Seed{Row: 1, Weight: 1})) != 0 {
		t.Fatal("the removed item left a trace")
	}
}

func TestTasteAndAffinityMoveTowardPositiveEventsAndAwayFromNegative(t *testing.T) {
	s := New(new(paged.Epoch), Overall{})
	s.Learn([]Event{
		{User: "u", Row: 0, Worth: 5, Creator: 1},
		{User: "u", Row: 1, Worth: -5, Creator: 2},
		{User: "u", Row: 2, Worth: 0, Creator: 3},
	}, func(row uint32) []float32 { return [][]float32{{30, 0, 0}, {0, 1, 0}, {0, 0, 1}}[row] })
	u := s.Find("u")
	if want := []float32{0.95, -0.5, 0}; !slices.Equal(u.Taste(), want) {
		t.Errorf("taste %v, want %v", u.Taste(), want)
	}
	if u.Affinity(1) <= 0 || u.Affinity(2) >= 0 || u.Affinity(3) != 0 || !s.Seen(u, 2) {
		t.Errorf("affinities %v", u.creators)
	}
}

// describe returns all that can be read from a store.
func describe(s *Store, rows uint32) (lines []string) {
	for user := range 20 {
		u := s.Find(fmt.Sprint(user))
		var seen []uint32
		for row := range rows {
			if s.Seen(u, row) {
				seen = append(seen, row)
			}
		}
		lines = append(lines, fmt.Sprint(seen, u.Taste(), u.creators, u.Targets(Follows), coEngaged(s, s.AppendSeeds(nil, u)...)))
	}
	return append(lines, fmt.Sprint(s.Overall()))
}

func TestSnapshotsHoldAndALoadedStoreCarriesOnLikeTheOriginal(t *testing.T) {
	const rows = 700
	var epoch paged.Epoch
	live, seen := New(&epoch, Overall{}), map[string]map[uint32]bool{}
	change := func(s *Store, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 1))
		for range 2000 {
			user, row := fmt.Sprint(random.IntN(20)), uint32(rows*math.Pow(random.Float64(), 2))
			switch random.IntN(20) {
			case 0:
				s.Remove(row)
				for _, rows := range seen {
					delete(rows, row)
				}
			case 1:
				s.Relate(user, Follows, schema.NewText(fmt.Sprint(row%9)), random.IntN(2) == 0)
			default:
				worth := random.NormFloat64() + 1
				s.Learn([]Event{{User: user, Row: row, Worth: worth, Creator: Creator(row % 90)}}, func(row uint32) []float32 { return []float32{1, float32(row % 7)} })
				if seen[user] == nil {
					seen[user] = map[uint32]bool{}
				}
				seen[user][row] = true
			}
		}
	}
	userPages, itemPages, saved := map[uint32][]byte{}, map[uint32][]byte{}, paged.Stamp(0)
	keepIn := func(pages map[uint32][]byte) func(uint32, []byte) error {
		return func(page uint32, data []byte) error {
			pages[page] = slices.Clone(data)
			return nil
		}
	}
	for round := range uint64(6) {
		then, before, since := live.Snapshot(), describe(live, rows), saved
		saved = epoch.Advance()
		change(live, round)
		if !slices.Equal(describe(then, rows), before) {
			t.Fatalf("round %d changed a snapshot", round)
		}
		err := errors.Join(then.SaveUsers(since, keepIn(userPages)), then.SaveItems(since, keepIn(itemPages)))
		loaded := New(new(paged.Epoch), then.Overall())
		for page, data := range userPages {
			err = errors.Join(err, loaded.LoadUsers(testTable, page, data))
		}
		for page, data := range itemPages {
			err = errors.Join(err, loaded.LoadItems(page, data))
		}
		change(loaded, round)
		if err != nil || !slices.Equal(describe(loaded, rows), describe(live, rows)) {
			t.Fatalf("round %d: the loaded store differs (%v)", round, err)
		}
	}
	for user, want := range seen {
		for row := range uint32(rows) {
			if live.Seen(live.Find(user), row) != want[row] {
				t.Fatalf("user %s, row %d: seen should be %v", user, row, want[row])
			}
		}
	}
}

func TestLearningOnTwoCoresGivesTheSameState(t *testing.T) {
	learn := func(s *Store) {
		random := rand.New(rand.NewPCG(1, 1))
		for range 500 {
			events := make([]Event, 1+random.IntN(40))
			for i := range events {
				events[i] = like(fmt.Sprint(random.IntN(20)), random.Uint32N(2000))
			}
			s.Learn(events, noVectors)
		}
	}
	alone, overlapped := New(new(paged.Epoch), Overall{}), New(new(paged.Epoch), Overall{})
	learn(alone)
	overlapped.Overlap(func() { learn(overlapped) })
	if !slices.Equal(describe(alone, 2000), describe(overlapped, 2000)) {
		t.Fatal("the states differ")
	}
}

func TestOnlyEvidenceThatForetellsChoicesKeepsItsTrust(t *testing.T) {
	const items, creators = 600, 6
	random := rand.New(rand.NewPCG(1, 1))
	vectors := make([][]float32, items)
	for i := range vectors {
		vectors[i] = []float32{float32(random.NormFloat64()), float32(random.NormFloat64()), float32(random.NormFloat64())}
	}
	s := New(new(paged.Epoch), Overall{})
	for range 10_000 {
		user := random.Uint32N(500)
		row := random.Uint32N(items/creators)*creators + user%creators // each user keeps to one creator
		event := Event{User: fmt.Sprint(user), Row: row, Worth: 1, Creator: Creator(1 + row%creators)}
		s.Learn([]Event{event}, func(row uint32) []float32 { return vectors[row] })
	}
	if creator, nearby, taste := s.Trust(ByCreator), s.Trust(ByCoEngagement), s.Trust(ByTaste); creator < 0.9 || nearby < 0.5 || taste > 0.1 {
		t.Fatalf("trust in creators %.2f, co-engagement %.2f, taste %.2f", creator, nearby, taste)
	}
}
