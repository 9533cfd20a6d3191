package quality

import "testing"

func TestJudgeCountsTheNearestAndRefusesUnsoundPages(t *testing.T) {
	var base [][]float32
	for i := range 20 {
		base = append(base, []float32{10, float32(i)})
	}
	s := newSpace(base, [][]float32{{1, 0}})
	matches := func(p *point) bool { return p.key != 0 }
	for name, c := range map[string]struct {
		page  []int64
		found int
		sound bool
	}{
		"exact":        {[]int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, 10, true},
		"one too far":  {[]int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 11}, 9, true},
		"short":        {[]int64{1, 2, 3}, 3, false},
		"repeating":    {[]int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 9}, 9, false},
		"filtered out": {[]int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, 9, false},
		"not live":     {[]int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 30}, 9, false},
	} {
		if wanted, found, sound := s.judge(0, matches, c.page); wanted != depth || found != c.found || sound != c.sound {
			t.Errorf("%s: %d of %d found, and sound is %t", name, found, wanted, sound)
		}
	}
}
