package text

import (
	"maps"
	"slices"
	"strings"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/arabic"
	"github.com/blevesearch/snowballstem/danish"
	"github.com/blevesearch/snowballstem/dutch"
	"github.com/blevesearch/snowballstem/english"
	"github.com/blevesearch/snowballstem/finnish"
	"github.com/blevesearch/snowballstem/french"
	"github.com/blevesearch/snowballstem/german"
	"github.com/blevesearch/snowballstem/hungarian"
	"github.com/blevesearch/snowballstem/irish"
	"github.com/blevesearch/snowballstem/italian"
	"github.com/blevesearch/snowballstem/norwegian"
	"github.com/blevesearch/snowballstem/porter"
	"github.com/blevesearch/snowballstem/portuguese"
	"github.com/blevesearch/snowballstem/romanian"
	"github.com/blevesearch/snowballstem/russian"
	"github.com/blevesearch/snowballstem/spanish"
	"github.com/blevesearch/snowballstem/swedish"
	"github.com/blevesearch/snowballstem/tamil"
	"github.com/blevesearch/snowballstem/turkish"
)

// language says how folded words become terms. All its words are spelt as folding leaves them.
type language struct {
	stemmer  func(*snowballstem.Env) bool
	stops    map[string]bool // words too common to make a row match beside other words
	elisions map[string]bool // words that join the next with an apostrophe
	endings  []ending
}

// ending is a suffix that the stemmer knows only with its accents. Words are folded before they are stemmed, which is
// what makes every spelling of a word meet; putting these accents back keeps its inflections together too.
type ending struct {
	folded, accented string
}

var englishStops = wordSet("a an the and or but if then as at by for in into of on to with " +
	"is are was be will it this that these they their there such no not")

var languages = map[string]*language{
	"simple":  {},
	"arabic":  {stemmer: arabic.Stem},
	"danish":  {stemmer: danish.Stem},
	"dutch":   {stemmer: dutch.Stem, stops: wordSet("de het een en of van in op te met voor is dat")},
	"english": {stemmer: english.Stem, stops: englishStops},
	"finnish": {stemmer: finnish.Stem},
	"french": {
		stemmer:  french.Stem,
		stops:    wordSet("le la les un une des du de au aux et ou a en dans sur pour par est que qui"),
		elisions: wordSet("c d j l m n s t qu jusqu lorsqu puisqu quoiqu"),
		endings:  []ending{{"ee", "ée"}, {"ees", "ées"}, {"iere", "ière"}, {"ieres", "ières"}, {"erent", "èrent"}},
	},
	"german": {
		stemmer: german.Stem,
		stops:   wordSet("der die das den dem des ein eine einer und oder in im von zu mit auf fur ist"),
	},
	"hungarian": {stemmer: hungarian.Stem},
	"irish":     {stemmer: irish.Stem, elisions: wordSet("b d m")},
	"italian": {
		stemmer:  italian.Stem,
		stops:    wordSet("il lo la i gli le un uno una di del della a da in con per e o che"),
		elisions: wordSet("c d l m s t v un all dall dell nell sull coll quell quest"),
	},
	"norwegian": {stemmer: norwegian.Stem},
	"porter":    {stemmer: porter.Stem, stops: englishStops},
	"portuguese": {
		stemmer: portuguese.Stem,
		stops:   wordSet("o a os as um uma de do da dos das em no na e ou para por com que"),
		endings: []ending{{"cao", "ção"}, {"coes", "ções"}},
	},
	"romanian": {stemmer: romanian.Stem},
	"russian":  {stemmer: russian.Stem, stops: wordSet("и а но или в на с к о у по из за не что")},
	"spanish": {
		stemmer: spanish.Stem,
		stops:   wordSet("el la los las un una de del a al en y o por para con es que"),
		endings: []ending{{"acion", "ación"}, {"ucion", "ución"}},
	},
	"swedish": {stemmer: swedish.Stem},
	"tamil":   {stemmer: tamil.Stem},
	"turkish": {stemmer: turkish.Stem},
}

// KnownLanguage reports whether New accepts name.
func KnownLanguage(name string) bool { return languages[name] != nil }

// Languages returns the names that New accepts, in order: the Snowball stemmers, and "simple", which does not stem.
func Languages() []string { return slices.Sorted(maps.Keys(languages)) }

// stem returns the term of a folded word.
func (l *language) stem(word string) string {
	if l.stemmer == nil {
		return word
	}
	env := snowballstem.NewEnv(l.accent(word))
	l.stemmer(env)
	stem := env.Current()
	if l.endings != nil && !isASCII(stem) {
		stem = string(appendFolded(nil, stem))
	}
	if stem == "" || stem == word {
		return word
	}
	return stem
}

func (l *language) accent(word string) string {
	for _, e := range l.endings {
		if start, found := strings.CutSuffix(word, e.folded); found {
			return start + e.accented
		}
	}
	return word
}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}
