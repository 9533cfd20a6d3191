// Package pgfunc implements those of PostgreSQL's functions for which DuckDB has no exact match: format, to_char,
// to_date, regular expressions, jsonb and some on text and time.
//
// Failures are *schema.Error. A function that can make text much longer than its arguments stops at [MaxTextBytes].
// Any goroutine may call any function.
//
// Its exported names serve the server and are not meant for users; they stay only for compatibility.
package pgfunc

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/internal/pattern"
)

// MaxTextBytes is the most that a function adds to the length of its arguments.
const MaxTextBytes = 1 << 20

var errTooLong = schema.Errorf(schema.LimitExceeded, "requested length too large").
	WithDetail("A function may add at most %d bytes to a text.", MaxTextBytes)

// Repeat returns s, count times over.
func Repeat(s string, count int) (string, error) {
	if len(s)*(count-1) > MaxTextBytes {
		return "", errTooLong
	}
	return strings.Repeat(s, max(count, 0)), nil
}

// Replace replaces each old in s.
func Replace(s, old, replacement string) (string, error) {
	if old == "" {
		return s, nil
	}
	if strings.Count(s, old)*(len(replacement)-len(old)) > MaxTextBytes {
		return "", errTooLong
	}
	return strings.ReplaceAll(s, old, replacement), nil
}

// Join puts a separator between parts.
func Join(parts []string, separator string) (string, error) {
	if (len(parts)-2)*len(separator) > MaxTextBytes {
		return "", errTooLong
	}
	return strings.Join(parts, separator), nil
}

// Pad cuts or fills s to a length in characters, filling on the left or on the right.
func Pad(s string, length int, fill string, left bool) (string, error) {
	missing := length - utf8.RuneCountInString(s)
	if missing <= 0 || fill == "" {
		return schema.Truncate(s, max(length, 0)), nil
	}
	padding, err := Repeat(fill, missing/utf8.RuneCountInString(fill)+1)
	if left {
		return schema.Truncate(padding, missing) + s, err
	}
	return s + schema.Truncate(padding, missing), err
}

// Initcap puts the first letter of each word in upper case, and the rest in lower.
func Initcap(s string) string {
	inWord := false
	return strings.Map(func(r rune) rune {
		first := !inWord
		inWord = pattern.IsAlphanumeric(r)
		if first {
			return unicode.ToUpper(r)
		}
		return unicode.ToLower(r)
	}, s)
}

// QuoteLiteral returns s as a string literal.
func QuoteLiteral(s string) string {
	quoted := "'" + strings.ReplaceAll(s, "'", "''") + "'"
	if strings.Contains(s, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}
