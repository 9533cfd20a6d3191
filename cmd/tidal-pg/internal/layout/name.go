package layout

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tidal-pg/tidal-pg/sqlish"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const maxNameBytes = 63

var (
	wordStart = regexp.MustCompile(`([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})`)
)

// snake turns "movieId" and "Movie ID" into movie_id.
func snake(header string) string {
	spaced := strings.ToLower(wordStart.ReplaceAllString(norm.NFKC.String(header), "$1$3 $2$4"))
	return strings.Join(strings.FieldsFunc(spaced, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) }), "_")
}

// fold is the same for all spellings of a name.
func fold(name string) string {
	if folded := strings.ReplaceAll(snake(name), "_", ""); folded != "" {
		return folded
	}
	return name
}

func shorten(name string, bytes int) string {
	return strings.ToValidUTF8(name[:min(len(name), bytes)], "")
}

// columnNames gives each header a valid name of its own.
func columnNames(headers []string) []string {
	taken := map[string]bool{"degradation_level": true}
	names := make([]string, len(headers))
	for i, header := range headers {
		base := snake(header)
		if base == "" {
			base = "column_" + strconv.Itoa(i+1)
		}
		name := shorten(base, maxNameBytes)
		for n := 2; taken[name]; n++ {
			suffix := "_" + strconv.Itoa(n)
			name = shorten(base, maxNameBytes-len(suffix)) + suffix
		}
		names[i], taken[name] = name, true
	}
	return names
}

// Quote quotes a name unless the parser takes it bare.
func Quote(name string) string {
	return schema.QuoteName(name, func(word string) bool {
		_, err := sqlish.Parse("CREATE TABLE " + word + " (" + word + " text)")
		return err != nil
	})
}

// idNames returns what a column that refers to the table may be called: movie_id for movies.
func idNames(table string) (names []string) {
	for _, singular := range []string{
		strings.TrimSuffix(table, "s"), strings.TrimSuffix(table, "es"), strings.TrimSuffix(table, "ies") + "y", table,
	} {
		names = append(names, singular+"_id")
	}
	return names
}

func hasWord(name string, words ...string) bool {
	return slices.ContainsFunc(strings.Split(name, "_"), func(word string) bool { return slices.Contains(words, word) })
}
