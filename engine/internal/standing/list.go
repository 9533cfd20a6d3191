package standing

import (
	"math"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// listedBytes is the memory of one row in a list.
const listedBytes = 14

// List is a standing order as a reader walks it: tiers of rows, from the best down. Within a tier, rows come in no
// order. A row may come twice, and may be one that the reader's version does not have.
//
// Tiers are only appended to, so a reader needs no lock. Anything else makes a new List, which shares the other tiers.
type List struct {
	tiers []*tier
	// floor is the best place of any row that is not listed, or nil if all are.
	floor *Place
	// The places hold from one time until another, in the version that the point numbers.
	from, until schema.Time
	point       atomic.Uint64
}

// noPoint is that of a list which is good for no version.
const noPoint = math.MaxUint64

type tier struct {
	// ceiling is the best place of any row that is listed only here or further down.
	ceiling Place
	listing atomic.Pointer[listing]
}

type listing struct {
	rows []uint32
	tags []uint64
}

var topPlace = Place{words: [placeWords]uint64{BestMerit, BestMerit, BestMerit, BestMerit, BestMerit}, ending: bestEnding}

// tierRows returns how many rows a tier is cut to. A walk scores all of its last tier, so that is kept to about an
// eighth of what comes before it.
func tierRows(index int) int {
	const least, most, doubling = 8, 256, 6
	return min(least<<min(max(index-2, 0)/doubling, 8), most)
}

// Tiers returns their number.
func (l *List) Tiers() int { return len(l.tiers) }

// Tier returns a tier's rows and their tags, which must not be changed. A row whose tag has changed also comes with the
// new one.
func (l *List) Tier(i int) (rows []uint32, tags []uint64) {
	listed := l.tiers[i].listing.Load()
	return listed.rows, listed.tags
}

// After returns the best place of any row that has not come by the end of a tier, or nil if every row has.
func (l *List) After(i int) *Place {
	if i+1 < len(l.tiers) {
		return &l.tiers[i+1].ceiling
	}
	return l.floor
}

// Seek returns the first tier that may hold a row whose first merit is no more than the one given.
func (l *List) Seek(merit uint64) int {
	return sort.Search(len(l.tiers)-1, func(i int) bool { return l.tiers[i+1].ceiling.Merit() <= merit })
}

// Range returns the tiers that may hold rows whose first merit is from least to most, and about how many rows they have.
func (l *List) Range(least, most uint64) (first, end, rows int) {
	const mostCounted = 32
	first = l.Seek(most)
	end = max(first, sort.Search(len(l.tiers), func(i int) bool { return l.tiers[i].ceiling.Merit() < least }))
	counted := min(end, first+mostCounted)
	return first, end, l.length(first, counted) + (end-counted)*tierRows(end)
}

func (l *List) covers(now schema.Time) bool { return l.from <= now && now <= l.until }

// length returns the number of rows in some tiers.
func (l *List) length(first, end int) (n int) {
	for _, t := range l.tiers[first:end] {
		n += len(t.listing.Load().rows)
	}
	return n
}

// revised returns a list to change, which no one else has yet.
func (l *List) revised() *List {
	next := &List{tiers: slices.Clone(l.tiers), floor: l.floor, from: l.from, until: l.until}
	next.point.Store(noPoint)
	return next
}

func sortEntries(entries []entry) {
	slices.SortFunc(entries, func(a, b entry) int { return b.place.compare(&a.place) })
}

// cut returns at least one tier, for sorted entries that start at the tier of some index and ceiling.
func cut(entries []entry, store *rows.Store, index int, ceiling Place) (tiers []*tier) {
	for {
		n := min(len(entries), tierRows(index+len(tiers)))
		listed := &listing{rows: make([]uint32, n)}
		for i := range listed.rows {
			listed.rows[i] = entries[i].row
		}
		listed.tags = store.AppendTags(make([]uint64, 0, n), listed.rows)
		t := &tier{ceiling: ceiling}
		t.listing.Store(listed)
		tiers, entries = append(tiers, t), entries[n:]
		if len(entries) == 0 {
			return tiers
		}
		ceiling = entries[0].place.kept()
	}
}

// tierOf returns the last tier whose ceiling is not below a place.
func (l *List) tierOf(p *Place) int {
	return sort.Search(len(l.tiers)-1, func(i int) bool { return p.Above(&l.tiers[i+1].ceiling) })
}

// add lists a row in a tier unless it is there. It returns the tier's length, or zero if that is as it was.
func (l *List) add(index int, row uint32, tag uint64) int {
	const mostSearched = 1024 // a longer tier is about to be cut, which drops repeats
	t := l.tiers[index]
	old := t.listing.Load()
	for i, listed := range old.rows[:min(len(old.rows), mostSearched)] {
		if listed == row && old.tags[i] == tag {
			return 0
		}
	}
	t.listing.Store(&listing{rows: append(old.rows, row), tags: append(old.tags, tag)})
	return len(old.rows) + 1
}
