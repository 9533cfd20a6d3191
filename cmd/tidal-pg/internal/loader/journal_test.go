package loader

import (
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
)

func positionAfter(t *testing.T, content string) (p position) {
	t.Helper()
	eachRecord(t, openSource(t, content), p.advance)
	return p
}

func TestPositionDependsOnTheRowsAndNotOnHowTheyAreWritten(t *testing.T) {
	original := positionAfter(t, "item,user\n1,ann\n2,bo\n")
	for content, same := range map[string]bool{
		"\ufeffitem;user\r\n\"1\"; ann\r\n\r\n2;bo":                     true,
		"{\"item\":1,\"user\":\"ann\"}\n{\"item\":2,\"user\":\"bo\"}\n": true,
		"item,user\n2,bo\n1,ann\n":                                      false,
		"item,user\n1,ann\n2b,o\n":                                      false,
		"item,user\n9,ann\n2,bo\n":                                      false,
	} {
		if got := positionAfter(t, content); got.rows != 2 || (got == original) != same {
			t.Errorf("%q ends at %+v and the original at %+v; the same is %t", content, got, original, same)
		}
	}
}

// The table tidal_imports holds these hashes, so a change would make a finished import count again.
func TestPositionIsTheStoredHashOfNumberedFields(t *testing.T) {
	want := position{rows: 1, digest: xxhash.Sum64String("\x00\x00\x001\x00\x02\x00ann")}
	if got := positionAfter(t, "item,weight,user\n1,,ann\n"); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFirstRowOfAnEarlierImportIsAnOverlapOnlyFurtherDown(t *testing.T) {
	for content, want := range map[string]string{
		"item,user\n1,ann\n2,bo\n1,ann\n": "",
		"item,user\n2,bo\n3,cy\n":         "",
		"item,user\n2,bo\n1,ann\n":        "line 3 is the first row of monday.csv, which went into posts earlier",
	} {
		j := newJournal(layout.Options{Table: "posts"}, "tuesday.csv")
		j.starts[positionAfter(t, "item,user\n1,ann\n").digest] = "monday.csv"
		eachRecord(t, openSource(t, content), j.observe)
		var got string
		if j.overlap != nil {
			got, _, _ = strings.Cut(j.overlap.Error(), ", so ")
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", content, got, want)
		}
	}
}
