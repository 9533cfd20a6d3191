package schema

import (
	"errors"
	"math"
	"testing"
)

func TestStoredValuesReadBackAndCutOnesFail(t *testing.T) {
	for _, v := range []Value{Null(Text), NewInt(Int8, math.MinInt64), NewFloat(Float8, -0.5), NewText("é"), NewText("")} {
		stored := AppendValue(nil, v)
		d := NewDecoder(stored)
		if got := d.Value(v.Type()); got != v || d.More() || d.Err() != nil {
			t.Errorf("%v reads back as %v, %v", v, got, d.Err())
		}
		for size := range stored {
			d = NewDecoder(stored[:size])
			if d.Value(v.Type()); !errors.Is(d.Err(), ErrMalformed) {
				t.Errorf("%d bytes of %v were accepted", size, v)
			}
		}
	}
}
