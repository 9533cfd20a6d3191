package layout

import (
	"slices"
	"strings"
	"testing"
)

func TestEachHeaderGetsAValidNameOfItsOwn(t *testing.T) {
	long := strings.Repeat("é", 40)
	for _, test := range []struct{ headers, want []string }{
		{[]string{"movieId", "Movie Title", "HTMLBody", "Größe (cm)"}, []string{"movie_id", "movie_title", "html_body", "größe_cm"}},
		{[]string{"a", "A", "a!", "", "%"}, []string{"a", "a_2", "a_3", "column_4", "column_5"}},
		{[]string{"degradation_level"}, []string{"degradation_level_2"}},
		{[]string{long, long}, []string{strings.Repeat("é", 31), strings.Repeat("é", 30) + "_2"}},
	} {
		if got := columnNames(test.headers); !slices.Equal(got, test.want) {
			t.Errorf("%q gives %q, want %q", test.headers, got, test.want)
		}
	}
}

func TestNamesAreQuotedUnlessTheParserTakesThemBare(t *testing.T) {
	for name, want := range map[string]string{
		"title": "title", "Title": `"Title"`, "where": `"where"`, "2nd": `"2nd"`, `a"; DROP`: `"a""; DROP"`,
	} {
		if got := Quote(name); got != want {
			t.Errorf("%s gives %s, want %s", name, got, want)
		}
	}
}
