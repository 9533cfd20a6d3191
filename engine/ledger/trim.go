package ledger

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// trimmedRows is how deep a trim goes: enough for a page from a thousandth of the table.
	trimmedRows = 32_768
	// A ladder is trimmed again once its trimmed tiers have grown by one part in trimShare, and by minTrimGrowth.
	trimShare     = 16
	minTrimGrowth = 64
)

// Tagger returns a word for each row, in which a walk can see that the row fails a filter without looking it up.
type Tagger func(dst []uint64, rows []uint32) []uint64

// Retag must follow a change to a row's tag. It lists the row again, with none.
func (l *Ledger) Retag(row uint32) {
	for i := range l.signals {
		s := &l.signals[i]
		if slot := s.slots.get(row); slot != 0 {
			for m := range schema.Measure(schema.Measures) {
				if t, listed := s.tierFor(m, slot); listed {
					s.promote(m, t, slot, row)
				}
			}
		}
	}
}

// DropTags must follow a change to the tags of all rows.
func (l *Ledger) DropTags() {
	for i := range l.signals {
		for m := range l.signals[i].ladders {
			ladder := &l.signals[i].ladders[m]
			ladder.own(l.epoch)
			for t := range ladder.tiers {
				ladder.tiers[t].tags = nil
			}
			ladder.untrimmed = ladder.listed
		}
	}
}

func (l *ladder) wantsTrim() bool { return l.untrimmed > l.trimmed/trimShare+minTrimGrowth }

// trim tidies the top of a ladder, which is all that most walks see: it leaves each row in its highest tier alone, and
// tags it. A popular row has climbed through dozens of tiers, so this shortens a walk about tenfold; and the tags lie
// in a row, where a filter's bitmap would cost a cache miss for each test. It returns the listings that it read.
func (l *Ledger) trim(ladder *ladder, tag Tagger) (read int) {
	ladder.own(l.epoch)
	ladder.trimmed, ladder.untrimmed = 0, 0
	top := len(ladder.tiers)
	next := top - 1
	for ; next >= 0 && ladder.trimmed+len(ladder.tiers[next].rows)/4 < trimmedRows; next-- {
		t := &ladder.tiers[next]
		kept := make([]uint32, 0, len(t.rows))
		for _, row := range t.rows {
			if l.meet(row) {
				kept = append(kept, row)
			}
		}
		read += len(t.rows)
		ladder.listed -= len(t.rows) - len(kept)
		ladder.trimmed += len(kept)
		*t = listing{rows: slices.Clone(kept), tags: tag(make([]uint64, 0, len(kept)), kept)}
	}
	ladder.trimmedFrom = ladder.base + tier(next+1)
	if next < 0 {
		ladder.trimmedFrom = math.MinInt64
	}
	for _, t := range ladder.tiers[next+1:] {
		for _, row := range t.rows {
			l.met[row/64] = 0
		}
	}
	return read + top
}

// meet reports whether this trim has not met the row before.
func (l *Ledger) meet(row uint32) bool {
	if missing := int(row/64) + 1 - len(l.met); missing > 0 {
		l.met = append(l.met, make([]uint64, missing)...)
	}
	word, bit := &l.met[row/64], uint64(1)<<(row%64)
	first := *word&bit == 0
	*word |= bit
	return first
}
