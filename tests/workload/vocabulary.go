package workload

import (
	"math/rand/v2"
	"strings"
)

const (
	vocabularySize = 50_000
	maxWordBytes   = 6
)

// A word takes one piece from each list. No English suffix or stop word ends in a piece of the last, so
// stemming leaves every word as it is.
var wordPieces = [][]string{
	strings.Fields("b d f g h j k l m n p r s t v z br tr"),
	strings.Fields("a e i o u"),
	strings.Fields("b d f g h j k l m n p r s t v z"),
	strings.Fields("a e i o u"),
	strings.Fields("b f k p v x z"),
}

// newVocabulary returns distinct words in random order, so that spelling says nothing of frequency.
func newVocabulary(r *rand.Rand) []string {
	words := []string{""}
	for _, pieces := range wordPieces {
		longer := make([]string, 0, len(words)*len(pieces))
		for _, start := range words {
			for _, piece := range pieces {
				longer = append(longer, start+piece)
			}
		}
		words = longer
	}
	r.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
	return words[:vocabularySize]
}
