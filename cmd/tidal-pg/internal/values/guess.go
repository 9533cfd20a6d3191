package values

import "github.com/tidal-pg/tidal-pg/engine/schema"

const (
	// A column keeps its type if at most one value in this many does not fit.
	valuesPerStray = 20
	// A shorter list of numbers is a vector only if its name says so.
	minDimensions = 8
	maxDimensions = 4096
)

// Hints are what a column's name suggests.
type Hints struct {
	Identifier, Time, Vector bool
	// Code is for labels that may look like numbers, and Quantity for numbers that may look like versions.
	Code, Quantity bool
}

// Guess is the type for a new column.
type Guess struct {
	Type       schema.Type
	Dimensions int
	// Stray is the first of the values that do not fit a column of mostly numbers or times. If they are many, Type is text.
	Stray Example
	// Code is a value that keeps a column of numbers as text, since as a number it would change.
	Code Example
}

// Guess chooses the narrowest type that keeps every value, but for a few strays.
func (s *Survey) Guess(hints Hints, mark Mark, order Order) Guess {
	numbers, dates := s.numbers[mark], s.dates[min(order, YearFirst)]
	switch all := s.Values; {
	case all == 0:
		return Guess{Type: schema.Text}
	case s.uuids == all:
		return Guess{Type: schema.UUID}
	case s.booleans == all && !hints.Identifier:
		return Guess{Type: schema.Bool}
	case s.vectors == all && s.dimensions <= maxDimensions && (hints.Vector || s.dimensions >= minDimensions && s.lists == 0):
		return Guess{Type: schema.Vector, Dimensions: s.dimensions}
	case s.lists == all:
		return Guess{Type: schema.TextArray}
	case hints.Identifier && s.innerIDs == all:
		return Guess{Type: schema.Text}
	case s.Structures == all:
		return Guess{Type: schema.JSONB}
	case hints.Code:
		return Guess{Type: schema.Text}
	case hints.Time && (s.Serials() || s.counted > 0 && s.counted+dates.fits == all):
		return Guess{Type: schema.Timestamptz}
	case 2*dates.fits >= all && !hints.Identifier && s.clocks == 0:
		return s.mostly(schema.Date, dates)
	case 2*dates.fits >= all && !hints.Identifier:
		return s.mostly(schema.Timestamptz, dates)
	case 2*numbers.fits >= all && s.lettered.Line > 0:
		return Guess{Type: schema.Text, Code: s.lettered}
	case 2*numbers.fits >= all && s.spellings.clash.Line > 0 && mark == Point && !hints.Quantity:
		return Guess{Type: schema.Text, Code: s.spellings.clash}
	case s.codes > 0 || 2*numbers.fits < all || hints.Identifier && (s.quoted > 0 || s.wholes[mark].fits < numbers.fits):
		return Guess{Type: schema.Text}
	case s.wholes[mark].fits == numbers.fits && (s.fractions == 0 || hints.Identifier):
		return s.mostly(schema.Int8, numbers)
	default:
		return s.mostly(schema.Float8, numbers)
	}
}

func (s *Survey) mostly(t schema.Type, values tally) Guess {
	if strays := s.Values - values.fits; strays >= values.fits || strays > max(1, s.Values/valuesPerStray) {
		t = schema.Text
	}
	return Guess{Type: t, Stray: values.stray}
}
