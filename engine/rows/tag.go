package rows

import "github.com/tidal-pg/tidal-pg/engine/schema"

// A row's tag is a one-word Bloom filter of its indexed values.

// TagBits returns bits that are all set in the tag of any row for which [Store.Having] lists the value.
func TagBits(column int, value schema.Value) uint64 {
	hash := hashInt(int64(hashValue(value))<<16 + int64(column))
	return 1<<(hash%64) | 1<<(hash/64%64) | 1<<(hash/(64*64)%64)
}

// Tag returns a row's tag.
func (s *Store) Tag(row uint32) uint64 { return s.tags.Get(row) }

// AppendTags appends the tags of the rows.
func (s *Store) AppendTags(dst []uint64, rows []uint32) []uint64 {
	for _, row := range rows {
		dst = append(dst, s.tags.Get(row))
	}
	return dst
}

func (s *Store) tagOf(values []schema.Value) (tag uint64) {
	for i := range s.columns {
		tag |= s.tagBits(i, values[i])
	}
	return tag
}

func (s *Store) tagBits(column int, v schema.Value) (bits uint64) {
	switch {
	case !s.columns[column].index.enabled || v.IsNull():
	case v.Type().IsArray():
		for element := range v.Elements() {
			bits |= s.tagBits(column, element)
		}
	case len(v.Str()) <= maxIndexedBytes:
		bits = TagBits(column, v)
	}
	return bits
}
