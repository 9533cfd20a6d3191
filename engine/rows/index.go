package rows

import (
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// An index is worth its memory while values repeat. It is given up once a column has more than fewValues values and
// fewer than minRowsPerValue rows for each, as a title or a URL soon does. Long values are never indexed.
const (
	fewValues       = 1 << 16
	minRowsPerValue = 2
	maxIndexedBytes = 128
)

// valueIndex maps each value of a column, or each element of an array column, to the rows that have it.
type valueIndex struct {
	enabled   bool
	permanent bool
	epoch     *paged.Epoch
	codes     paged.Lookup
	sets      paged.Array[Set] // by code
	nextCode  uint32
	freeCodes []uint32
	unlisted  int // rows whose value is NULL or too long
}

func newValueIndex(epoch *paged.Epoch, def *schema.Column) valueIndex {
	return valueIndex{
		enabled:   def.Type.Element().Info().Indexed && (!def.PrimaryKey || def.Creator),
		permanent: def.Creator,
		epoch:     epoch,
		codes:     paged.NewLookup(epoch),
		sets:      paged.NewArray[Set](epoch),
	}
}

// Having returns the rows whose column is, or has an element, equal to value, which is not NULL. The set is nil if
// there are none; known is false if no index can tell.
func (s *Store) Having(column int, value schema.Value) (set *Set, known bool) {
	x := &s.columns[column].index
	if !x.enabled || len(value.Str()) > maxIndexedBytes {
		return nil, false
	}
	code, found := x.find(value)
	if !found {
		return nil, true
	}
	return x.sets.At(code), true
}

// Distinct returns the number of values in a scalar column, if an index knows it and no row has NULL.
func (s *Store) Distinct(column int) (int, bool) {
	x := &s.columns[column].index
	return x.codes.Len(), x.enabled && x.unlisted == 0
}

func (x *valueIndex) find(v schema.Value) (uint32, bool) {
	return x.codes.Find(hashValue(v), func(code uint32) bool {
		have := &x.sets.At(code).value
		return have.Int() == v.Int() && have.Str() == v.Str()
	})
}

// add lists a row under its value, in a table of the given number of rows.
func (x *valueIndex) add(row uint32, v schema.Value, rows int) {
	if !x.enabled {
		return
	}
	if v.Type().IsArray() {
		for element := range v.Elements() {
			x.addOne(row, element, rows)
		}
	} else {
		x.addOne(row, v, rows)
	}
	if values := x.codes.Len(); values > fewValues && values*minRowsPerValue > rows && !x.permanent {
		*x = valueIndex{}
	}
}

func (x *valueIndex) addOne(row uint32, v schema.Value, rows int) {
	if v.IsNull() || len(v.Str()) > maxIndexedBytes {
		x.unlisted++
		return
	}
	code, found := x.find(v)
	if !found {
		code = x.newCode()
		x.sets.Set(code, Set{value: v.Clone()})
		x.codes.Insert(hashValue(v), code)
	}
	x.sets.Edit(code).add(x.epoch, row, rows)
}

func (x *valueIndex) newCode() uint32 {
	if n := len(x.freeCodes); n > 0 {
		code := x.freeCodes[n-1]
		x.freeCodes = x.freeCodes[:n-1]
		return code
	}
	x.nextCode++
	return x.nextCode - 1
}

func (x *valueIndex) remove(row uint32, v schema.Value) {
	switch {
	case !x.enabled:
	case v.Type().IsArray():
		for element := range v.Elements() {
			x.removeOne(row, element)
		}
	default:
		x.removeOne(row, v)
	}
}

func (x *valueIndex) removeOne(row uint32, v schema.Value) {
	if v.IsNull() || len(v.Str()) > maxIndexedBytes {
		x.unlisted--
		return
	}
	code, found := x.find(v)
	if !found {
		return // an array that repeats the element
	}
	set := x.sets.Edit(code)
	set.remove(x.epoch, row)
	if set.count == 0 {
		*set = Set{}
		x.codes.Delete(hashValue(v), code)
		x.freeCodes = append(x.freeCodes, code)
	}
}
