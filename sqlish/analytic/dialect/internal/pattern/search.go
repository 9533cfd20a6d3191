package pattern

import (
	"iter"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A step is one instruction of a pattern at one place in a subject. Nothing can interrupt a search, so it has only so many.
const (
	spareSteps   = 1 << 24
	stepsPerByte = 32
	// uncountedSteps is the most that package regexp, which does not count them, may be left to take.
	uncountedSteps = 1 << 22
)

// Search looks for a pattern in one subject.
type Search struct {
	*Pattern
	subject   string
	uncounted int
	machine   *machine
}

// In begins a search.
func (p *Pattern) In(subject string) *Search { return &Search{Pattern: p, subject: subject} }

// Err is not nil if the search ran out of steps, and so may have missed matches.
func (s *Search) Err() error {
	if s.machine == nil || s.machine.stepsLeft >= 0 {
		return nil
	}
	return schema.Errorf(schema.LimitExceeded, "the regular expression takes too many steps on a text of %d bytes", len(s.subject)).
		WithHint("Use a pattern with fewer repetitions and alternatives, or a shorter text.")
}

// Found reports whether any part of the subject matches.
func (s *Search) Found() bool {
	if !s.hasWordEdge && s.isShort(0) {
		return s.RE2.MatchString(s.subject)
	}
	return s.simulate(0) != nil
}

// Matches gives the positions of each match that starts at or after a byte, and of its groups. Unlike in package regexp,
// an empty match may directly follow another.
func (s *Search) Matches(from int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for next := from; next <= len(s.subject); {
			match := s.find(next)
			if match == nil || !yield(match) {
				return
			}
			next = match[1]
			if match[0] == match[1] {
				_, size := utf8.DecodeRuneInString(s.subject[next:])
				next += max(size, 1)
			}
		}
	}
}

// isShort reports whether the worst that a search from some byte could take may go uncounted.
func (s *Search) isShort(from int) bool {
	s.uncounted += len(s.program.Inst) * (len(s.subject) - from + 1)
	return s.uncounted <= uncountedSteps
}

// find uses package regexp, which is faster, when that gives the same answer.
func (s *Search) find(from int) []int {
	if s.hasWordEdge || s.prefers == shortest || s.looksBack && from > 0 || !s.isShort(from) {
		return s.simulate(from)
	}
	match := s.RE2.FindStringSubmatchIndex(s.subject[from:])
	for i, position := range match {
		if position >= 0 {
			match[i] += from
		}
	}
	return match
}

func (s *Search) simulate(from int) []int {
	if s.machine == nil {
		s.machine = &machine{
			program: s.program, shortest: s.prefers == shortest, visited: make([]int, len(s.program.Inst)),
			stepsLeft: spareSteps + stepsPerByte*len(s.subject),
		}
	}
	return s.machine.find(s.subject, from, s.RE2.NumSubexp())
}
