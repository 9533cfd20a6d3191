package sqlish

import (
	"strconv"
	"strings"
)

const trailingJunk = "trailing junk after numeric literal"

// number reads an integer, a float or an unquoted duration.
func (l *lexer) number(start int) token {
	if base := basePrefix(l.at(start + 1)); l.source[start] == '0' && base != 0 {
		return l.prefixedInteger(start, base)
	}
	kind := tokenInteger
	end := l.digitsEnd(start)
	if l.at(end) == '.' && l.at(end+1) != '.' {
		kind = tokenFloat
		end = l.digitsEnd(end + 1)
	}
	if exponentEnd := l.exponentEnd(end); exponentEnd > end {
		kind = tokenFloat
		end = exponentEnd
	}
	if isNameStart(l.at(end)) {
		return l.duration(start, l.wordEnd(end))
	}
	text := strings.ReplaceAll(l.source[start:end], "_", "")
	return token{kind: kind, text: text, start: start, end: end}
}

// digitsEnd passes over digits, and single underscores between them.
func (l *lexer) digitsEnd(i int) int {
	for isDigit(l.at(i)) {
		i++
		if l.at(i) == '_' && isDigit(l.at(i+1)) {
			i++
		}
	}
	return i
}

func (l *lexer) exponentEnd(start int) int {
	if l.at(start)|caseBit != 'e' {
		return start
	}
	i := start + 1
	if l.at(i) == '+' || l.at(i) == '-' {
		i++
	}
	if !isDigit(l.at(i)) {
		return start
	}
	return l.digitsEnd(i)
}

func basePrefix(c byte) int {
	switch c | caseBit {
	case 'x':
		return 16
	case 'o':
		return 8
	case 'b':
		return 2
	}
	return 0
}

func (l *lexer) prefixedInteger(start, base int) token {
	end := l.wordEnd(start)
	value, err := strconv.ParseUint(l.source[start:end], 0, 64)
	if err != nil {
		panic(l.errorNear("invalid 64-bit integer in base "+strconv.Itoa(base), start, end))
	}
	return token{kind: tokenInteger, text: strconv.FormatUint(value, 10), start: start, end: end}
}

// duration reads one or more numbers, each with its unit: 90s, 1.5h, 1h30m.
func (l *lexer) duration(start, end int) token {
	text := l.fold(l.source[start:end])
	for rest := text; rest != ""; {
		rest = strings.TrimLeft(rest, "0123456789.")
		unitEnd := strings.IndexAny(rest, "0123456789")
		if unitEnd < 0 {
			unitEnd = len(rest)
		}
		if !isDurationUnit(rest[:unitEnd]) {
			panic(l.errorNear(trailingJunk, start, end))
		}
		rest = rest[unitEnd:]
	}
	return token{kind: tokenDuration, text: text, start: start, end: end}
}

func isDurationUnit(word string) bool {
	switch word {
	case "ms", "s", "sec", "second", "seconds", "m", "min", "minute", "minutes",
		"h", "hour", "hours", "d", "day", "days", "w", "week", "weeks":
		return true
	}
	return false
}
