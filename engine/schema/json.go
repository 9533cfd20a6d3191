package schema

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	maxJSONDepth = 512
	// The limits of PostgreSQL's numeric, which holds a jsonb number.
	maxWholeDigits    = 131_072
	maxFractionDigits = 16_383
	// maxJSONGrowthBytes bounds what writing out exponents may add to a document.
	maxJSONGrowthBytes = 1 << 20
	// Ordering an object's keys moves all that it holds. A document may be moved jsonMovesPerByte times over, and
	// spareJSONMoves bytes more.
	jsonMovesPerByte = 16
	spareJSONMoves   = 1 << 30
)

// jsonNormaliser rewrites a document as PostgreSQL prints a jsonb.
type jsonNormaliser struct {
	scanner
	out      []byte
	maxBytes int
	// movable is how many more bytes may be moved.
	movable int
}

func parseJSONB(_ Type, text string, _ *time.Location) (Value, error) {
	j := jsonNormaliser{scanner: scanner{text}, out: make([]byte, 0, len(text)), maxBytes: 2*len(text) + maxJSONGrowthBytes}
	j.movable = spareJSONMoves + jsonMovesPerByte*len(text)
	if err := j.value(0); err != nil {
		return Value{}, err
	}
	if !j.done() {
		return Value{}, j.expected("end of input")
	}
	return NewString(JSONB, View(j.out)), nil
}

func invalidJSON(detail string, args ...any) error {
	return Errorf(InvalidText, "invalid input syntax for type json").WithDetail(detail, args...)
}

func (j *jsonNormaliser) expected(what string) error {
	if j.done() {
		return invalidJSON("The input string ended unexpectedly.")
	}
	return invalidJSON(`Expected %s, but found "%.20s".`, what, j.rest)
}

func (j *jsonNormaliser) skipBlanks() {
	j.span(func(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == '\r' })
}

// value consumes a value and the space around it.
func (j *jsonNormaliser) value(depth int) error {
	if depth > maxJSONDepth {
		return Errorf(LimitExceeded, "a jsonb value can be nested at most %d deep", maxJSONDepth)
	}
	j.skipBlanks()
	defer j.skipBlanks()
	switch {
	case j.accept('{'):
		return j.object(depth)
	case j.accept('['):
		return j.array(depth)
	case j.accept('"'):
		s, err := j.str()
		j.out = appendJSONString(j.out, s)
		return err
	case j.peek() == '-' || isDigit(j.peek()):
		return j.numeric()
	}
	for _, word := range [...]string{"true", "false", "null"} {
		if strings.HasPrefix(j.rest, word) {
			j.out = append(j.out, j.take(len(word))...)
			return nil
		}
	}
	return j.expected("JSON value")
}

func (j *jsonNormaliser) array(depth int) error {
	j.out = append(j.out, '[')
	j.skipBlanks()
	for closed := j.accept(']'); !closed; {
		if err := j.value(depth + 1); err != nil {
			return err
		}
		if j.accept(',') {
			j.out = append(j.out, ", "...)
		} else if closed = j.accept(']'); !closed {
			return j.expected(`"," or "]"`)
		}
	}
	j.out = append(j.out, ']')
	return nil
}

// jsonMember is a key, and where its value lies in the output.
type jsonMember struct {
	key        string
	start, end int
}

func (j *jsonNormaliser) object(depth int) error {
	start := len(j.out)
	var members []jsonMember
	j.skipBlanks()
	for closed := j.accept('}'); !closed; {
		member, err := j.member(depth)
		if err != nil {
			return err
		}
		members = append(members, member)
		closed = j.accept('}')
		if !closed && !j.accept(',') {
			return j.expected(`"," or "}"`)
		}
	}
	slices.SortStableFunc(members, func(a, b jsonMember) int {
		return cmp.Or(cmp.Compare(len(a.key), len(b.key)), strings.Compare(a.key, b.key))
	})
	end := len(j.out)
	j.movable -= end - start
	if j.movable < 0 {
		return Errorf(LimitExceeded, "a jsonb value of this size is nested too deep")
	}
	j.out = append(j.out, '{')
	for i, m := range members {
		last := i == len(members)-1
		if !last && members[i+1].key == m.key {
			continue
		}
		j.out = append(appendJSONString(j.out, m.key), ": "...)
		j.out = append(j.out, j.out[m.start:m.end]...)
		if !last {
			j.out = append(j.out, ", "...)
		}
	}
	j.out = append(slices.Delete(j.out, start, end), '}')
	return nil
}

func (j *jsonNormaliser) member(depth int) (jsonMember, error) {
	j.skipBlanks()
	if !j.accept('"') {
		return jsonMember{}, j.expected("string")
	}
	key, err := j.str()
	if err != nil {
		return jsonMember{}, err
	}
	j.skipBlanks()
	if !j.accept(':') {
		return jsonMember{}, j.expected(`":"`)
	}
	start := len(j.out)
	err = j.value(depth + 1)
	return jsonMember{key: key, start: start, end: len(j.out)}, err
}

// The characters that have a short escape, and the letters of those escapes. The solidus is read but never written.
const (
	jsonEscaped = "\"\\\b\f\n\r\t/"
	jsonEscapes = `"\bfnrt/`
)

func isPlainInJSON(c byte) bool { return c >= ' ' && c != '"' && c != '\\' }

// str consumes a string after its opening quote.
func (j *jsonNormaliser) str() (string, error) {
	var decoded []byte
	for {
		run := j.span(isPlainInJSON)
		switch {
		case j.accept('"'):
			return string(decoded) + run, nil
		case j.accept('\\'):
			r, err := j.escape()
			if err != nil {
				return "", err
			}
			decoded = utf8.AppendRune(append(decoded, run...), r)
		case j.done():
			return "", j.expected("string")
		default:
			return "", invalidJSON("Character with value 0x%02x must be escaped.", j.peek())
		}
	}
}

func (j *jsonNormaliser) escape() (rune, error) {
	if i := strings.IndexByte(jsonEscapes, j.peek()); i >= 0 {
		j.take(1)
		return rune(jsonEscaped[i]), nil
	}
	r, err := j.codeUnit()
	if err != nil || !utf16.IsSurrogate(r) {
		return r, err
	}
	var low rune
	if j.accept('\\') {
		if low, err = j.codeUnit(); err != nil {
			return 0, err
		}
	}
	r = utf16.DecodeRune(r, low)
	if r == utf8.RuneError {
		return 0, invalidJSON("Unicode low surrogate must follow a high surrogate.")
	}
	return r, nil
}

func (j *jsonNormaliser) codeUnit() (rune, error) {
	const digits = 4
	if !j.accept('u') {
		return 0, invalidJSON(`Escape sequence "\%.1s" is invalid.`, j.rest)
	}
	hex := j.take(min(digits, len(j.rest)))
	n, err := strconv.ParseUint(hex, 16, 16)
	switch {
	case err != nil || len(hex) < digits:
		return 0, invalidJSON(`"\u" must be followed by four hexadecimal digits.`)
	case n == 0:
		return 0, invalidJSON(`\u0000 cannot be converted to text.`)
	}
	return rune(n), nil
}

func appendJSONString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for i := range len(s) {
		c := s[i]
		if isPlainInJSON(c) {
			dst = append(dst, c)
		} else if short := strings.IndexByte(jsonEscaped, c); short >= 0 {
			dst = append(dst, '\\', jsonEscapes[short])
		} else {
			dst = append(dst, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&0xf])
		}
	}
	return append(dst, '"')
}

func (j *jsonNormaliser) numeric() error {
	negative := j.accept('-')
	whole := j.span(isDigit)
	valid := whole == "0" || whole != "" && whole[0] != '0'
	var fraction string
	if j.accept('.') {
		fraction = j.span(isDigit)
		valid = valid && fraction != ""
	}
	var exponent int64
	if j.accept('e') || j.accept('E') {
		sign := cmp.Or(j.sign(), 1)
		n, digits := j.number()
		valid = valid && digits > 0
		exponent = sign * int64(min(uint64(n), 2*maxWholeDigits))
	}
	if !valid {
		return invalidJSON("A number is malformed.")
	}
	digits := strings.TrimLeft(whole+fraction, "0")
	scale := len(fraction) - int(exponent)
	if scale > maxFractionDigits || len(digits)-scale > maxWholeDigits || len(j.out) > j.maxBytes {
		return Errorf(NumberOutOfRange, "value overflows numeric format")
	}
	if negative && digits != "" {
		j.out = append(j.out, '-')
	}
	j.out = append(j.out, decimal(digits, scale)...)
	return nil
}

// decimal writes out digits × 10^-scale, where digits has no leading zero.
func decimal(digits string, scale int) string {
	switch {
	case scale > 0:
		digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
		return digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	case digits == "":
		return "0"
	default:
		return digits + strings.Repeat("0", -scale)
	}
}
