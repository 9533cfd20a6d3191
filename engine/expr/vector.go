package expr

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// vector is an operand: a value for each row, or one value for them all.
type vector struct {
	schema.Batch
	// mask turns a row's place into an index: all ones for a value a row, zero for a single value.
	mask int
	// months is empty, or has the calendar part of each interval.
	months []int32
	// decimals is empty, or has the exact form of each double.
	decimals []decimal
	// rows and places are room for a [selection].
	rows   []uint32
	places []int
	// paidRows is how many rows its memory was paid for.
	paidRows int
}

func (v *vector) load(t schema.Type, value schema.Value) {
	v.Reset(t, 1)
	v.mask = 0
	v.put(0, value)
}

func (v *vector) null(i int) bool { return v.IsNull(i & v.mask) }

func (v *vector) isTrue(i int) bool { return v.Ints[i&v.mask] != 0 && !v.null(i) }

func (v *vector) at(i int) schema.Value {
	i &= v.mask
	if len(v.months) != 0 && !v.IsNull(i) {
		return schema.NewInterval(v.months[i], v.Ints[i])
	}
	return v.Value(i)
}

// decimal returns number i, which is not NULL.
func (v *vector) decimal(i int) decimal {
	switch {
	case v.Type != schema.Float8:
		return decimal{small: v.Ints[i&v.mask]}
	case len(v.decimals) == 0:
		return inexact
	}
	return v.decimals[i&v.mask]
}

// float returns number i, which is an integer or a double.
func (v *vector) float(i int) float64 {
	if v.Type != schema.Float8 {
		return float64(v.Ints[i&v.mask])
	}
	return v.Floats[i&v.mask]
}

// put stores value i, which must not be NULL already.
func (v *vector) put(i int, value schema.Value) {
	v.Set(i, value)
	if value.Months() != 0 && len(v.months) == 0 {
		v.months = resize(v.months, len(v.Ints))
		clear(v.months)
	}
	if len(v.months) != 0 {
		v.months[i] = value.Months()
	}
}

// copyFrom stores value j of from, which has the same form, as value i.
func (v *vector) copyFrom(i int, from *vector, j int) {
	if len(v.decimals) != 0 {
		v.decimals[i] = from.decimal(j)
	}
	if v.Type == schema.Float8 && len(from.Nulls) == 0 {
		v.Floats[i] = from.Floats[j&from.mask]
		return
	}
	v.put(i, from.at(j))
}

// resetFor makes room for so many values of e, which are to be copied in.
func (v *vector) resetFor(e *Expr, n int) {
	v.Reset(e.typ, n)
	if e.hasDecimals() {
		v.decimals = resize(v.decimals, n)
	}
}

// inheritNulls makes v NULL wherever from is.
func (v *vector) inheritNulls(from *vector) {
	if len(from.Nulls) == 0 {
		return
	}
	for i := range v.Len() {
		if from.Nulls[i&from.mask] {
			v.SetNull(i)
		}
	}
}

// selection is the rows that a conditional has not decided yet, and their places in its result.
type selection struct {
	rows   []uint32
	places []int
}

func (s *selection) add(row uint32, place int) {
	s.rows = append(s.rows, row)
	s.places = append(s.places, place)
}

// emptied returns an empty selection in the same memory, to be refilled while s is read.
func (s *selection) emptied() selection { return selection{rows: s.rows[:0], places: s.places[:0]} }

// selectAll returns every row, in v's memory.
func (v *vector) selectAll(rows []uint32) selection {
	v.rows = append(v.rows[:0], rows...)
	v.places = resize(v.places, len(rows))
	for i := range v.places {
		v.places[i] = i
	}
	return selection{rows: v.rows, places: v.places}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
