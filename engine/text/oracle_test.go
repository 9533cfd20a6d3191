package text

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// oracle scores documents of plain lower-case words by reading all of them.
type oracle struct {
	fields []Field
	docs   map[uint32]Document
}

// ask is a query as a tree, made without the parser.
type ask struct {
	words  []string // a word or a phrase
	prefix bool
	field  int

	all                   bool // the children are joined by AND
	should, must, mustNot []ask
}

func (a ask) text(fields []Field) string {
	if a.words != nil {
		text := strings.Join(a.words, " ")
		if a.prefix {
			text += "*"
		} else if len(a.words) > 1 {
			text = `"` + text + `"`
		}
		if a.field != anyField {
			return fields[a.field].Name + ":" + text
		}
		return text
	}
	signs, separator := []string{"", "+", "-"}, " "
	if a.all {
		signs, separator = []string{"", "", "NOT "}, " AND "
	}
	var parts []string
	for i, children := range [][]ask{a.should, a.must, a.mustNot} {
		for _, child := range children {
			parts = append(parts, signs[i]+child.text(fields))
		}
	}
	return "(" + strings.Join(parts, separator) + ")"
}

// split is a document as words, by field and value.
type split [][][]string

func (o oracle) scores(a ask) map[uint32]float64 {
	docs, lengths, total := map[uint32]split{}, map[uint32]float64{}, 0.0
	for row, doc := range o.docs {
		words := make(split, len(doc))
		for f, values := range doc {
			for _, value := range values {
				words[f] = append(words[f], strings.Fields(value))
				lengths[row] += o.fields[f].Weight * float64(len(strings.Fields(value)))
			}
		}
		if lengths[row] > 0 {
			docs[row] = words
			total += lengths[row]
		}
	}
	n := float64(len(docs))
	idf := func(a ask) float64 {
		found := 0.0
		for _, doc := range docs {
			if o.frequency(a, doc) > 0 {
				found++
			}
		}
		return math.Log(1 + (n-found+0.5)/(found+0.5))
	}
	scores := map[uint32]float64{}
	for row, doc := range docs {
		if o.matches(a, doc) {
			scores[row] = 0
		}
	}
	for _, leaf := range a.positives() {
		weight := 0.0
		for _, word := range leaf.words {
			if leaf.prefix {
				weight += idf(leaf)
			} else {
				weight += idf(ask{words: []string{word}, field: anyField})
			}
		}
		for row := range scores {
			tf := o.frequency(leaf, docs[row])
			scores[row] += weight * tf * 2.2 / (tf + 1.2*(0.25+0.75*lengths[row]/(total/n)))
		}
	}
	return scores
}

func (a ask) positives() []ask {
	if a.words != nil {
		return []ask{a}
	}
	var leaves []ask
	for _, child := range slices.Concat(a.should, a.must) {
		leaves = append(leaves, child.positives()...)
	}
	return leaves
}

func (o oracle) frequency(a ask, doc split) float64 {
	byWord, most := map[string]float64{}, 0.0
	for f, values := range doc {
		if a.field != anyField && a.field != f {
			continue
		}
		for _, words := range values {
			for i, word := range words {
				if slices.Equal(words[i:min(i+len(a.words), len(words))], a.words) ||
					(a.prefix && strings.HasPrefix(word, a.words[0])) {
					byWord[word] += o.fields[f].Weight
					most = max(most, byWord[word])
				}
			}
		}
	}
	return most
}

func (o oracle) matches(a ask, doc split) bool {
	if a.words != nil {
		return o.frequency(a, doc) > 0
	}
	hit := func(child ask) bool { return o.matches(child, doc) }
	miss := func(child ask) bool { return !hit(child) }
	if slices.ContainsFunc(a.mustNot, hit) || slices.ContainsFunc(a.must, miss) {
		return false
	}
	return len(a.must) > 0 || slices.ContainsFunc(a.should, hit)
}

// randomWord draws from a skewed vocabulary in which many words are prefixes of others.
func randomWord(r *rand.Rand) string {
	return fmt.Sprint("w", int(math.Pow(1500, r.Float64()*r.Float64())))
}

func randomWords(r *rand.Rand, n int) []string {
	words := make([]string, n)
	for i := range words {
		words[i] = randomWord(r)
	}
	return words
}

func randomAsk(r *rand.Rand, fields, depth int) ask {
	if depth == 0 {
		a := ask{words: randomWords(r, 1), field: anyField}
		switch r.IntN(8) {
		case 0:
			a.words = randomWords(r, 2+r.IntN(2))
		case 1:
			a.prefix = true
		}
		if r.IntN(6) == 0 {
			a.field = r.IntN(fields)
		}
		return a
	}
	children := func(n int) []ask {
		list := make([]ask, n)
		for i := range list {
			list[i] = randomAsk(r, fields, r.IntN(depth))
		}
		return list
	}
	switch r.IntN(4) {
	case 0:
		return ask{all: true, must: children(2), mustNot: children(r.IntN(2))}
	case 1:
		return ask{should: children(1 + r.IntN(2)), must: children(r.IntN(2)), mustNot: children(r.IntN(2))}
	}
	return ask{should: children(1 + r.IntN(4))}
}
