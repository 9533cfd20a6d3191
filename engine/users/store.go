// Package users keeps what one table knows about the people who use it: what each has seen, follows, blocks and hides,
// which creators and vectors each leans toward, and which items are engaged with together.
//
// It learns from each event as it arrives, with no training step, and the same events in the same order give the same
// state. Everything learned is bounded for each user and item, except the set of items that a user has seen.
//
// One goroutine writes. Any number may read while it does not, or read a [Store.Snapshot] at any time.
//
// Only [Relation] is meant for users, since the engine's API takes it; the other names were exported by accident, and
// stay only for compatibility.
package users

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// Store holds the users of one table, and the neighbours of its items.
type Store struct {
	epoch *paged.Epoch
	names paged.Lookup
	users paged.Array[User] // by number
	count uint32

	// generations counts, by row, the items that have had that number. Whatever refers to an item keeps the count
	// beside the row, so that deleting an item need not find all the references.
	generations paged.Array[uint32]
	neighbours  neighbourhoods
	overall     Overall

	pairing pairing
	queue   *pairingQueue // during Overlap
}

// Overall is what has been learned about the table as a whole. It is in no page.
type Overall struct {
	// Worth is the sum over the positive Events. Each event is weighed against their mean, so that what is learned does
	// not depend on the units of VALUE and WEIGHT.
	Worth  float64 `json:"worth"`
	Events int64   `json:"events"`
	Record Record  `json:"record"`
}

// New returns a store that knows no one.
func New(epoch *paged.Epoch, overall Overall) *Store {
	return &Store{
		epoch:       epoch,
		names:       paged.NewLookup(epoch),
		users:       paged.NewArray[User](epoch),
		generations: paged.NewArray[uint32](epoch),
		neighbours:  newNeighbourhoods(epoch),
		overall:     overall,
	}
}

// Snapshot returns a copy. Once the caller has advanced the epoch, one of the two may be written.
func (s *Store) Snapshot() *Store {
	frozen := *s
	frozen.overall = s.Overall()
	return &frozen
}

// Overall returns what [New] needs to carry on from here.
func (s *Store) Overall() Overall {
	overall := s.overall
	overall.Record.Rivals = slices.Clone(overall.Record.Rivals)
	return overall
}

var nameSeed = maphash.MakeSeed()

func hashName(name string) uint32 { return uint32(maphash.String(nameSeed, name)) }

var nobody User

// Find returns a user, for reading only. One who was never mentioned has done nothing.
func (s *Store) Find(name string) *User {
	if name == "" { // a read for no user must not look at the pages, which may be changing
		return &nobody
	}
	if number, found := s.number(name, hashName(name)); found {
		return s.users.At(number)
	}
	return &nobody
}

func (s *Store) number(name string, hash uint32) (uint32, bool) {
	return s.names.Find(hash, func(number uint32) bool { return s.users.At(number).name == name })
}

// edit returns a user for writing, making one if need be.
func (s *Store) edit(name string) *User {
	hash := hashName(name)
	number, found := s.number(name, hash)
	if !found {
		number = s.count
		s.count++
		s.users.Set(number, User{name: strings.Clone(name)})
		s.names.Insert(hash, number)
	}
	u := s.users.Edit(number)
	u.own(s.epoch)
	return u
}

// Forget erases all that is known of a user. The neighbours that their events made stay.
func (s *Store) Forget(name string) {
	hash := hashName(name)
	if number, found := s.number(name, hash); found {
		s.names.Delete(hash, number)
		s.users.Set(number, User{})
	}
}

// Remove forgets an item. Its row number may then be given to another.
func (s *Store) Remove(row uint32) {
	*s.generations.Edit(row)++
	s.neighbours.release(row)
}

// item refers to the item that had a row number in one generation. Items sort by row.
type item uint64

func (i item) row() uint32 { return uint32(i >> 32) }

func (s *Store) itemAt(row uint32) item { return item(row)<<32 | item(s.generations.Get(row)) }

func (s *Store) exists(i item) bool { return s.itemAt(i.row()) == i }
