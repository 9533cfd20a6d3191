package journal

import (
	"hash/maphash"
	"math"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Field is a part of an event by which it can be found.
type Field int

// The fields, and after them the other thing that is indexed.
const (
	OfUser Field = iota
	OfItem
	OfID
	ofNote

	fields = int(ofNote)
)

// Query says which events are wanted.
type Query struct {
	// Values has for each field those that it may have, in order, or nil for any. An item's are of the key's form.
	Values [fields][]schema.Value
	// From and To bound the event's time, both included.
	From, To schema.Time
}

// Everything returns the query that all events pass.
func Everything() Query { return Query{From: math.MinInt64, To: math.MaxInt64} }

// Narrows reports whether some event may fail it.
func (q *Query) Narrows() bool {
	return q.From > math.MinInt64 || q.To < math.MaxInt64 || slices.ContainsFunc(q.Values[:], func(v []schema.Value) bool { return v != nil })
}

// Passes reports whether an event at some time is wanted.
func (q *Query) Passes(e *record.Event, at schema.Time) bool {
	return at >= q.From && at <= q.To &&
		(q.Values[OfUser] == nil || q.has(OfUser, schema.NewText(e.User))) && (q.Values[OfItem] == nil || q.has(OfItem, e.Item)) &&
		(q.Values[OfID] == nil || q.has(OfID, schema.NewText(e.ID)))
}

func (q *Query) has(f Field, v schema.Value) bool {
	values := q.Values[f]
	if len(values) == 1 {
		return values[0].Int() == v.Int() && values[0].Str() == v.Str()
	}
	_, found := slices.BinarySearchFunc(values, v, schema.Compare)
	return found
}

// lastChance returns an offset in a chunk from which no event passes. Searching is far quicker than decoding.
func (q *Query) lastChance(chunk []byte) int {
	for _, values := range [...][]schema.Value{q.Values[OfID], q.Values[OfUser]} {
		if len(values) == 1 {
			return strings.LastIndex(schema.View(chunk), values[0].Str())
		}
	}
	return len(chunk)
}

// hashes returns lists of which an event that passes has one hash each.
func (q *Query) hashes() [][]uint64 {
	const mostPairs = 64
	var lists [fields][]uint64
	for f, values := range q.Values {
		if values != nil {
			lists[f] = make([]uint64, len(values))
		}
		for i, v := range values {
			lists[f][i] = hashOf(Field(f), v)
		}
	}
	// A popular item is in most chunks, and an active user in many, but the two together are in few.
	if users, items := lists[OfUser], lists[OfItem]; users != nil && items != nil && len(users)*len(items) <= mostPairs {
		lists[OfUser], lists[OfItem] = []uint64{}, nil
		for _, user := range users {
			for _, item := range items {
				lists[OfUser] = append(lists[OfUser], hashPair(user, item))
			}
		}
	}
	return slices.DeleteFunc(lists[:], func(list []uint64) bool { return list == nil })
}

func hashPair(user, item uint64) uint64 { return maphash.Comparable(hashSeed, [2]uint64{user, item}) }

var hashSeed = maphash.MakeSeed()

func hashOf(f Field, v schema.Value) uint64 {
	const scatter = 0x9e3779b97f4a7c15
	if v.Str() == "" {
		return (maphash.Comparable(hashSeed, v.Int()) + uint64(f)) * scatter
	}
	return (maphash.String(hashSeed, v.Str()) + uint64(f)) * scatter
}
