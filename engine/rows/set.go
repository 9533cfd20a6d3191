package rows

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A set becomes a bitmap when it has one row in denseShare, and a list again when the table has grown to make that one
// in sparseShare.
const (
	denseShare   = 256
	sparseShare  = 1024
	minDenseRows = 256
)

// Set is the rows that have one value: a sorted list if they are few, and a plain bitmap if they are many.
//
// A compressed bitmap would be smaller, but a filtered feed tests thousands of rows against one set, and a test there
// is a binary search where here it is one load.
type Set struct {
	value schema.Value
	count int
	list  []uint32
	bits  *paged.Bitset
	owned paged.Stamp // of list, or of what bits points at
}

// Len returns the number of rows.
func (s *Set) Len() int { return s.count }

// Bits returns the set as a bitmap, for reading only, or nil if it is held as a list.
func (s *Set) Bits() *paged.Bitset { return s.bits }

// Fill appends members from the row number from upward, until dst is at its capacity or the members run out.
func (s *Set) Fill(dst []uint32, from uint32) []uint32 {
	if s.bits != nil {
		return s.bits.Fill(dst, from)
	}
	i, _ := slices.BinarySearch(s.list, from)
	return append(dst, s.list[i:min(len(s.list), i+cap(dst)-len(dst))]...)
}

func (s *Set) add(epoch *paged.Epoch, row uint32, tableRows int) {
	switch {
	case s.bits != nil:
		if s.bits.Has(row) {
			return
		}
		s.own(epoch)
		s.bits.Add(row)
	case s.count == 0 || row > s.list[s.count-1]:
		s.list = append(s.list, row) // beyond what any snapshot sees
	default:
		i, found := slices.BinarySearch(s.list, row)
		if found {
			return
		}
		s.own(epoch)
		s.list = slices.Insert(s.list, i, row)
	}
	s.count++
	s.reshape(epoch, tableRows)
}

func (s *Set) remove(epoch *paged.Epoch, row uint32) {
	if s.bits != nil {
		if s.bits.Has(row) {
			s.own(epoch)
			s.bits.Remove(row)
			s.count--
		}
	} else if i, found := slices.BinarySearch(s.list, row); found {
		s.own(epoch)
		s.list = slices.Delete(s.list, i, i+1)
		s.count--
	}
}

func (s *Set) reshape(epoch *paged.Epoch, tableRows int) {
	switch {
	case s.bits == nil && s.count >= minDenseRows && s.count*denseShare >= tableRows:
		bits := paged.NewBitset(epoch)
		for _, row := range s.list {
			bits.Add(row)
		}
		s.bits, s.list, s.owned = &bits, nil, epoch.Now()
	case s.bits != nil && s.count*sparseShare < tableRows:
		s.bits, s.list, s.owned = nil, s.bits.Fill(make([]uint32, 0, s.count), 0), epoch.Now()
	}
}

func (s *Set) own(epoch *paged.Epoch) {
	if s.owned == epoch.Now() {
		return
	}
	s.owned = epoch.Now()
	s.list = slices.Clone(s.list)
	if s.bits != nil {
		bits := *s.bits
		s.bits = &bits
	}
}
