package rank

import (
	"testing"
	"time"
)

func TestExploreTakesNewRowsWithFewEventsAndSpreadsThem(t *testing.T) {
	for name, c := range map[string]struct {
		events [4]int // of the rows 4 to 7, the newest first
		want   []uint32
	}{
		"the newest go first":             {[4]int{0, 0, 0, 0}, []uint32{0, 4, 1, 5}},
		"an event hands the slot on":      {[4]int{1, 0, 0, 0}, []uint32{0, 5, 1, 6}},
		"twenty events use up the chance": {[4]int{20, 19, 20, 20}, []uint32{0, 1, 2, 5}},
		"the order gets back every slot":  {[4]int{20, 20, 20, 20}, []uint32{0, 1, 2, 3}},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			add := func(age time.Duration, events int) {
				row := f.insert("a", age)
				for i := range events {
					f.send(event{signal: i % 3, row: row, weight: 0.1})
				}
			}
			for range 4 {
				add(day, fewEvents)
			}
			for i, events := range c.events {
				add(time.Duration(i)*time.Hour, events)
			}
			f.wantPage(Query{Explore: number("0.5")}, Request{Limit: 4}, Conditions{}, c.want...)
		})
	}
}
