package rank

import (
	"math/rand/v2"
	"testing"
)

func TestMarksAgreeWithAMapAtEverySize(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var m marks
	for range 200 {
		end, want := 1+random.Uint32N(4*fewMarks), map[uint32]bool{}
		m.reset(end)
		for range random.IntN(3 * fewMarks) {
			row := random.Uint32N(end)
			want[row] = random.IntN(4) > 0
			if want[row] {
				m.add(row)
			} else {
				m.remove(row)
			}
		}
		for row := range end {
			if m.has(row) != want[row] {
				t.Fatalf("has(%d) = %t after %d additions", row, m.has(row), len(m.added))
			}
		}
	}
}
