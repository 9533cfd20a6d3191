package pgfunc

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var errEscapeLength = schema.Errorf(schema.InvalidEscape, "invalid escape string").
	WithHint("Escape string must be empty or one character.")

// LikeEscape rewrites a LIKE pattern that has its own escape character to use the backslash.
func LikeEscape(pattern, escape string) (string, error) {
	if utf8.RuneCountInString(escape) > 1 {
		return "", errEscapeLength
	}
	var out strings.Builder
	escaped := false
	for _, r := range pattern {
		switch {
		case !escaped && string(r) == escape:
			out.WriteByte('\\')
			escaped = true
			continue
		case !escaped && r == '\\':
			out.WriteByte('\\')
		}
		out.WriteRune(r)
		escaped = false
	}
	return out.String(), nil
}

var similarToRegexp = map[rune]string{'%': ".*", '_': ".", '(': "(?:", '\\': `\\`, '.': `\.`, '^': `\^`, '$': `\$`}

// SimilarTo rewrites a SIMILAR TO pattern as a regular expression.
func SimilarTo(pattern, escape string) (string, error) {
	if utf8.RuneCountInString(escape) > 1 {
		return "", errEscapeLength
	}
	var out strings.Builder
	escaped := false
	// depth counts the brackets that are open, and members the characters since the first.
	depth, members := 0, 0
	for _, r := range pattern {
		inClass, wasEscaped := depth > 0, escaped
		switch {
		case escaped && r == '"' && !inClass:
			return "", schema.Errorf(schema.Unsupported, "the separators of a substring are not supported in SIMILAR TO")
		case escaped:
			out.WriteString(`\` + string(r))
			escaped = false
		case string(r) == escape:
			escaped = true
		case inClass && r == '\\':
			out.WriteString(regexp.QuoteMeta(string(r)))
		case !inClass && similarToRegexp[r] != "":
			out.WriteString(similarToRegexp[r])
		default:
			out.WriteRune(r)
		}
		switch {
		case r == '[' && !wasEscaped:
			depth++
		case r == ']' && !wasEscaped && inClass && members > 0:
			depth--
		}
		if !inClass {
			members = 0
		} else if r != '^' || members > 0 {
			members++
		}
	}
	return "^(?:" + out.String() + ")$", nil
}
