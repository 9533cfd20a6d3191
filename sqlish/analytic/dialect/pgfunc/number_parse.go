package pgfunc

import (
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// numberReader collects the parts of a number from a text.
type numberReader struct {
	*numberPattern
	rest           string
	foundSign      string
	before, after  []byte // the digits on each side of the point
	passedThePoint bool
}

// ParseNumber is to_number, and returns the number's text. Each digit of the pattern reads one character, and passes
// over it if it is no digit.
func ParseNumber(text, pattern string) (string, error) {
	p, err := parseNumberPattern(pattern)
	if err != nil {
		return "", err
	}
	r := numberReader{numberPattern: p, rest: text}
	for _, token := range p.tokens {
		if r.rest != "" {
			r.read(token)
		}
	}
	if len(strings.TrimLeft(string(r.before), "0")) > p.whole {
		return "", schema.Errorf(schema.NumberOutOfRange, "numeric field overflow")
	}
	return strings.TrimSuffix(r.foundSign+string(r.before)+"."+string(r.after), "."), nil
}

func (r *numberReader) read(token string) {
	switch token {
	case "9", "0", ".", "D":
		r.digit(token == "9" || token == "0")
	case ",", "G":
		if !r.trimmed {
			r.rest = strings.TrimPrefix(r.rest, ",")
		}
	case "MI", "SG", "L":
		if token == "MI" && r.acceptSign("-") || token == "SG" && r.acceptSign("-+") {
			return
		}
		if !strings.ContainsAny(r.rest[:1], "0123456789.,+-") {
			r.pass()
		}
	case "FM", "S", "PR":
	default:
		for i := range len(token) - 1 {
			if utf8.RuneStart(token[1+i]) {
				r.pass()
			}
		}
	}
}

func (r *numberReader) pass() {
	_, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
}

func (r *numberReader) acceptSign(signs string) bool {
	if r.rest == "" || !strings.Contains(signs, r.rest[:1]) {
		return false
	}
	r.foundSign, r.rest = strings.Replace(r.rest[:1], "<", "-", 1), r.rest[1:]
	return true
}

func (r *numberReader) digit(mayHaveSign bool) {
	r.rest = strings.TrimPrefix(r.rest, " ")
	if mayHaveSign && r.foundSign == "" && len(r.before)+len(r.after) == 0 && !r.acceptSign("-+") && r.sign == "PR" {
		r.acceptSign("<")
	}
	if r.rest == "" {
		return
	}
	c, isRead := r.rest[0], true
	r.rest = r.rest[1:]
	switch {
	case isDigit(c) && !r.passedThePoint:
		r.before = append(r.before, c)
	case isDigit(c) && len(r.after) == r.places:
		return
	case isDigit(c):
		r.after = append(r.after, c)
	case c == '.' && r.hasPoint && !r.passedThePoint:
		r.passedThePoint = true
	default:
		isRead = false
	}
	switch {
	case r.foundSign != "" || len(r.before)+len(r.after) == 0:
	case isRead && r.sign == "S":
		r.acceptSign("-+")
	case (r.sign == "MI" || r.sign == "SG") && (c == '-' || c == '+'):
		r.foundSign = string(c)
	}
}
