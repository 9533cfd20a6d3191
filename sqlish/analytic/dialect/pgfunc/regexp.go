package pgfunc

import (
	"regexp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/internal/pattern"
)

// Regexp compiles one of PostgreSQL's regular expressions with its flags, as nearly as package regexp can have it.
func Regexp(text, flags string) (*regexp.Regexp, error) {
	p, err := pattern.Compile(text, flags)
	if err != nil {
		return nil, err
	}
	return p.RE2, nil
}

func isDigit(c byte) bool        { return c >= '0' && c <= '9' }
func isLetter(c byte) bool       { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func isAlphanumeric(c byte) bool { return isDigit(c) || isLetter(c) }

// Groups returns what each group matched, given a match's positions in s, or the whole match if there is no group.
func Groups(s string, match []int) []schema.Value {
	if len(match) > 2 {
		match = match[2:]
	}
	groups := make([]schema.Value, len(match)/2)
	for i := range groups {
		groups[i] = schema.Null(schema.Text)
		if match[2*i] >= 0 {
			groups[i] = schema.NewText(s[match[2*i]:match[2*i+1]])
		}
	}
	return groups
}

// RegexpReplace replaces the first count matches, or all if count is negative. In the replacement \1 to \9 are
// groups and \& is the match.
func RegexpReplace(re *regexp.Regexp, s, replacement string, count int) (string, error) {
	text, fits := pattern.Replace(s, slices.Values(re.FindAllStringSubmatchIndex(s, count)), replacement, MaxTextBytes)
	if !fits {
		return "", errTooLong
	}
	return text, nil
}

// RegexpSplit returns the parts of s between matches. An empty match at either end does not split.
func RegexpSplit(re *regexp.Regexp, s string) []string {
	return pattern.Split(s, slices.Values(re.FindAllStringIndex(s, -1)))
}
