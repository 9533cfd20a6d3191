package schema

import "testing"

func TestANameIsQuotedOnlyIfItMustBe(t *testing.T) {
	reserved := func(word string) bool { return word == "order" }
	for name, want := range map[string]string{
		"title": "title", "_a1": "_a1", "order": `"order"`, "Title": `"Title"`, "1st": `"1st"`, "": `""`,
		"a b": `"a b"`, `a"b`: `"a""b"`, "é": `"é"`, "a\n": "\"a\n\"",
	} {
		if got := QuoteName(name, reserved); got != want {
			t.Errorf("%q is written %s, want %s", name, got, want)
		}
	}
	if got := QuoteName("order", nil); got != "order" {
		t.Errorf("with no reserved words, order is written %s", got)
	}
}
