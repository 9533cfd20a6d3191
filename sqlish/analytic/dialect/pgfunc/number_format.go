package pgfunc

import (
	"math/big"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const maxNumberPatternBytes = 1000

// numberKeywords are the fields of to_char's patterns for numbers. One that starts another comes after it.
var numberKeywords = strings.Fields("9 0 . , FM MI PR TH PL SG SP RN EEEE D G L S V B C")

// numberPattern is a parsed pattern. Its tokens are keywords, or literal text after a quote mark.
type numberPattern struct {
	tokens        []string
	whole, places int
	// zerosFrom is the first digit that is shown even if it is a leading zero, or -1, and zerosTo is one past the last
	// that is shown even if it is a trailing one.
	zerosFrom, zerosTo int
	trimmed, hasPoint  bool
	// sign is the keyword that shows the sign, if any, and signAt is how many digits come before it.
	sign           string
	signAt         int
	signAfterPoint bool
}

func parseNumberPattern(pattern string) (*numberPattern, error) {
	if len(pattern) > maxNumberPatternBytes {
		return nil, errTooLong
	}
	p := &numberPattern{zerosFrom: -1}
	for pattern != "" {
		var token string
		token, pattern = nextNumberToken(pattern)
		conflict := false
		switch token {
		case "9", "0":
			conflict = p.sign == "PR"
			p.addDigit(token == "0")
		case ".", "D":
			conflict, p.hasPoint = p.hasPoint, true
		case "FM":
			p.trimmed = true
		case "S", "MI", "SG", "PR":
			conflict = p.sign != "" && (token == "S" || token == "PR" || p.sign == "S")
			p.sign, p.signAt, p.signAfterPoint = token, p.whole, p.hasPoint
		case "TH", "PL", "RN", "EEEE", "SP", "V", "B", "C":
			return nil, schema.Errorf(schema.Unsupported, `the field "%s" is not supported in to_char of a number`, token)
		}
		if conflict {
			return nil, schema.Errorf(schema.Syntax, `"%s" conflicts with an earlier field of the pattern`, token)
		}
		p.tokens = append(p.tokens, token)
	}
	return p, nil
}

func nextNumberToken(pattern string) (token, rest string) {
	for _, keyword := range numberKeywords {
		if len(pattern) >= len(keyword) && spells(pattern[:len(keyword)], keyword) {
			return keyword, pattern[len(keyword):]
		}
	}
	text, rest := literalText(pattern)
	return "'" + text, rest
}

func (p *numberPattern) addDigit(zero bool) {
	if zero && p.zerosFrom < 0 && !p.hasPoint {
		p.zerosFrom = p.whole
	}
	if p.hasPoint {
		p.places++
	} else {
		p.whole++
	}
	if zero {
		p.zerosTo = p.whole + p.places
	}
}

// Places returns how many decimal places a pattern shows.
func Places(pattern string) int {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return 0
	}
	return p.places
}

// FormatNumber is to_char of a number, which is rounded half away from zero.
func FormatNumber(number *big.Rat, pattern string) (string, error) {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return "", err
	}
	text := number.FloatString(p.places)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	return p.format(text), nil
}

// FormatFloat is to_char of a real or a double. It is rounded from its binary value, shows only the digits that are
// certain, and keeps its sign when it rounds to zero.
func FormatFloat(v schema.Value, pattern string) (string, error) {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return "", err
	}
	certain := 15
	if v.Type() == schema.Float4 {
		certain = 6
	}
	whole := strings.TrimPrefix(strconv.FormatFloat(v.Float(), 'f', 0, 64), "-")
	if !isDigit(whole[0]) {
		return p.format(v.String()), nil
	}
	p.places = max(min(p.places, certain-len(whole)), 0)
	return p.format(strconv.FormatFloat(v.Float(), 'f', p.places, 64)), nil
}

func (p *numberPattern) format(number string) string {
	w := numberWriter{numberPattern: p, last: -1}
	w.digits, w.negative = strings.CutPrefix(number, "-")
	whole, _, _ := strings.Cut(w.digits, ".")
	if w.padding = max(p.whole-len(whole), 0); len(whole) > p.whole {
		w.digits = strings.Repeat("#", p.whole) + "." + strings.Repeat("#", p.places)
	}
	w.signed = p.sign == "MI" || p.sign == "SG" || p.trimmed && !w.negative && p.sign != "S"
	if p.trimmed && p.hasPoint && strings.Contains(w.digits, ".") {
		w.last = max(len(strings.TrimRight(w.digits, "0"))-1, min(p.zerosTo-w.padding, len(w.digits)-1))
	}
	for _, token := range p.tokens {
		w.write(token)
	}
	// As in PostgreSQL, a point that has no digit to show ends the text.
	text, _, _ := strings.Cut(w.out.String(), "\x00")
	return text
}

// numberWriter follows PostgreSQL in each corner, since reports line up by them.
type numberWriter struct {
	*numberPattern
	out      strings.Builder
	digits   string // with their point
	negative bool
	// padding is how many places of the pattern come before the digits. last is the last of the digits that FM keeps, or -1.
	padding, last int
	// place counts the pattern's digits and point so far, and next is the first of the digits not yet passed.
	place, next int
	// signed is set once the sign before the number needs no writing, and afterDigit while the last place showed a digit.
	signed, afterDigit bool
}

func (w *numberWriter) write(token string) {
	switch token {
	case "9", "0", ".", "D":
		w.leadingSign()
		w.digit(token == "0")
		w.trailingSign()
		w.place++
	case ",", "G":
		w.either(w.afterDigit, ",", w.blank())
	case "L":
		w.out.WriteByte(' ')
	case "MI":
		w.either(w.negative, "-", w.blank())
	case "SG":
		w.either(w.negative, "-", "+")
	case "S", "PR", "FM":
	default:
		w.out.WriteString(token[1:])
	}
}

// atLoneZero reports whether the next digit is the zero before a point, which is not shown.
func (w *numberWriter) atLoneZero() bool {
	return w.zerosFrom < 0 && w.next == 0 && w.digits[0] == '0' && w.places != 0
}

func (w *numberWriter) endsAtPoint() bool { return w.last >= 0 && w.digits[w.last] == '.' }

func (w *numberWriter) signIsLast() bool {
	return w.sign == "S" && (w.signAfterPoint || w.signAt == w.whole)
}

func (w *numberWriter) leadingSign() {
	if w.signed || w.signIsLast() || w.place < w.padding && w.place != w.zerosFrom || w.atLoneZero() && !w.endsAtPoint() {
		return
	}
	switch w.sign {
	case "S":
		w.either(w.negative, "-", "+")
	case "PR":
		w.either(w.negative, "<", " ")
	default:
		w.either(w.negative, "-", " ")
	}
	w.signed = true
}

func (w *numberWriter) digit(always bool) {
	if w.place < w.padding {
		w.afterDigit = w.zerosFrom >= 0 && w.place >= w.zerosFrom
		w.either(w.afterDigit, "0", w.blank())
		return
	}
	w.afterDigit = false
	switch c := (w.digits + "\x00")[w.next]; {
	case c == '.':
		w.out.WriteByte(c)
	case w.last >= 0 && w.next > w.last && !always:
	case w.atLoneZero():
		w.either(w.endsAtPoint(), "0", w.blank())
	default:
		w.out.WriteByte(c)
		w.afterDigit = true
	}
	w.next = min(w.next+1, len(w.digits))
}

func (w *numberWriter) trailingSign() {
	places := w.whole + w.places
	if w.hasPoint {
		places++
	}
	switch {
	case w.place+1 != places:
	case w.sign == "PR" && w.signed:
		w.either(w.negative, ">", w.blank())
	case w.signIsLast():
		w.either(w.negative, "-", "+")
	}
}

func (w *numberWriter) either(condition bool, yes, no string) {
	if !condition {
		yes = no
	}
	w.out.WriteString(yes)
}

func (w *numberWriter) blank() string {
	if w.trimmed {
		return ""
	}
	return " "
}
