package expr

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxScannedKeys is the size up to which a scan beats hashing.
const maxScannedKeys = 8

type keySet[K comparable] struct {
	keys   []K
	hashed map[K]struct{} // filled if there are more than maxScannedKeys
}

func (s *keySet[K]) index() {
	clear(s.hashed)
	if len(s.keys) <= maxScannedKeys {
		return
	}
	if s.hashed == nil {
		s.hashed = make(map[K]struct{}, len(s.keys))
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

func (s *valueSet) fill(array schema.Value, sought schema.Type) {
	s.numbers.keys, s.strings.keys = s.numbers.keys[:0], s.strings.keys[:0]
	s.missing, s.hasNull = array.IsNull(), false
	s.empty = !s.missing && array.Str() == ""
	for element := range array.Elements() {
		s.hasNull = s.hasNull || element.IsNull()
		v, ok := exactly(element, sought)
		switch {
		case !ok:
		case sought.Form() == schema.StringForm:
			s.strings.keys = append(s.strings.keys, v.Str())
		default:
			s.numbers.keys = append(s.numbers.keys, numberKey(v))
		}
	}
	s.numbers.index()
	s.strings.index()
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
func withSet(e, array *Expr, sought schema.Type) *Expr {
	if array.op == opConst {
		e.set = new(valueSet)
		e.set.fill(array.value, sought)
	}
	return finish(e)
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
	s.fill(v, sought)
	f.sets[key] = s
	return s, nil
}
