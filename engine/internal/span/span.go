// Package span is arithmetic on ranges of numbers. Given what the operands of an operation may be, it says what the
// result may be when a sort key computes it: in floating point, and NULL wherever it fails.
//
// A result may be wider than need be, never narrower. Addition, subtraction, multiplication and division round
// monotonically, so their results need no margin; and operands that are single numbers give a single number. That
// matters, because rows whose bound is exact can be told apart by the next sort key. Any goroutine may call the package.
package span

import "math"

// Span is the values that something may have: the finite numbers from Low to High, and NULL if Null is set. It has no
// numbers if Low is above High.
type Span struct {
	Low, High float64
	Null      bool
}

const most = math.MaxFloat64

var (
	// Nothing has no value, not even NULL.
	Nothing = Span{Low: most, High: -most}
	// Null is only that.
	Null = Span{Low: most, High: -most, Null: true}
	// Anything is every value.
	Anything = Span{Low: -most, High: most, Null: true}
)

// Of returns a single number, or Null for one that is not finite.
func Of(x float64) Span {
	if math.Abs(x) <= most {
		return Span{Low: x, High: x}
	}
	return Null
}

// Empty reports whether it has no numbers.
func (s Span) Empty() bool { return s.Low > s.High }

// Single reports whether it has one number.
func (s Span) Single() bool { return s.Low == s.High }

func (s Span) hasZero() bool { return s.Low <= 0 && s.High >= 0 }

// Or returns the values of either.
func (s Span) Or(other Span) Span {
	if other.Low < s.Low {
		s.Low = other.Low
	}
	if other.High > s.High {
		s.High = other.High
	}
	s.Null = s.Null || other.Null
	return s
}

// Between returns the span of some results, in any order. Those that overflow are NULL.
func Between(results ...float64) Span {
	s := Nothing
	for _, x := range results {
		switch {
		case x != x:
			return Anything
		case math.Abs(x) > most:
			x, s.Null = math.Copysign(most, x), true
		}
		s = s.Or(Span{Low: x, High: x})
	}
	return s
}

// Widened has a margin for a function that is monotonic only to within rounding. It never changes sign.
func (s Span) Widened() Span {
	const relative, absolute = 1e-11, 1e-300
	if s.Empty() {
		return s
	}
	wide := Between(s.Low-math.Abs(s.Low)*relative-absolute, s.High+math.Abs(s.High)*relative+absolute)
	if s.Low >= 0 {
		wide.Low = max(wide.Low, 0)
	}
	if s.High <= 0 {
		wide.High = min(wide.High, 0)
	}
	wide.Null = wide.Null || s.Null
	return wide
}

// from returns the numbers from least up. The others are an operation's errors.
func (s Span) from(least float64) Span {
	if s.Low < least {
		s.Low, s.Null = least, true
	}
	return s
}

// Rule gives the span of an operation f for operands that are not empty. Their own NULLs are the caller's to add.
type Rule func(f func(x, y float64) float64, x, y Span) Span

// Corners is for an operation that only rises or only falls in each operand, whatever the other is.
func Corners(f func(x, y float64) float64, x, y Span) Span {
	switch {
	case y.Single():
		return Between(f(x.Low, y.Low), f(x.High, y.Low))
	case x.Single():
		return Between(f(x.Low, y.Low), f(x.Low, y.High))
	default:
		return Between(f(x.Low, y.Low), f(x.High, y.Low), f(x.Low, y.High), f(x.High, y.High))
	}
}

// Smooth is [Corners] for a function with rounding errors of its own.
func Smooth(f func(x, y float64) float64, x, y Span) Span { return Corners(f, x, y).Widened() }

// Root is [Corners] for a function of numbers that are not negative.
func Root(f func(x, y float64) float64, x, y Span) Span { return within(f, x, y, 0) }

// Logarithm is [Smooth] for a function of positive numbers.
func Logarithm(f func(x, y float64) float64, x, y Span) Span {
	const snapping = 1e-11 // a logarithm that is nearly whole may be made so
	s := within(f, x, y, math.SmallestNonzeroFloat64)
	if !s.Empty() {
		s.Low, s.High = s.Low-snapping, s.High+snapping
	}
	return s.Widened()
}

func within(f func(x, y float64) float64, x, y Span, least float64) Span {
	x.Null = false
	x = x.from(least)
	if x.Empty() {
		return Null
	}
	s := Corners(f, x, y)
	s.Null = s.Null || x.Null
	return s
}

// LogarithmToBase is for the logarithm of y to the base x.
func LogarithmToBase(f func(x, y float64) float64, x, y Span) Span {
	if x.Low <= 0 || x.Low <= 1 && x.High >= 1 {
		return Anything
	}
	return Logarithm(func(y, x float64) float64 { return f(x, y) }, y, x)
}

// Absolute is for the absolute value.
func Absolute(f func(x, y float64) float64, x, y Span) Span {
	s := Corners(f, x, y)
	if x.hasZero() {
		s.Low = 0
	}
	return s
}

// Rounding is for rounding x to y places.
func Rounding(f func(x, y float64) float64, x, y Span) Span {
	if !y.Single() {
		return Anything
	}
	// Only a number with more digits than a float has is left as it is, and can then be out of step with its neighbours.
	const exactBelow = 1 << 50
	if max(-x.Low, x.High)*math.Pow(10, y.Low) < exactBelow {
		return Corners(f, x, y)
	}
	return Smooth(f, x, y)
}

// Quotient is for x / y. least is the smallest size that y can have without being zero.
func Quotient(x, y Span, least float64) Span {
	divide := func(x, y float64) float64 { return x / y }
	if !y.hasZero() {
		return Corners(divide, x, y)
	}
	s := Null
	if y.High > 0 {
		s = s.Or(Corners(divide, x, Span{Low: least, High: y.High}))
	}
	if y.Low < 0 {
		s = s.Or(Corners(divide, x, Span{Low: y.Low, High: -least}))
	}
	return s
}

// Remainder is for x % y, which has the sign of x and is no larger than either.
func Remainder(f func(x, y float64) float64, x, y Span) Span {
	size := max(-y.Low, y.High)
	if y.Single() && x.Low >= 0 && x.High-x.Low < size/2 {
		if s := (Span{Low: f(x.Low, size), High: f(x.High, size)}); !s.Empty() { // it does not wrap around
			return s
		}
	}
	return Span{Low: max(min(x.Low, 0), -size), High: min(max(x.High, 0), size), Null: y.hasZero()}
}

// Power is for x to the power of y.
func Power(f func(x, y float64) float64, x, y Span) Span {
	switch {
	case x.Low >= 0:
		x.Low, x.High = math.Abs(x.Low), math.Abs(x.High) // a negative zero would turn an infinity around
		return Smooth(f, x, y)
	case !y.Single():
		return Anything
	case y.Low != math.Floor(y.Low):
		return Root(f, x, y).Widened()
	case x.High < 0:
		return Smooth(f, x, y)
	case y.Low < 0:
		return Anything
	default:
		return Corners(f, x, y).Or(Of(f(0, y.Low))).Widened()
	}
}

// Saturation is for x / (x + y).
func Saturation(f func(x, y float64) float64, x, y Span) Span {
	if sum := Between(x.Low+y.Low, x.High+y.High); sum.hasZero() || sum.Null {
		return Anything
	}
	if x.Single() && x.Low == 0 {
		return Of(0)
	}
	return Smooth(f, x, y)
}
