package kept

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// sighting says until when an item is seen. born tells it from a later item in its row.
type sighting struct {
	row, born uint32
	until     schema.Time
}

func compareSightings(a, b sighting) int { return cmp.Compare(a.row, b.row) }

// Empty reports whether nothing is kept of the user that could make an item seen.
func (p *Person) Empty() bool { return p.entries.Len() == 0 && p.rest == nil }

// Seen reports whether what is kept of the user makes an item seen at some time.
func (p *Person) Seen(item record.Item, now schema.Time) bool {
	for e := range p.entriesOf(item.Row) {
		if e.packed&seenBit != 0 {
			return true
		}
	}
	return p.SeenUntil(item) > now
}

// SeenUntil returns when the user's sighting of an item runs out, or [Unseen].
func (p *Person) SeenUntil(item record.Item) schema.Time {
	if p.rest != nil {
		if old, found := p.rest.sightings.Find(sighting{row: item.Row}, compareSightings); found && old.born == uint32(item.Born) {
			return old.until
		}
	}
	return Unseen
}

// Unseen is before every time.
const Unseen schema.Time = -1 << 63

// See sets when a user's sighting of an item runs out. newest is a time that no read is before.
func (s *Store) See(user string, item record.Item, until, newest schema.Time) {
	const fewSightings = 16
	if until <= newest && s.Find(user).SeenUntil(item) <= newest {
		return
	}
	p, _ := s.edit(user)
	r, next := s.editRest(p), sighting{row: item.Row, born: uint32(item.Born), until: until}
	if r.sightings.Has(next, compareSightings) {
		r.sightings.Remove(s.epoch, next, compareSightings)
	}
	r.sightings.Insert(s.epoch, next, compareSightings)
	if r.sightings.Len() > 2*r.swept+fewSightings {
		r.sightings = sorted.Of(r.lasting(newest))
		r.swept = r.sightings.Len()
	}
}

// lasting returns the sightings that have not run out.
func (r *rest) lasting(newest schema.Time) []sighting {
	return slices.DeleteFunc(slices.Collect(r.sightings.All()), func(s sighting) bool { return s.until <= newest })
}
