// Package text is a table's full-text index: it splits values into words, reads what users type in a search box, and
// finds the best rows by BM25.
//
// A pruned search returns exactly what scoring every row would. Scores depend on the live rows alone, never on the
// order of the writes that led to them, so an index rebuilt from its rows scores bit for bit as the original did.
//
// One goroutine writes an index. Any number may read it while the writer is excluded, or read a snapshot at any time.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
package text

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// Weights are held to this range so that no weighted sum overflows or vanishes.
const (
	minWeight = 1e-9
	maxWeight = 1e9
)

// Field is a searchable column. A word in it counts Weight times.
type Field struct {
	Name   string
	Weight float64
}

// Document holds the values of each field: one for text, several for an array, none for NULL. A phrase never spans
// two values.
type Document [][]string

// Index finds rows by their words.
type Index struct {
	epoch      *paged.Epoch
	language   *language
	fields     []Field
	dictionary dictionary
	codebook   codebook
	lengths    paged.Array[float32] // each row's weighted number of words
	fieldWords []int64              // the number of words in each field, over all rows
	documents  int                  // the number of rows that have a word
	draft      *draft               // the writer's scratch space
}

// New returns an empty index whose snapshots are counted by epoch.
func New(epoch *paged.Epoch, language string, fields []Field) (*Index, error) {
	if !KnownLanguage(language) {
		return nil, fmt.Errorf("unknown language %q: choose one of %s", language, strings.Join(Languages(), ", "))
	}
	x := &Index{
		epoch:      epoch,
		language:   languages[language],
		dictionary: newDictionary(epoch),
		lengths:    paged.NewArray[float32](epoch),
		draft:      &draft{tokenizer: tokenizer{language: languages[language]}},
	}
	for _, f := range fields {
		x.AddField(f)
	}
	return x, nil
}

// AddField appends a field, in which existing documents have nothing.
func (x *Index) AddField(f Field) {
	if f.Weight >= minWeight {
		f.Weight = min(f.Weight, maxWeight)
	} else {
		f.Weight = minWeight
	}
	x.fields = append(x.fields, f)
	x.fieldWords = append(x.fieldWords, 0)
}

// Snapshot returns a copy. Once the caller has advanced the epoch, one of the two may be written.
func (x *Index) Snapshot() *Index {
	frozen := *x
	frozen.fieldWords = slices.Clone(x.fieldWords)
	return &frozen
}

// SpareWords returns how many new words fit in the places of those that are gone.
func (x *Index) SpareWords() int { return len(x.dictionary.termIDs.free) }

// Add indexes doc under row, which must not be in the index. It keeps no reference to doc.
func (x *Index) Add(row uint32, doc Document) {
	d := x.draft
	d.read(&x.dictionary, doc, func(word []byte, hash uint32) uint32 {
		return x.dictionary.retain(word, hash, x.language)
	})
	if len(d.keys) == 0 {
		return
	}
	x.documents++
	for field, count := range d.counts {
		x.fieldWords[field] += count
	}
	length := float32(x.weighCounts(d.counts))
	x.lengths.Set(row, length)
	for keys := d.keys; len(keys) > 0; keys = keys[len(d.group):] {
		id := d.groupFirst(keys)
		frequency := x.weighPlaces(d.group)
		d.encoded = appendPlaces(d.encoded[:0], d.group)
		x.dictionary.terms.Edit(id).postings.insert(x, &posting{
			row:    row,
			code:   x.codebook.code(shape{frequency, length}, len(d.keys)),
			impact: newImpact(frequency, length),
			places: d.encoded,
		})
	}
}

// Remove takes row out of the index. doc must be what was added.
func (x *Index) Remove(row uint32, doc Document) {
	d := x.draft
	d.read(&x.dictionary, doc, x.dictionary.release)
	if len(d.keys) == 0 {
		return
	}
	x.documents--
	for field, count := range d.counts {
		x.fieldWords[field] -= count
	}
	for keys := d.keys; len(keys) > 0; keys = keys[len(d.group):] {
		id := d.groupFirst(keys)
		list := &x.dictionary.terms.Edit(id).postings
		list.remove(x, row)
		if list.count == 0 {
			x.dictionary.dropTerm(id)
		}
	}
}

// weighCounts returns the weighted sum of a count for each field.
func (x *Index) weighCounts(counts []int64) float64 {
	sum := 0.0
	for field, count := range counts {
		sum += float64(x.fields[field].Weight * float64(count))
	}
	return sum
}

// weighPlaces returns the weighted number of places. A subset never weighs more, whatever the rounding.
func (x *Index) weighPlaces(places []place) float32 {
	sum := 0.0
	for _, p := range places {
		sum += x.fields[p.field()].Weight
	}
	return float32(sum)
}
