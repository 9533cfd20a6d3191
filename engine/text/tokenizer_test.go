package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func (t *tokenizer) words() []string {
	var words []string
	for _, tok := range t.tokens {
		words = append(words, string(t.word(tok)))
	}
	return words
}

func randomText(r *rand.Rand, alphabet string, most int) string {
	letters := []rune(alphabet)
	text := make([]rune, r.IntN(most+1))
	for i := range text {
		text[i] = letters[r.IntN(len(letters))]
	}
	return string(text)
}

func TestValuesSplitIntoFoldedWords(t *testing.T) {
	for value, want := range map[string]string{
		"Adventure|Children|Sci-Fi":     "adventure children sci fi",
		"Léon Le\u0301on İSTANBUL":      "leon leon istanbul",
		"Straße Søren Œuvre ﬁlm Łódź":   "strasse soren oeuvre film lodz",
		"ＴＯＫＹＯ ２０２０ Acme™":              "tokyo 2020 acme",
		"Ocean’s don't U.S.A. 3.14 a:b": "ocean dont usa 3.14 a b",
		"ΟΔΌΣ οδός Ёлка мой":            "οδοσ οδοσ елка мой",
		"हिंदी कुल":                     "हिंदी कुल",
		"ガス ｶﾞ":                         "ガ ガス ス ガ",
		"iPhone手机、猫":                    "iphone 手 手机 机 猫",
		"한국":                            "한 한국 국",
		"co\u00adop a\xffb ___":         "coop a b",
		strings.Repeat("é", 500):        strings.Repeat("e", maxWordBytes),
	} {
		tok := tokenizer{language: languages["english"]}
		tok.split(value)
		if got := strings.Join(tok.words(), " "); got != want {
			t.Errorf("%q gives %q, want %q", value, got, want)
		}
	}
}

func TestTheASCIIPathAgreesWithUnicodeSegmentation(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	alphabet := strings.Repeat("aZsl09.',;:_ ", 20)
	for c := range rune(utf8.RuneSelf) {
		alphabet += string(c)
	}
	for range 30_000 {
		value := randomText(r, alphabet, 12)
		fast, slow := tokenizer{language: languages["french"]}, tokenizer{language: languages["french"]}
		fast.splitASCII(value)
		slow.splitUnicode(value)
		if !slices.Equal(fast.words(), slow.words()) {
			t.Fatalf("%q gives %q, want %q", value, fast.words(), slow.words())
		}
	}
}

func TestSpellingsAndInflectionsMeet(t *testing.T) {
	for _, c := range []struct{ language, value, query string }{
		{"french", "L’Étranger", "etranger"},
		{"french", "aimées", "aimer"},
		{"german", "Häuser", "haus"},
		{"spanish", "información", "informaciones"},
		{"portuguese", "informações", "informacao"},
		{"italian", "dell'università", "universita"},
		{"russian", "Ёлки", "елка"},
		{"turkish", "IŞIK", "ışık"},
		{"arabic", "كِتَاب", "كتاب"},
	} {
		x := newIndex(t, c.language, Field{"title", 1})
		x.Add(0, Document{{c.value}})
		if len(search(t, x, c.query, Search{})) != 1 {
			t.Errorf("%s: %s does not find %s", c.language, c.query, c.value)
		}
	}
}

func TestAnyTextIsFoundAsAPhraseInEveryLanguage(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, language := range Languages() {
		x := newIndex(t, language, Field{"title", 1})
		for range 150 {
			for _, alphabet := range []string{"aeiouylnrstdkmgé' ", "аеиойвлнстья", "الوينةمتكف", "கள்ிுைனமவதஅ", "猫犬ガー한 a1\u0301"} {
				doc := Document{{randomText(r, alphabet, 10) + " end"}}
				x.Add(0, doc)
				if len(search(t, x, `"`+doc[0][0]+`"`, Search{})) != 1 {
					t.Fatalf("%s: %q does not find itself", language, doc[0][0])
				}
				x.Remove(0, doc)
			}
		}
	}
}
