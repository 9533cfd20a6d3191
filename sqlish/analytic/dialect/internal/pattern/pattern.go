// Package pattern matches PostgreSQL's regular expressions as PostgreSQL does in the locale C.utf8, within a bound on the
// steps of each search. It refuses back references, lookahead and lookbehind.
//
// Failures are *schema.Error. Any goroutine may use any [Pattern], and one at a time a [Search].
package pattern

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxCached       = 64
	maxPatternBytes = 32 << 10
	// maxGroups bounds how many copies of a text the groups of its matches can be.
	maxGroups = 50
)

// Pattern is a compiled regular expression.
type Pattern struct {
	// RE2 is the nearest that package regexp comes. Its words are of ASCII, and its shortest matches are Perl's.
	RE2     *regexp.Regexp
	program *syntax.Prog
	source  key
	traits
}

// traits are what a translation finds a pattern to hold.
type traits struct {
	looksBack, hasWordEdge, hasWordSide, beyondASCII bool
	prefers                                          preference
}

type key struct{ text, flags string }

// cache spares each row the compiling of a pattern. It is emptied when it is full.
var cache struct {
	byKey sync.Map // of *Pattern
	bytes atomic.Int64
}

// Compile reads a pattern with the flags of PostgreSQL's functions.
func Compile(text, flags string) (*Pattern, error) {
	if p, ok := cache.byKey.Load(key{text, flags}); ok {
		return p.(*Pattern), nil
	}
	p, err := compile(key{strings.Clone(text), strings.Clone(flags)})
	if err != nil {
		return nil, err
	}
	if cache.bytes.Add(int64(len(p.RE2.String())+maxTranslatedBytes/maxCached)) > maxTranslatedBytes {
		cache.byKey.Clear()
		cache.bytes.Store(0)
	}
	cache.byKey.Store(p.source, p)
	return p, nil
}

func compile(source key) (*Pattern, error) {
	if len(source.text) > maxPatternBytes {
		return nil, schema.Errorf(schema.LimitExceeded, "a regular expression can have at most %d bytes", maxPatternBytes)
	}
	t, err := translate(source.text, source.flags, unicode.MaxRune)
	if err != nil {
		return nil, err
	}
	p := &Pattern{source: source, traits: t.traits}
	tree, err := syntax.Parse(string(t.out), syntax.Perl)
	if problem, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, schema.Errorf(schema.InvalidRegexp, "invalid regular expression: %s", problem.Code)
	}
	if tree.MaxCap() > maxGroups {
		return nil, schema.Errorf(schema.LimitExceeded, "a regular expression can have at most %d groups", maxGroups).
			WithHint("Write (?:…) for a group that captures nothing.")
	}
	if p.program, err = syntax.Compile(tree.Simplify()); err != nil {
		return nil, err
	}
	if p.RE2, err = regexp.Compile(string(t.out)); err == nil && p.prefers != shortest {
		p.RE2.Longest()
	}
	return p, err
}

// ForRE2 returns a short pattern for RE2 that matches the same subjects, or "" if there is none. With onlyASCII, that holds
// only for subjects of ASCII.
func (p *Pattern) ForRE2() (text string, onlyASCII bool) {
	if p.hasWordSide {
		return "", false
	}
	if !p.beyondASCII {
		return "(?:" + p.RE2.String() + ")", false
	}
	t, _ := translate(p.source.text, p.source.flags, unicode.MaxASCII) // it has been translated before
	return string(t.out), true
}
