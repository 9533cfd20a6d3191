package pgfunc

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxCachedRegexps = 64
	maxPatternBytes  = 32 << 10
	// maxGroups bounds how many copies of a text the groups of its matches can be.
	maxGroups = 50
)

// lazyQuantifier finds what makes PostgreSQL prefer a shorter match to the longest.
var lazyQuantifier = regexp.MustCompile(`[^\\][*+?}]\?`)

type regexpKey struct{ pattern, flags string }

// compiled spares each row the compiling of a pattern. It is emptied when it is full.
var compiled = struct {
	sync.Mutex
	byKey map[regexpKey]*regexp.Regexp
}{byKey: map[regexpKey]*regexp.Regexp{}}

// Regexp compiles one of PostgreSQL's regular expressions with its flags. The result's String is in RE2's syntax,
// which DuckDB reads too. What RE2 cannot do is refused.
func Regexp(pattern, flags string) (*regexp.Regexp, error) {
	compiled.Lock()
	re := compiled.byKey[regexpKey{pattern, flags}]
	compiled.Unlock()
	if re != nil {
		return re, nil
	}
	re, err := compile(pattern, flags)
	if err != nil {
		return nil, err
	}
	compiled.Lock()
	defer compiled.Unlock()
	if len(compiled.byKey) >= maxCachedRegexps {
		clear(compiled.byKey)
	}
	compiled.byKey[regexpKey{strings.Clone(pattern), strings.Clone(flags)}] = re
	return re, nil
}

func compile(pattern, flags string) (*regexp.Regexp, error) {
	if len(pattern) > maxPatternBytes {
		return nil, schema.Errorf(schema.LimitExceeded, "a regular expression can have at most %d bytes", maxPatternBytes)
	}
	prefix, err := flagPrefix(flags)
	if err != nil {
		return nil, err
	}
	translated, err := toRE2(pattern)
	if err != nil {
		return nil, err
	}
	re, err := regexp.Compile(prefix + translated)
	if problem, ok := errors.AsType[*syntax.Error](err); ok {
		if problem.Code == syntax.ErrInvalidPerlOp || problem.Code == syntax.ErrInvalidNamedCapture {
			return nil, unsupportedInRegexp(problem.Expr)
		}
		return nil, schema.Errorf(schema.InvalidRegexp, "invalid regular expression: %s", problem.Code)
	}
	if err != nil {
		return nil, err
	}
	if re.NumSubexp() > maxGroups {
		return nil, schema.Errorf(schema.LimitExceeded, "a regular expression can have at most %d groups", maxGroups).
			WithHint("Write (?:…) for a group that captures nothing.")
	}
	if !lazyQuantifier.MatchString(pattern) {
		re.Longest()
	}
	return re, nil
}

func unsupportedInRegexp(what string) error {
	return schema.Errorf(schema.Unsupported, `"%.20s" is not supported in a regular expression`, what).
		WithHint("Back references, lookahead and lookbehind are not available.")
}

func flagPrefix(flags string) (string, error) {
	letters, lines := "", "s"
	for _, flag := range flags {
		switch flag {
		case 'i':
			letters = "i"
		case 'c':
			letters = ""
		case 'n', 'm':
			lines = "m"
		case 's':
			lines = "s"
		case 'g':
		case 'b', 'e', 'p', 'q', 't', 'w', 'x':
			return "", schema.Errorf(schema.Unsupported, `regular expression option "%c" is not supported`, flag)
		default:
			return "", schema.Errorf(schema.InvalidArgument, `invalid regular expression option: "%c"`, flag)
		}
	}
	return "(?" + letters + lines + ")", nil
}

// escapesInRE2 holds the escapes of letters that RE2 has, by PostgreSQL's letter.
var escapesInRE2 = map[byte]string{
	'y': `\b`, 'Y': `\B`, 'A': `\A`, 'Z': `\z`, 'b': `\x08`, 'B': `\\`, 'e': `\x1b`, 'a': `\a`, 'f': `\f`, 'n': `\n`,
	'r': `\r`, 't': `\t`, 'v': `\v`, 'x': `\x`, 'd': `\d`, 'D': `\D`, 's': `\s`, 'S': `\S`, 'w': `\w`, 'W': `\W`,
}

func toRE2(pattern string) (string, error) {
	const unicodeDigits = 4
	var out strings.Builder
	for i := 0; i < len(pattern); i++ {
		if pattern[i] != '\\' || i+1 == len(pattern) {
			out.WriteByte(pattern[i])
			continue
		}
		i++
		switch c := pattern[i]; {
		case escapesInRE2[c] != "":
			out.WriteString(escapesInRE2[c])
		case c == 'u' && i+unicodeDigits < len(pattern):
			out.WriteString(`\x{` + pattern[i+1:i+1+unicodeDigits] + `}`)
			i += unicodeDigits
		// Beside a word's character, the start or end of a word is any edge of one.
		case c == 'm' && i+1 < len(pattern) && isAlphanumeric(pattern[i+1]), c == 'M' && i > 1 && isAlphanumeric(pattern[i-2]):
			out.WriteString(`\b`)
		case isAlphanumeric(c):
			return "", unsupportedInRegexp(pattern[i-1 : i+1])
		default:
			out.WriteString(pattern[i-1 : i+1])
		}
	}
	return out.String(), nil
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
	var out strings.Builder
	end := 0
	for _, match := range re.FindAllStringSubmatchIndex(s, count) {
		out.WriteString(s[end:match[0]])
		end = match[1]
		for rest := replacement; rest != ""; {
			piece, length := replacementPiece(rest, s, match)
			out.WriteString(piece)
			rest = rest[length:]
			if out.Len() > len(s)+MaxTextBytes {
				return "", errTooLong
			}
		}
	}
	return out.String() + s[end:], nil
}

func replacementPiece(rest, s string, match []int) (piece string, length int) {
	if len(rest) < 2 || rest[0] != '\\' {
		return rest[:1], 1
	}
	group := strings.IndexByte("&123456789", rest[1])
	switch {
	case rest[1] == '\\':
		return `\`, 2
	case group < 0:
		return `\`, 1
	case 2*group >= len(match) || match[2*group] < 0:
		return "", 2
	default:
		return s[match[2*group]:match[2*group+1]], 2
	}
}

// RegexpSplit returns the parts of s between matches. An empty match at either end does not split.
func RegexpSplit(re *regexp.Regexp, s string) []string {
	var parts []string
	end := 0
	for _, match := range re.FindAllStringIndex(s, -1) {
		if match[0] < len(s) && match[1] > end {
			parts = append(parts, s[end:match[0]])
			end = match[1]
		}
	}
	return append(parts, s[end:])
}
