package users

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/internal/sorted"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// WriteUsers writes each page of users that changed after the snapshot that since names.
//
// A page is its users, each as: place in the page (one byte), name, then lists that each start with their length: seen
// items (row gap, generation), recent items (row, generation, strength), creators (hash, weight), the taste, and the
// targets of each relation.
func (s *Store) WriteUsers(since paged.Stamp, w *pieces.Writer) error {
	for p, page := range s.users.Changed(since) {
		err := w.Page(p, func() {
			for i := range page {
				if page[i].name != "" {
					w.Data = append(w.Data, byte(i))
					s.writeUser(w, &page[i])
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// SaveUsers is [Store.WriteUsers] for whole pages, whose data is good during the call only.
func (s *Store) SaveUsers(since paged.Stamp, save func(page uint32, data []byte) error) error {
	return s.WriteUsers(since, pieces.Whole(save))
}

// EachUser calls visit with each user as a page has them, in no particular order. The data is good during the call only.
func (s *Store) EachUser(visit func(data []byte)) {
	w := pieces.Whole(func(_ uint32, data []byte) error {
		visit(data)
		return nil
	})
	for number := range s.count {
		if u := s.users.At(number); u.name != "" {
			_ = w.Page(0, func() { s.writeUser(w, u) }) // visit cannot fail
		}
	}
}

func appendCount(data []byte, n int) []byte { return binary.AppendUvarint(data, uint64(n)) }

func appendItem(data []byte, i item, previousRow uint32) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(data, uint64(i.row()-previousRow)), uint64(uint32(i)))
}

func appendFloat(data []byte, x float32) []byte {
	return binary.LittleEndian.AppendUint32(data, math.Float32bits(x))
}

// inOrder iterates over the items of the set that still exist. Unlike merged, it does not copy the sorted ones.
func (s *Store) inOrder(set *seenSet) iter.Seq[item] {
	unsorted := slices.Clone(set.unsorted)
	slices.Sort(unsorted)
	return func(yield func(item) bool) {
		for old, added := set.sorted, unsorted; len(old)+len(added) > 0; {
			var next item
			if len(old) == 0 || len(added) > 0 && added[0] < old[0] {
				next, added = added[0], added[1:]
			} else {
				next, old = old[0], old[1:]
			}
			if s.exists(next) && !yield(next) {
				return
			}
		}
	}
}

func (s *Store) writeUser(w *pieces.Writer, u *User) {
	seen, count := s.inOrder(&u.seen), 0
	for range seen {
		count++
	}
	w.Data = appendCount(schema.AppendString(w.Data, u.name), count)
	previous := uint32(0)
	for i := range seen {
		w.Data, previous = appendItem(w.Data, i, previous), i.row()
		w.Spill()
	}
	w.Data = appendLeanings(w.Data, u)
	w.Spill()
	for r := range Relation(relationKinds) {
		w.Data = appendCount(w.Data, u.Count(r))
		if u.relations == nil {
			continue
		}
		for target := range u.relations.targets[r].All() {
			w.Value(target)
		}
	}
}

// appendLeanings appends the lists whose lengths are bounded.
func appendLeanings(data []byte, u *User) []byte {
	data = appendCount(data, len(u.recent))
	for _, e := range u.recent {
		data = appendFloat(appendItem(data, e.item, 0), e.strength)
	}
	data = appendCount(data, len(u.creators))
	for _, a := range u.creators {
		data = appendFloat(binary.LittleEndian.AppendUint32(data, uint32(a.creator)), a.weight)
	}
	data = appendCount(data, len(u.taste))
	for _, x := range u.taste {
		data = appendFloat(data, x)
	}
	return data
}

// LoadUsers is [Store.ReadUsers] for a whole page.
func (s *Store) LoadUsers(def *schema.Table, page uint32, data []byte) error {
	return s.ReadUsers(def, page, pieces.NewReader(data, nil))
}

// ReadUsers restores a page that [Store.WriteUsers] wrote.
func (s *Store) ReadUsers(def *schema.Table, page uint32, d *pieces.Reader) error {
	s.users.EditPage(page) // it is empty if all its users were forgotten
	for d.More() {
		number := page*paged.PageSize + uint32(d.Byte())
		u := s.users.Edit(number)
		decodeUser(d, u, def)
		s.names.Insert(hashName(u.name), number)
		s.count = max(s.count, number+1)
	}
	return d.Err()
}

// decodeList reads a length, and that many elements. A long list grows with what arrives, in case the length is wrong.
func decodeList[T any](d *pieces.Reader, element func() T) (list []T) {
	const firstStep, growth = 1 << 16, 8
	for n := d.Uvarint(); uint64(len(list)) < n && d.Err() == nil; {
		if len(list) == cap(list) {
			list = append(make([]T, 0, min(n, uint64(max(firstStep, growth*len(list))))), list...)
		}
		list = append(list, element())
	}
	return list
}

func decodeUser(d *pieces.Reader, u *User, def *schema.Table) {
	float := func() float32 { return math.Float32frombits(d.Uint32()) }
	nextItem := func(previousRow uint32) item { return item(previousRow+uint32(d.Uvarint()))<<32 | item(d.Uvarint()) }
	var previous item
	u.name = strings.Clone(d.Str())
	u.seen.sorted = decodeList(d, func() item {
		previous = nextItem(previous.row())
		return previous
	})
	u.recent = decodeList(d, func() engagement { return engagement{item: nextItem(0), strength: float()} })
	u.creators = decodeList(d, func() affinity { return affinity{creator: Creator(d.Uint32()), weight: float()} })
	u.taste = decodeList(d, float)
	for r := range Relation(relationKinds) {
		targetType, _ := r.TargetType(def)
		if targets := decodeList(d, func() schema.Value { return d.Value(targetType).Clone() }); targets != nil {
			if u.relations == nil {
				u.relations = &relations{}
			}
			u.relations.targets[r] = sorted.Of(targets)
		}
	}
}

// SaveItems is [Store.SaveUsers] for the pages of items.
//
// A page is its items that have any state, each as: place in the page (one byte), generation, engagements, the size
// of its table of neighbours, and their number followed by each as eight bytes, in the table's order.
func (s *Store) SaveItems(since paged.Stamp, save func(page uint32, data []byte) error) error {
	var data []byte
	for p, page := range s.neighbours.byRow.Changed(since) {
		data = data[:0]
		for i, hood := range page {
			if generation := s.generations.Get(p*paged.PageSize + uint32(i)); generation > 0 || hood != (neighbourhood{}) {
				data = s.appendNeighbours(binary.AppendUvarint(append(data, byte(i)), uint64(generation)), hood)
			}
		}
		if err := save(p, data); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) appendNeighbours(data []byte, hood neighbourhood) []byte {
	links, used := s.neighbours.view(hood), 0
	for _, l := range links {
		if l != 0 {
			used++
		}
	}
	data = appendCount(appendCount(appendCount(data, int(hood.engagements)), len(links)), used)
	for _, l := range links {
		if l != 0 {
			data = binary.LittleEndian.AppendUint64(data, uint64(l))
		}
	}
	return data
}

// LoadItems restores a page that [Store.SaveItems] gave.
func (s *Store) LoadItems(page uint32, data []byte) error {
	n := &s.neighbours
	d := schema.NewDecoder(data)
	for d.More() {
		row := page*paged.PageSize + uint32(d.Byte())
		if generation := uint32(d.Uvarint()); generation > 0 {
			s.generations.Set(row, generation)
		}
		hood := n.byRow.Edit(row)
		hood.engagements = uint32(d.Uvarint())
		size, used := d.Uvarint(), d.Uvarint()
		if used > size || size != 0 && (size < bucketLinks || size > maxNeighbours || bits.OnesCount64(size) != 1) {
			return schema.ErrMalformed
		}
		if size > 0 {
			n.resize(hood, uint32(size))
		}
		for range used {
			l := link(d.Uint64())
			addToBucket(n.links.EditRun(hood.bucketOf(l.row()), bucketLinks), l)
		}
	}
	return d.Err()
}
