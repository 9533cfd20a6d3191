package pattern

import (
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// thread is one way in which the program may yet match.
type thread struct {
	pc    uint32
	start int
	// groups holds the positions of the groups so far. Threads share it, and copy it to change it.
	groups []int
}

// machine runs all the threads of a program side by side, a character at a time, so its time is linear in the subject.
// It has what package regexp lacks: a search from the middle of a text, words of any script, the shortest match, and a count of its steps.
type machine struct {
	program   *syntax.Prog
	shortest  bool
	stepsLeft int
	// The threads that wait for this character and for the next. Those that are preferred come first.
	waiting, next []thread
	// visited holds, for each instruction, the last round in which a thread reached it.
	visited []int
	round   int
	// before and after are the characters beside the place that the threads have reached, or -1.
	before, after rune
	place         int
}

// find returns the positions of the first match that starts at or after from, and of its groups, or nil.
func (m *machine) find(s string, from, groups int) []int {
	unset := slices.Repeat([]int{-1}, 2*(groups+1))
	var best []int
	m.before, m.after = -1, -1
	if from > 0 {
		m.after, _ = utf8.DecodeLastRuneInString(s[:from])
	}
	m.next = m.next[:0]
	m.moveTo(s, from)
	for m.stepsLeft >= 0 {
		if best == nil {
			m.add(thread{pc: uint32(m.program.Start), start: m.place, groups: unset})
		}
		m.waiting, m.next = m.next, m.waiting[:0]
		place, r := m.place, m.after
		if r >= 0 {
			m.moveTo(s, place+utf8.RuneLen(r))
		}
		for _, t := range m.waiting {
			switch instruction := &m.program.Inst[t.pc]; {
			case best != nil && (t.start > best[0] || t.start == best[0] && m.shortest):
			case instruction.Op == syntax.InstMatch:
				best = append(append(best[:0], t.start, place), t.groups[2:]...)
			case r >= 0 && instruction.MatchRune(r):
				t.pc = instruction.Out
				m.add(t)
			}
		}
		if r < 0 || best != nil && len(m.next) == 0 {
			return best
		}
	}
	return nil
}

func (m *machine) moveTo(s string, place int) {
	m.round++
	m.before, m.after, m.place = m.after, -1, place
	if place < len(s) {
		m.after, _ = utf8.DecodeRuneInString(s[place:])
	}
}

// add follows a thread up to each instruction that reads a character or matches.
func (m *machine) add(t thread) {
	for m.visited[t.pc] != m.round {
		m.visited[t.pc] = m.round
		m.stepsLeft--
		instruction := &m.program.Inst[t.pc]
		next := instruction.Out
		switch op := instruction.Op; {
		case op == syntax.InstAlt || op == syntax.InstAltMatch:
			m.add(thread{pc: next, start: t.start, groups: t.groups})
			next = instruction.Arg
		case op == syntax.InstCapture:
			m.stepsLeft -= len(t.groups) / 2
			t.groups = slices.Clone(t.groups)
			t.groups[instruction.Arg] = m.place
		case op == syntax.InstEmptyWidth:
			if !m.holds(syntax.EmptyOp(instruction.Arg)) {
				return
			}
		case op == syntax.InstRune1 && (instruction.Rune[0] == wordStart || instruction.Rune[0] == wordEnd):
			if isWord(m.after) != (instruction.Rune[0] == wordStart) {
				return
			}
		case op == syntax.InstFail:
			return
		case op != syntax.InstNop:
			m.next = append(m.next, t)
			return
		}
		t.pc = next
	}
}

func (m *machine) holds(condition syntax.EmptyOp) bool {
	if condition == syntax.EmptyWordBoundary || condition == syntax.EmptyNoWordBoundary {
		return isWord(m.before) != isWord(m.after) == (condition == syntax.EmptyWordBoundary)
	}
	return syntax.EmptyOpContext(m.before, m.after)&condition != 0
}
