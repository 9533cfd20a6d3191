package expr

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxScannedKeys is the size up to which a scan beats hashing.
const maxScannedKeys = 8

// setEntryBytes is what a hashed key takes, with the room that its table leaves.
const setEntryBytes = 48

type keySet[K comparable] struct {
	keys   []K            // the first, up to one more than maxScannedKeys
	hashed map[K]struct{} // all, if there are more than maxScannedKeys
}

func (s *keySet[K]) reset() {
	s.keys = s.keys[:0]
	clear(s.hashed)
}

func (s *keySet[K]) add(key K) {
	if len(s.keys) > maxScannedKeys {
		s.hashed[key] = struct{}{}
		return
	}
	s.keys = append(s.keys, key)
	if len(s.keys) <= maxScannedKeys {
		return
	}
	if s.hashed == nil {
		s.hashed = make(map[K]struct{})
	}
	for _, key := range s.keys {
		s.hashed[key] = struct{}{}
	}
}

func (s *keySet[K]) has(key K) bool {
	if len(s.keys) <= maxScannedKeys {
		return slices.Contains(s.keys, key)
	}
	_, ok := s.hashed[key]
	return ok
}

// valueSet holds an array's elements, to be searched for values of one type.
type valueSet struct {
	numbers keySet[int64]
	strings keySet[string]
	// missing is set when the array is NULL, and empty when it is there but has no elements.
	missing, empty, hasNull bool
}

// fill calls spend with the bytes that each element may take.
func (s *valueSet) fill(array schema.Value, sought schema.Type, spend func(bytes int) error) error {
	s.numbers.reset()
	s.strings.reset()
	s.missing, s.hasNull = array.IsNull(), false
	s.empty = !s.missing && array.Str() == ""
	for element := range array.Elements() {
		if err := spend(setEntryBytes); err != nil {
			return err
		}
		s.add(element, sought)
	}
	return nil
}

func (s *valueSet) add(element schema.Value, sought schema.Type) {
	s.hasNull = s.hasNull || element.IsNull()
	v, ok := exactly(element, sought)
	switch {
	case !ok:
	case sought.Form() == schema.StringForm:
		s.strings.add(v.Str())
	default:
		s.numbers.add(numberKey(v))
	}
}

// has reports whether v, which is not NULL, is in the set.
func (s *valueSet) has(v schema.Value) bool {
	if v.Type().Form() == schema.StringForm {
		return s.strings.has(v.Str())
	}
	return s.numbers.has(numberKey(v))
}

// numberKey is the same for numbers of one form that are equal.
func numberKey(v schema.Value) int64 {
	switch {
	case v.Type().Form() == schema.IntForm:
		return v.Int()
	case v.Float() == 0:
		return 0
	case math.IsNaN(v.Float()):
		return -1
	}
	return int64(math.Float64bits(v.Float()))
}

// exactly returns the value of type t that compares equal to v, if there is one.
func exactly(v schema.Value, t schema.Type) (schema.Value, bool) {
	switch {
	case v.IsNull():
		return v, false
	case v.Type() == t:
		return v, true
	}
	converted, err := schema.Cast(v, t, nil)
	return converted, err == nil && compare(converted, v) == 0
}

// withSet gives e, which searches its operand array for values of type sought, their set if it is constant.
func (b *binder) withSet(e, array *Expr, sought schema.Type) *Expr {
	if array.op == opConst && b.failure == nil {
		e.set = new(valueSet)
		b.failure = e.set.fill(array.value, sought, b.spend)
	}
	return b.finish(e)
}

// setOf returns the set that e searches, made from an array that does not depend on the row.
func (f *Frame) setOf(e, array *Expr, sought schema.Type) (*valueSet, error) {
	if e.set != nil {
		return e.set, nil
	}
	key := knownKey{e: e, lenient: f.lenient}
	if s := f.sets[key]; s != nil {
		return s, nil
	}
	v, err := f.scalar(array)
	if err != nil {
		return nil, err
	}
	if f.sets == nil {
		f.sets = make(map[knownKey]*valueSet)
	}
	if len(f.sets) == len(f.setsMade) {
		f.setsMade = append(f.setsMade, new(valueSet))
	}
	s := f.setsMade[len(f.sets)]
	f.held += len(v.Str())
	if err := s.fill(v, sought, f.makes); err != nil {
		return nil, err
	}
	f.sets[key] = s
	return s, nil
}
