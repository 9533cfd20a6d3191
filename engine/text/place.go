package text

import (
	"encoding/binary"
	"slices"
)

// place is where a word stands in a document: its field, then its position there.
//
// The places of one posting are stored in order, each as a varint of its distance from the last and two flags. When
// the field changes, from 0 at first, the distance is from the field's start and a varint of the field follows.
type place uint64

const (
	morePlaces    = 1 << 0
	fieldFollows  = 1 << 1
	placeFlagBits = 2
)

// anyField stands for a field's number where a query names no column.
const anyField = -1

func newPlace(field int, position uint32) place { return place(field)<<32 | place(position) }

func (p place) field() int { return int(p >> 32) }

// appendPlaces encodes places, of which there must be at least one.
func appendPlaces(dst []byte, places []place) []byte {
	last := place(0)
	for i, p := range places {
		flags := uint64(0)
		if i < len(places)-1 {
			flags = morePlaces
		}
		if p.field() == last.field() {
			dst = binary.AppendUvarint(dst, uint64(p-last)<<placeFlagBits|flags)
		} else {
			dst = binary.AppendUvarint(dst, uint64(uint32(p))<<placeFlagBits|flags|fieldFollows)
			dst = binary.AppendUvarint(dst, uint64(p.field()))
		}
		last = p
	}
	return dst
}

// decodePlaces appends the places of the first posting in data.
func decodePlaces(dst []place, data []byte) []place {
	for last := place(0); ; {
		value, size := binary.Uvarint(data)
		data = data[size:]
		if value&fieldFollows != 0 {
			field, size := binary.Uvarint(data)
			data = data[size:]
			last = newPlace(int(field), 0)
		}
		last += place(value >> placeFlagBits)
		dst = append(dst, last)
		if value&morePlaces == 0 {
			return dst
		}
	}
}

// skipPlaces returns the offset in data that lies the given number of postings after offset.
func skipPlaces(data []byte, offset, postings int) int {
	for postings > 0 {
		flags := data[offset]
		offset = skipVarint(data, offset)
		if flags&fieldFollows != 0 {
			offset = skipVarint(data, offset)
		}
		if flags&morePlaces == 0 {
			postings--
		}
	}
	return offset
}

func skipVarint(data []byte, offset int) int {
	for data[offset] >= 0x80 {
		offset++
	}
	return offset + 1
}

// keepField keeps, in place, the places in field.
func keepField(places []place, field int) []place {
	if field == anyField {
		return places
	}
	return slices.DeleteFunc(places, func(p place) bool { return p.field() != field })
}

// keepFollowed keeps, in place, the starts that have one of others exactly distance later.
func keepFollowed(starts, others []place, distance uint32) []place {
	kept := starts[:0]
	for _, start := range starts {
		want := start + place(distance)
		for len(others) > 0 && others[0] < want {
			others = others[1:]
		}
		if len(others) > 0 && others[0] == want {
			kept = append(kept, start)
		}
	}
	return kept
}
