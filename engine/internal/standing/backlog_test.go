package standing

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestABacklogGivesEachRowThatWasAddedSinceItLastGaveIt(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		var b backlog
		var got map[uint32]bool
		want := map[uint32]bool{}
		for range 20 {
			end := 1 + random.Uint32N(200_000)
			for range random.IntN(1 << random.IntN(13)) {
				row := random.Uint32N(end)
				want[row] = true
				b.add(row)
			}
			for steps := random.IntN(4); steps > 0; steps-- {
				for _, row := range b.appendNext(nil) {
					delete(want, row)
				}
				b.dropNext()
			}
		}
		for got = map[uint32]bool{}; !b.empty(); b.dropNext() {
			for _, row := range b.appendNext(nil) {
				got[row] = true
			}
		}
		// A row that was both listed and marked may come once more.
		if maps.DeleteFunc(want, func(row uint32, _ bool) bool { return got[row] }); len(want) > 0 {
			t.Fatalf("seed %d: %d rows were never given", seed, len(want))
		}
	}
}
