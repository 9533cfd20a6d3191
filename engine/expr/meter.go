package expr

import (
	"slices"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Meter holds a statement to its memory and its time. The zero Meter sets no bounds.
type Meter struct {
	// Account pays for the memory that the statement needs.
	Account *memory.Account
	// Pacer ends the statement once it is cancelled or late.
	Pacer Pacer
}

// Pacer lets the caller interrupt slow work: an error from Pause ends it.
type Pacer interface {
	Pause() error
}

// Spend comes before each step of a loop whose length a client chooses, with the bytes that the step will allocate.
func (m Meter) Spend(bytes int) error {
	if err := m.Account.TakePaced(bytes, m.Pacer); err != nil || m.Pacer == nil {
		return err
	}
	return m.Pacer.Pause()
}

// SpendOnParsing comes before a value of type t is read from so many bytes.
func (m Meter) SpendOnParsing(t schema.Type, bytes int) error {
	switch element := t.Element(); {
	case t.IsText() || t.Form() != schema.StringForm:
		return nil
	case element.IsText() || element.IsInteger():
		return m.Spend(bytes * textGrowth)
	}
	return m.Spend(bytes * conversionGrowth)
}

// SpendOnPrinting comes before values are written out for a client.
func (m Meter) SpendOnPrinting(values []schema.Value) error {
	bytes := 0
	for i := range values {
		if n := len(values[i].Str()); n <= shortTextBytes || values[i].Type().IsText() || values[i].Type() == schema.JSONB {
			bytes += n
		} else {
			bytes += n * conversionGrowth
		}
	}
	if bytes < longOperandBytes {
		return nil
	}
	return m.Account.Take(bytes * textGrowth) // for escapes, and for a buffer that grows
}

// Grow is [slices.Grow] for a slice whose length a client chooses. It pays for the new array, if one is needed.
func Grow[T any](m Meter, s []T, more int) ([]T, error) {
	if more <= cap(s)-len(s) {
		return s, nil
	}
	var element T
	if err := m.Spend(max(len(s)+more, cap(s)+cap(s)/4) * int(unsafe.Sizeof(element))); err != nil {
		return s, err
	}
	return slices.Grow(s, more), nil
}
