package pgfunc

import (
	"math/big"
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const maxNumberPatternBytes = 1000

// numberKeywords are the fields of to_char's patterns for numbers. One that starts another comes after it.
var numberKeywords = strings.Fields("9 0 . , FM MI PR TH PL SG RN EEEE D G L S V B C")

// numberPattern is a parsed pattern. Its tokens are keywords, or literal text after a quote mark.
type numberPattern struct {
	tokens        []string
	whole, places int
	// zerosFrom is the first digit that is shown even if it is a leading zero, and zerosTo is one past the last
	// that is shown even if it is a trailing one.
	zerosFrom, zerosTo int
	trimmed, hasPoint  bool
	// sign is the keyword that shows the sign, if any, and signLast says that it follows a digit.
	sign     string
	signLast bool
}

func parseNumberPattern(pattern string) (*numberPattern, error) {
	if len(pattern) > maxNumberPatternBytes {
		return nil, errTooLong
	}
	p := &numberPattern{zerosFrom: len(pattern)}
	for pattern != "" {
		var token string
		token, pattern = nextNumberToken(pattern)
		switch token {
		case "9", "0":
			p.addDigit(token == "0")
		case ".", "D":
			p.hasPoint = true
		case "FM":
			p.trimmed = true
		case "S", "MI", "SG", "PR":
			p.sign, p.signLast = token, p.whole+p.places > 0
		case "TH", "PL", "RN", "EEEE", "V", "B", "C":
			return nil, schema.Errorf(schema.Unsupported, `the field "%s" is not supported in to_char of a number`, token)
		}
		p.tokens = append(p.tokens, token)
	}
	return p, nil
}

func nextNumberToken(pattern string) (token, rest string) {
	for _, keyword := range numberKeywords {
		if len(pattern) >= len(keyword) && strings.EqualFold(pattern[:len(keyword)], keyword) {
			return keyword, pattern[len(keyword):]
		}
	}
	text, rest := literalText(pattern)
	return "'" + text, rest
}

func (p *numberPattern) addDigit(zero bool) {
	if position := p.whole + p.places; zero {
		p.zerosFrom, p.zerosTo = min(p.zerosFrom, position), position+1
	}
	if p.hasPoint {
		p.places++
	} else {
		p.whole++
	}
}

// FormatNumber is to_char of a number, which is rounded half away from zero.
func FormatNumber(number *big.Rat, pattern string) (string, error) {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return "", err
	}
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(number.FloatString(p.places), "-"), ".")
	w := numberWriter{numberPattern: p, negative: number.Sign() < 0 && strings.Trim(whole+fraction, "0") != ""}
	if whole == "0" && p.hasPoint {
		whole = ""
	}
	w.first = max(min(p.whole-len(whole), p.zerosFrom), 0)
	w.digits = strings.Repeat("#", p.whole+p.places)
	if len(whole) <= p.whole {
		w.digits = strings.Repeat("0", p.whole-len(whole)) + whole + fraction
	}
	if p.trimmed {
		w.digits = w.digits[:max(len(strings.TrimRight(w.digits, "0")), p.whole, p.zerosTo)]
		if whole == "" && len(w.digits) == p.whole {
			w.first = max(min(w.first, p.whole-1), 0)
		}
	}
	for _, token := range p.tokens {
		w.write(token)
	}
	return w.out.String(), nil
}

type numberWriter struct {
	*numberPattern
	out      strings.Builder
	digits   string
	negative bool
	// first is the first of the digits to be shown, and next the one that the pattern has reached.
	first, next int
	started     bool
}

func (w *numberWriter) write(token string) {
	switch token {
	case "9", "0":
		w.digit()
	case ".", "D":
		w.start()
		w.out.WriteByte('.')
	case ",", "G":
		w.either(w.started, ",", w.blank())
	case "L":
		w.out.WriteByte(' ')
	case "MI":
		w.either(w.negative, "-", w.blank())
	case "SG":
		w.either(w.negative, "-", "+")
	case "PR":
		w.either(w.negative, ">", w.blank())
	case "S", "FM":
	default:
		w.out.WriteString(token[1:])
	}
}

func (w *numberWriter) digit() {
	if w.next < w.first {
		w.out.WriteString(w.blank())
	} else if w.next < len(w.digits) {
		w.start()
		w.out.WriteByte(w.digits[w.next])
	}
	w.next++
	if w.sign == "S" && w.signLast && w.next == w.whole+w.places {
		w.either(w.negative, "-", "+")
	}
}

// start writes the sign that stands directly before the number.
func (w *numberWriter) start() {
	switch {
	case w.started:
	case w.sign == "":
		w.either(w.negative, "-", w.blank())
	case w.sign == "PR":
		w.either(w.negative, "<", w.blank())
	case w.sign == "S" && !w.signLast:
		w.either(w.negative, "-", "+")
	}
	w.started = true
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

// Places returns how many decimal places a pattern shows.
func Places(pattern string) int {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return 0
	}
	return p.places
}

// ParseNumber is to_number, and returns the number's text. Each digit of the pattern reads one character, and passes
// over it if it is no digit.
func ParseNumber(text, pattern string) (string, error) {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return "", err
	}
	var digits []byte
	sign, rest := "", text
	if strings.ContainsAny(text, "-<") {
		sign = "-"
	}
	for _, token := range p.tokens {
		switch token {
		case "9", "0", ".", "D":
			rest = strings.TrimPrefix(rest, " ")
			if len(digits) == 0 {
				rest = strings.TrimLeft(rest, "+-<")
			}
			if rest != "" && (isDigit(rest[0]) || rest[0] == '.' && p.hasPoint) {
				digits = append(digits, rest[0])
			}
			rest = rest[min(1, len(rest)):]
		case ",", "G":
			rest = strings.TrimPrefix(rest, ",")
		case "FM", "S":
		default:
			if rest != "" && !strings.ContainsAny(rest[:1], "0123456789.,+-") {
				_, size := utf8.DecodeRuneInString(rest)
				rest = rest[size:]
			}
		}
	}
	if whole, fraction, found := strings.Cut(string(digits), "."); found {
		return sign + whole + "." + fraction[:min(p.places, len(fraction))], nil
	}
	return sign + string(digits), nil
}
