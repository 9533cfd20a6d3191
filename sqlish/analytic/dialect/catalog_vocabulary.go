package dialect

import (
	"maps"
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Signature describes one overload of a function that a query can call.
type Signature struct {
	Name string
	// Kind is as in pg_proc: "f" for a plain function, "a" for an aggregate and "w" for a window function.
	Kind string
	// Args and Result have Unknown where any type will do, and an array of it for any array.
	Args       []schema.Type
	Result     schema.Type
	ReturnsSet bool
}

// Signatures returns the functions by name, without operators and casts.
func Signatures() []Signature {
	index.once.Do(buildIndex)
	kinds := [...]string{scalarKind: "f", aggregateKind: "a", windowKind: "w", orderedKind: "a"}
	var list []Signature
	for _, name := range slices.Sorted(maps.Keys(index.byName)) {
		if !isPlainWord(name) {
			continue
		}
		for _, o := range index.byName[name] {
			s := Signature{Name: name, Kind: kinds[o.kind], Result: publicType(o.result), ReturnsSet: o.set}
			for _, t := range o.args {
				s.Args = append(s.Args, publicType(t))
			}
			list = append(list, s)
		}
	}
	return list
}

func publicType(t schema.Type) schema.Type {
	switch t {
	case anyType, anyElement, anyNonArray:
		return schema.Unknown
	case anyArray:
		return schema.ArrayOf(schema.Unknown)
	default:
		return t
	}
}

// keywordKinds holds the words that PostgreSQL's scanner takes for keywords. Its tokens are named for them.
var keywordKinds = sync.OnceValue(func() map[string]pg.KeywordKind {
	var words []string
	for name := range pg.Token_value {
		words = append(words, strings.ToLower(strings.TrimSuffix(name, "_P")))
	}
	text := strings.Join(words, " ")
	scanned, _ := pg.Scan(text) // plain words always scan
	kinds := make(map[string]pg.KeywordKind)
	for _, token := range scanned.GetTokens() {
		if token.GetKeywordKind() != pg.KeywordKind_NO_KEYWORD {
			kinds[text[token.GetStart():token.GetEnd()]] = token.GetKeywordKind()
		}
	}
	return kinds
})

var keywordCategories = map[pg.KeywordKind]struct{ code, description string }{
	pg.KeywordKind_UNRESERVED_KEYWORD:     {"U", "unreserved"},
	pg.KeywordKind_COL_NAME_KEYWORD:       {"C", "unreserved (cannot be function or type name)"},
	pg.KeywordKind_TYPE_FUNC_NAME_KEYWORD: {"T", "reserved (can be function or type name)"},
	pg.KeywordKind_RESERVED_KEYWORD:       {"R", "reserved"},
}

// keywordList writes the result of pg_get_keywords. The scanner does not say which words can be bare labels.
func keywordList(*analyzer, *call) (expr, error) {
	var rows []string
	for _, word := range slices.Sorted(maps.Keys(keywordKinds())) {
		category := keywordCategories[keywordKinds()[word]]
		rows = append(rows, word+"|"+category.code+"|"+category.description)
	}
	return expr{sql: "list_transform(string_split(" + quote(strings.Join(rows, ";")) + ", ';'), lambda k: {" +
		"'c0': split_part(k, '|', 1), 'c1': split_part(k, '|', 2), 'c2': CAST(NULL AS BOOLEAN), " +
		"'c3': split_part(k, '|', 3), 'c4': CAST(NULL AS VARCHAR)})"}, nil
}

func isPlainWord(name string) bool { return schema.QuoteName(name, nil) == name }

// QuoteIdentifier returns a name as SQL must write it, in quotes only if it needs them.
func QuoteIdentifier(name string) string {
	return schema.QuoteName(name, func(word string) bool { return keywordKinds()[word] > pg.KeywordKind_UNRESERVED_KEYWORD })
}
