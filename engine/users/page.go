package users

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// SaveUsers calls save with each page of users that changed after the snapshot that since names. The data is good
// during the call only.
//
// A page is its users, each as: place in the page (one byte), name, then lists that each start with their length: seen
// items (row gap, generation), recent items (row, generation, strength), creators (hash, weight), the taste, and the
// targets of each relation.
func (s *Store) SaveUsers(since paged.Stamp, save func(page uint32, data []byte) error) error {
	var data []byte
	for p, page := range s.users.Changed(since) {
		data = data[:0]
		for i := range page {
			if page[i].name != "" {
				data = s.appendUser(append(data, byte(i)), &page[i])
			}
		}
		if err := save(p, data); err != nil {
			return err
		}
	}
	return nil
}

// EachUser calls visit with each user as a page has them, in no particular order. The data is good during the call only.
func (s *Store) EachUser(visit func(data []byte)) {
	var data []byte
	for number := range s.count {
		if u := s.users.At(number); u.name != "" {
			data = s.appendUser(data[:0], u)
			visit(data)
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

func (s *Store) appendUser(data []byte, u *User) []byte {
	seen := s.merged(&u.seen)
	data = appendCount(schema.AppendString(data, u.name), len(seen))
	previous := uint32(0)
	for _, i := range seen {
		data, previous = appendItem(data, i, previous), i.row()
	}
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
	for r := range Relation(relationKinds) {
		data = appendCount(data, len(u.Targets(r)))
		for _, target := range u.Targets(r) {
			data = schema.AppendValue(data, target)
		}
	}
	return data
}

// LoadUsers restores a page that [Store.SaveUsers] gave.
func (s *Store) LoadUsers(def *schema.Table, page uint32, data []byte) error {
	s.users.EditPage(page) // it is empty if all its users were forgotten
	d := schema.NewDecoder(data)
	for d.More() {
		number := page*paged.PageSize + uint32(d.Byte())
		u := s.users.Edit(number)
		decodeUser(&d, u, def)
		s.names.Insert(hashName(u.name), number)
		s.count = max(s.count, number+1)
	}
	return d.Err()
}

// decodeList reads a length, and that many elements of at least a byte each.
func decodeList[T any](d *schema.Decoder, element func() T) []T {
	n := d.Uvarint()
	if n > uint64(d.Len()) {
		d.Fail()
	}
	if n == 0 || d.Err() != nil {
		return nil
	}
	list := make([]T, n)
	for i := range list {
		list[i] = element()
	}
	return list
}

func decodeUser(d *schema.Decoder, u *User, def *schema.Table) {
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
			u.relations.targets[r] = targets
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
