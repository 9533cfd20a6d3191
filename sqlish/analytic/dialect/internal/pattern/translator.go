package pattern

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxRepeats = 255
	// maxTranslatedBytes is room for some 300 classes such as \w, each of which is written out.
	maxTranslatedBytes = 4 << 20

	// RE2 has no sign for the start or the end of a word. Characters that no text holds stand for them.
	wordStart = 0xd800
	wordEnd   = 0xd801
)

// preference says whether a part of a pattern takes its longest or its shortest match. The first part that has a
// preference gives it to the whole.
type preference uint8

const (
	indifferent preference = iota
	longest
	shortest
)

var (
	embeddedFlags = regexp.MustCompile(`^\(\?([a-z]+)\)`)
	// bound has groups for the least count, the comma and the greatest count.
	bound = regexp.MustCompile(`^\{(\d+)(,?)(\d*)\}`)
)

// translator rewrites one of PostgreSQL's regular expressions in RE2's syntax.
type translator struct {
	rest string
	out  []byte
	err  error
	// highest is the last character that a subject can hold.
	highest rune

	ignoresCase, isLiteral bool
	// stopsAtLines keeps a dot and [^…] from matching a newline, and anchorsLines lets ^ and $ match beside one.
	stopsAtLines, anchorsLines bool

	traits
}

func translate(text, flags string, highest rune) (*translator, error) {
	t := &translator{rest: text, highest: highest}
	t.setFlags(flags)
	switch {
	case t.isLiteral:
	case t.accept("***="):
		t.isLiteral = true
	default:
		t.accept("***:")
		if embedded := embeddedFlags.FindStringSubmatch(t.rest); embedded != nil && t.accept(embedded[0]) {
			t.setFlags(embedded[1])
		}
	}
	for t.isLiteral && t.rest != "" {
		t.character(t.next())
	}
	t.prefers = t.alternatives()
	if t.rest != "" {
		t.invalid("parentheses () not balanced")
	}
	return t, t.err
}

// fail keeps the first error, and ends the translation.
func (t *translator) fail(err error) {
	t.err, t.rest = cmp.Or(t.err, err), ""
}

func (t *translator) invalid(reason string) {
	t.fail(schema.Errorf(schema.InvalidRegexp, "invalid regular expression: %s", reason))
}

func (t *translator) refuse(what string) {
	t.fail(schema.Errorf(schema.Unsupported, "%s is not supported in a regular expression", what))
}

func (t *translator) accept(prefix string) bool {
	rest, found := strings.CutPrefix(t.rest, prefix)
	t.rest = rest
	return found
}

func (t *translator) next() rune {
	r, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return r
}

func (t *translator) write(text string) { t.out = append(t.out, text...) }

func (t *translator) setFlags(flags string) {
	for _, flag := range flags {
		switch flag {
		case 'i', 'c':
			t.ignoresCase = flag == 'i'
		case 'n', 'm', 'p', 'w', 's':
			t.stopsAtLines, t.anchorsLines = flag != 'w' && flag != 's', flag != 'p' && flag != 's'
		case 'q':
			t.isLiteral = true
		case 'g', 't':
		case 'b', 'e', 'x':
			t.refuse(`the option "` + string(flag) + `"`)
		default:
			t.fail(schema.Errorf(schema.InvalidArgument, `invalid regular expression option: "%c"`, flag))
		}
	}
}

func (t *translator) alternatives() preference {
	var prefers preference
	for t.rest != "" && t.rest[0] != ')' {
		switch {
		case len(t.out) > maxTranslatedBytes:
			t.fail(schema.Errorf(schema.LimitExceeded, "the regular expression has too many classes of characters"))
		case t.accept("|"):
			t.write("|")
			prefers = longest
		case t.constraint():
		default:
			prefers = cmp.Or(prefers, t.quantifier(t.atom()))
		}
	}
	return prefers
}

// constraint translates what matches a place and no character, if that is next.
func (t *translator) constraint() bool {
	switch {
	case t.anchorsLines && t.accept("^"):
		t.write(`(?m:^)`)
		t.looksBack = true
	case t.anchorsLines && t.accept("$"):
		t.write(`(?m:$)`)
	case t.accept("^"), t.accept(`\A`):
		t.write(`\A`)
		t.looksBack = true
	case t.accept("$"), t.accept(`\Z`):
		t.write(`\z`)
	case t.accept(`\y`):
		t.wordEdge(`\b`)
	case t.accept(`\Y`):
		t.wordEdge(`\B`)
	case t.accept(`\m`), t.accept("[[:<:]]"):
		t.wordSide(wordStart)
	case t.accept(`\M`), t.accept("[[:>:]]"):
		t.wordSide(wordEnd)
	default:
		return false
	}
	return true
}

func (t *translator) wordEdge(text string) {
	t.write(text)
	t.looksBack, t.hasWordEdge, t.beyondASCII = true, true, true
}

// wordSide writes an edge after the side, so that RE2 cannot merge the side into a class with its alternatives.
func (t *translator) wordSide(side rune) {
	t.out = appendRune(t.out, side)
	t.wordEdge(`\b`)
	t.hasWordSide = true
}

func (t *translator) atom() preference {
	switch r := t.next(); {
	case r == '(':
		return t.group()
	case r == '[':
		t.bracket()
	case r == '.' && t.stopsAtLines:
		t.write(`[^\n]`)
	case r == '.':
		t.write(`(?s:.)`)
	case r == '*', r == '+', r == '?', r == '{' && t.atDigit():
		t.invalid("quantifier operand invalid")
	case r != '\\':
		t.character(r)
	default:
		if r, class := t.escape(); class != nil {
			t.out = class.appendTo(t.out, t.highest)
		} else {
			t.character(r)
		}
	}
	return indifferent
}

func (t *translator) atDigit() bool { return t.rest != "" && isDigit(rune(t.rest[0])) }

func (t *translator) group() preference {
	switch {
	case t.accept("?:"):
		t.write("(?:")
	case t.accept("?="), t.accept("?!"), t.accept("?<="), t.accept("?<!"):
		t.refuse("lookahead or lookbehind")
	case t.accept("?#"):
		t.refuse("a comment")
	default:
		t.write("(")
	}
	prefers := t.alternatives()
	if !t.accept(")") {
		t.invalid("parentheses () not balanced")
	}
	t.write(")")
	return prefers
}

// quantifier translates the one that follows an atom, if any, and returns the preference of the two together.
func (t *translator) quantifier(prefers preference) preference {
	exact := false
	switch {
	case strings.IndexAny(t.rest[:min(len(t.rest), 1)], "*+?") == 0:
		t.write(string(t.next()))
	case len(t.rest) > 1 && t.rest[0] == '{' && isDigit(rune(t.rest[1])):
		parts := bound.FindStringSubmatch(t.rest)
		if parts == nil {
			t.invalid("braces {} not balanced")
			return prefers
		}
		t.accept(parts[0])
		least, _ := strconv.Atoi(parts[1]) // too many digits give the greatest number
		most, _ := strconv.Atoi(parts[3])
		if max(least, most) > maxRepeats {
			t.invalid("invalid repetition count(s)")
		}
		t.write("{" + strconv.Itoa(least) + parts[2])
		if parts[3] != "" {
			t.write(strconv.Itoa(most))
		}
		t.write("}")
		exact = parts[2] == ""
	default:
		return prefers
	}
	own := longest
	if t.accept("?") {
		t.write("?")
		own = shortest
	}
	if exact {
		return prefers
	}
	return own
}

func (t *translator) character(r rune) {
	if t.ignoresCase {
		t.out = t.single(r).appendTo(t.out, unicode.MaxRune)
	} else {
		t.out = appendRune(t.out, r)
	}
}

// single returns what one character of the pattern matches.
func (t *translator) single(r rune) set {
	lower, upper := unicode.ToLower(r), unicode.ToUpper(r)
	if !t.ignoresCase || lower == upper {
		return set{{r, r}}
	}
	return set{{lower, lower}, {upper, upper}}
}

var (
	escapedCharacters = map[rune]rune{'a': '\a', 'b': '\b', 'B': '\\', 'e': 0x1b, 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t', 'v': '\v'}
	escapedClasses    = map[rune]string{'d': "digit", 's': "space", 'w': "word"}
)

// escape reads what follows a backslash: a character, or else a class.
func (t *translator) escape() (rune, set) {
	const hexDigits, octalDigits = "0123456789abcdefABCDEF", "01234567"
	if t.rest == "" {
		t.invalid(`invalid escape \ sequence`)
	}
	switch r := t.next(); {
	case r > unicode.MaxASCII || !IsAlphanumeric(r):
		return r, nil
	case escapedCharacters[r] != 0:
		return escapedCharacters[r], nil
	case escapedClasses[r] != "":
		return 0, t.class(escapedClasses[r])
	case escapedClasses[unicode.ToLower(r)] != "":
		return 0, t.class(escapedClasses[unicode.ToLower(r)]).complement()
	case r == 'c' && t.rest != "":
		return t.next() & 0x1f, nil
	case r == 'u':
		return t.code(hexDigits, 16, 4, 4), nil
	case r == 'U':
		return t.code(hexDigits, 16, 8, 8), nil
	case r == 'x':
		return t.code(hexDigits, 16, 1, maxRepeats), nil
	case r == '0':
		return t.code(octalDigits, 8, 0, 2), nil
	case isDigit(r):
		t.refuse("a back reference")
	default:
		t.invalid(`invalid escape \ sequence`)
	}
	return 0, nil
}

// code reads the number of a character, of least to most digits.
func (t *translator) code(digits string, base, least, most int) rune {
	head := t.rest[:min(len(t.rest), most)]
	length := len(head) - len(strings.TrimLeft(head, digits))
	t.rest = t.rest[length:]
	n, _ := strconv.ParseInt(head[:length], base, 32) // none give zero, and too many the greatest number
	if length < least {
		t.invalid(`invalid escape \ sequence`)
	} else if !utf8.ValidRune(rune(n)) {
		t.refuse("a code that is no character")
	}
	return rune(n)
}

func (t *translator) class(name string) set {
	if t.ignoresCase && (name == "upper" || name == "lower") {
		name = "alpha"
	}
	if classes[name] == nil {
		t.invalid("invalid character class")
		return set{}
	}
	class := classes[name]()
	t.beyondASCII = t.beyondASCII || class[len(class)-1].last > unicode.MaxASCII
	return class
}

// bracket translates what follows a [.
func (t *translator) bracket() {
	negated := t.accept("^")
	var members set
	for first := true; first || !t.accept("]"); first = false {
		if t.rest == "" {
			t.invalid("brackets [] not balanced")
			return
		}
		if len(members) > maxTranslatedBytes/len(`\x{10000}-\x{10000}`) {
			t.fail(schema.Errorf(schema.LimitExceeded, "the regular expression has too many classes of characters"))
		}
		members = append(members, t.bracketRange()...)
	}
	if negated && t.stopsAtLines {
		members = append(members, span{'\n', '\n'})
	}
	members = members.complement()
	if !negated {
		members = members.complement()
	}
	t.out = members.appendTo(t.out, t.highest)
}

func (t *translator) bracketRange() set {
	first, class := t.bracketMember()
	if strings.HasPrefix(t.rest, "-]") || !t.accept("-") {
		if class == nil {
			return t.single(first)
		}
		return class
	}
	last, lastClass := t.bracketMember()
	switch {
	case class != nil || lastClass != nil || last < first || strings.HasPrefix(t.rest, "-") && !strings.HasPrefix(t.rest, "-]"):
		t.invalid("invalid character range")
		return nil
	case t.ignoresCase:
		return span{first, last}.inBothCases()
	default:
		return set{{first, last}}
	}
}

func (t *translator) bracketMember() (rune, set) {
	switch {
	case t.accept("[:"):
		name, rest, closed := strings.Cut(t.rest, ":]")
		if t.rest = rest; !closed {
			t.invalid("brackets [] not balanced")
		}
		return 0, t.class(name)
	case t.accept("[."), t.accept("[="):
		t.refuse("a collating element")
	case t.accept(`\`):
		return t.escape()
	}
	return t.next(), nil
}
