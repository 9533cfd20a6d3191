package schema

import "math"

// scanner consumes text from the front.
type scanner struct{ rest string }

func (s *scanner) done() bool { return s.rest == "" }

// peek returns the next byte, or zero at the end.
func (s *scanner) peek() byte {
	if s.rest == "" {
		return 0
	}
	return s.rest[0]
}

func (s *scanner) take(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	return taken
}

// accept consumes c if it is next.
func (s *scanner) accept(c byte) bool {
	if s.rest == "" || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// span consumes the longest run of bytes that belong.
func (s *scanner) span(belongs func(byte) bool) string {
	n := 0
	for n < len(s.rest) && belongs(s.rest[n]) {
		n++
	}
	return s.take(n)
}

func (s *scanner) skipSpace() bool { return s.span(isSpace) != "" }

// sign consumes a + or -, and returns 1, -1, or zero for neither.
func (s *scanner) sign() int64 {
	switch {
	case s.accept('-'):
		return -1
	case s.accept('+'):
		return 1
	}
	return 0
}

// number consumes digits and returns their value, or -1 if that is past int64, and how many there were.
func (s *scanner) number() (n int64, digits int) {
	for ; digits < len(s.rest) && isDigit(s.rest[digits]); digits++ {
		digit := int64(s.rest[digits] - '0')
		if uint64(n) >= math.MaxInt64/10 && (n != math.MaxInt64/10 || digit > math.MaxInt64%10) {
			n = -1
			continue
		}
		n = n*10 + digit
	}
	s.rest = s.rest[digits:]
	return n, digits
}

// fraction consumes a decimal point and its digits, if there is one, and returns their value from 0 to 1.
func (s *scanner) fraction() float64 {
	const significantDigits = 18
	if !s.accept('.') {
		return 0
	}
	digits := s.span(isDigit)
	head := scanner{digits[:min(len(digits), significantDigits)]}
	n, count := head.number()
	return float64(n) / math.Pow10(count)
}
