package pattern

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// span is the characters from one to another, both included.
type span struct{ first, last rune }

// set is a set of characters. Its spans may overlap, in any order.
type set []span

// classes holds the classes of characters as the C library has them in the locale C.utf8, but for the few that
// PostgreSQL fixes itself.
var classes = map[string]func() set{
	"alpha":  setOf(isAlpha),
	"alnum":  setOf(IsAlphanumeric),
	"word":   setOf(isWord),
	"digit":  func() set { return set{{'0', '9'}} },
	"xdigit": func() set { return set{{'0', '9'}, {'A', 'F'}, {'a', 'f'}} },
	"ascii":  func() set { return set{{0, unicode.MaxASCII}} },
	"blank":  func() set { return set{{'\t', '\t'}, {' ', ' '}} },
	"cntrl":  func() set { return set{{0, 0x1f}, {0x7f, 0x9f}} },
	"space":  setOf(isSpace),
	"upper": setOf(func(r rune) bool {
		return unicode.ToLower(r) != r || unicode.In(r, unicode.Lu, unicode.Other_Uppercase)
	}),
	"lower": setOf(func(r rune) bool {
		return unicode.ToUpper(r) != r || unicode.In(r, unicode.Ll, unicode.Other_Lowercase)
	}),
	"print": setOf(isPrinted),
	"graph": setOf(func(r rune) bool { return isPrinted(r) && !isSpace(r) }),
	"punct": setOf(func(r rune) bool { return isPrinted(r) && !isSpace(r) && !IsAlphanumeric(r) }),
}

// IsAlphanumeric reports whether r is a letter or a digit, of any script.
func IsAlphanumeric(r rune) bool {
	if r <= unicode.MaxASCII {
		return isDigit(r) || r|0x20 >= 'a' && r|0x20 <= 'z'
	}
	return unicode.In(r, unicode.L, unicode.Nl, unicode.Nd, unicode.Other_Alphabetic)
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }
func isAlpha(r rune) bool { return IsAlphanumeric(r) && !isDigit(r) }
func isWord(r rune) bool  { return r == '_' || IsAlphanumeric(r) }

// isSpace leaves out the spaces that do not break a line, and NEL.
func isSpace(r rune) bool {
	return unicode.IsSpace(r) && !strings.ContainsRune("\u0085\u00a0\u2007\u202f", r)
}

func isPrinted(r rune) bool { return unicode.IsGraphic(r) || unicode.In(r, unicode.Cf, unicode.Co) }

func setOf(has func(rune) bool) func() set {
	return sync.OnceValue(func() set {
		var s set
		for r := range rune(unicode.MaxRune + 1) {
			switch last := len(s) - 1; {
			case !has(r):
			case last >= 0 && s[last].last == r-1:
				s[last].last = r
			default:
				s = append(s, span{r, r})
			}
		}
		return slices.Clip(s)
	})
}

// inBothCases returns the span with the upper and the lower case of each of its characters.
func (s span) inBothCases() set {
	both := set{s}
	for _, cased := range unicode.CaseRanges {
		for r := max(s.first, rune(cased.Lo)); r <= min(s.last, rune(cased.Hi)); r++ {
			for _, other := range []rune{unicode.ToLower(r), unicode.ToUpper(r)} {
				if other < s.first || other > s.last {
					both = append(both, span{other, other})
				}
			}
		}
	}
	return both
}

// complement returns the other characters, in ascending spans that do not overlap.
func (s set) complement() set {
	var rest set
	next := rune(0)
	for _, each := range slices.SortedFunc(slices.Values(s), func(a, b span) int { return cmp.Compare(a.first, b.first) }) {
		if each.first > next {
			rest = append(rest, span{next, each.first - 1})
		}
		next = max(next, each.last+1)
	}
	if next <= unicode.MaxRune {
		rest = append(rest, span{next, unicode.MaxRune})
	}
	return rest
}

// appendTo writes the characters up to highest in RE2's syntax.
func (s set) appendTo(out []byte, highest rune) []byte {
	out = append(out, '[')
	start := len(out)
	for _, each := range s {
		if each.first <= highest {
			out = appendRune(append(appendRune(out, each.first), '-'), min(each.last, highest))
		}
	}
	if len(out) == start {
		out = append(out, `^\x00-\x{10ffff}`...)
	}
	return append(out, ']')
}

func appendRune(out []byte, r rune) []byte {
	return append(strconv.AppendInt(append(out, `\x{`...), int64(r), 16), '}')
}
