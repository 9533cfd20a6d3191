package standing

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Place is where a row stands in an order: its sort keys and then its primary key, squeezed into words that are greater
// for a better row. A row whose place is above another's goes before it; of equal places nothing is known. The first
// word is the merit of the first sort key.
//
// Bounding the first key alone would be simpler, but a page of "ORDER BY stars DESC, decay(view) DESC" would then have to
// score every row that has five stars.
type Place struct {
	words [placeWords]uint64
	// text is the key in which the words ran out, if that is a text. Without it, keys that start alike, as URLs do, would
	// settle no tie.
	text   string
	ending ending
}

const (
	placeWords = 5
	// placeTextBytes is how much of a text a place holds.
	placeTextBytes = 256
)

// ending tells apart places whose words are equal, and is greater for the better.
type ending int8

const (
	worstEnding ending = iota
	inAscendingText
	inDescendingText
	bestEnding
)

// Merit returns that of the first sort key.
func (p *Place) Merit() uint64 { return p.words[0] }

// kept returns a copy that holds on to none of a table's memory.
func (p Place) kept() Place {
	p.text = strings.Clone(p.text)
	return p
}

// The merits of NULL, where it goes last and first, and of zero.
const (
	WorstMerit uint64 = 0
	BestMerit  uint64 = math.MaxUint64
	ZeroMerit  uint64 = 1 << 63
)

// NumberMerit orders numbers, with NaN above all.
func NumberMerit(x float64) uint64 {
	if x < 0 {
		return ZeroMerit - math.Float64bits(-x)
	}
	return ZeroMerit | math.Float64bits(x)
}

// TextMerit orders texts by their first bytes.
func TextMerit(s string, descending bool) uint64 {
	return min(max(textWord(s, descending), WorstMerit+1), BestMerit-1)
}

func textWord(s string, descending bool) uint64 {
	var prefix [8]byte
	copy(prefix[:], s)
	word := binary.BigEndian.Uint64(prefix[:])
	if descending {
		return word
	}
	return ^word
}

// Above reports whether p is better than other.
func (p *Place) Above(other *Place) bool { return p.compare(other) > 0 }

func (p *Place) compare(other *Place) int {
	for i, word := range p.words {
		if word > other.words[i] {
			return 1
		}
		if word < other.words[i] {
			return -1
		}
	}
	switch {
	case p.ending != other.ending:
		return int(p.ending - other.ending)
	case p.ending == inAscendingText:
		return strings.Compare(other.text, p.text)
	default:
		return strings.Compare(p.text, other.text)
	}
}

// entry is a row and its place, which is written a key at a time.
type entry struct {
	place Place
	row   uint32
	words uint8 // written so far
	// ended is set once some of the keys have been left out.
	ended bool
}

func (e *entry) put(word uint64) {
	if e.words < placeWords {
		e.place.words[e.words] = word
		e.words++
	} else {
		e.ended = true
	}
}

// giveUp ends a place whose last word does not settle its key. A bound is filled with the best merit and a row's own
// place with the worst, so that neither wins a tie that it may not have won.
func (e *entry) giveUp(filler uint64) {
	for e.words < placeWords {
		e.put(filler)
	}
	e.ended = true
}

func (e *entry) putNull(k *Key) {
	if k.NullsFirst {
		e.put(BestMerit)
	} else {
		e.put(WorstMerit)
	}
}

func (e *entry) putNumber(k *Key, x float64, filler uint64) {
	if !k.Descending {
		x = -x
	}
	e.put(NumberMerit(x))
	if math.Abs(x) >= 1<<53 && k.Value.Type().Form() == schema.IntForm {
		e.giveUp(filler)
	}
}

// putText ends with a word whose last byte is zero, so that the next key cannot be taken for more text.
func (e *entry) putText(t schema.Type, s string, descending bool, filler uint64) {
	if t.IsArray() {
		e.put(ZeroMerit) // an array's bytes are not in its order
		e.giveUp(filler)
		return
	}
	if e.ended {
		return
	}
	e.put(TextMerit(s, descending))
	whole := s
	s = s[:min(len(s), 8*placeWords)]
	switch {
	case t == schema.UUID:
		e.put(textWord(s, descending))
		e.put(textWord(s[8:], descending))
	case strings.IndexByte(s, 0) >= 0 || strings.HasPrefix(s, "\xff"):
		e.giveUp(filler)
		return
	default:
		for len(s) >= 8 {
			s = s[8:]
			e.put(textWord(s, descending))
		}
	}
	if e.ended {
		e.place.endIn(whole, descending)
	}
}

func (p *Place) endIn(text string, descending bool) {
	p.text, p.ending = text, inAscendingText
	if len(text) > placeTextBytes {
		p.text = strings.Clone(text[:placeTextBytes])
	}
	if descending {
		p.ending = inDescendingText
	}
}

func (e *entry) putValue(k *Key, values *schema.Batch, i int, filler uint64) {
	switch form := values.Type.Form(); {
	case values.IsNull(i):
		e.putNull(k)
	case form == schema.FloatForm:
		e.putNumber(k, values.Floats[i], filler)
	case form == schema.IntForm:
		e.putNumber(k, float64(values.Ints[i]), filler)
	default:
		e.putText(values.Type, values.Strings[i], k.Descending, filler)
	}
}

// putKey ends a place with the primary key, of which the lower is the better.
func (e *entry) putKey(key schema.Value, filler uint64) {
	if key.Type().Form() == schema.IntForm {
		e.put(^(uint64(key.Int()) ^ ZeroMerit))
	} else {
		e.putText(key.Type(), key.Str(), false, filler)
	}
}
