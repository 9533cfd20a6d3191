package text

import (
	"hash/maphash"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

const (
	noTerm     = math.MaxUint32
	shelfWords = 512
	headBytes  = 8
)

var hashSeed = maphash.MakeSeed()

// dictionary holds the words of the live rows and the terms they stem to. Keeping the words as well as the terms
// means that each is stemmed once, and that a prefix longer than a stem still finds it.
type dictionary struct {
	epoch      *paged.Epoch
	words      paged.Array[word]
	terms      paged.Array[term]
	wordLookup paged.Lookup
	termLookup paged.Lookup
	wordIDs    idPool
	termIDs    idPool
	shelves    []shelf // every word in alphabetical order
	stamp      paged.Stamp
}

type word struct {
	head uint64 // the first bytes of text, which for most words saves following its pointer
	text string
	uses int64
	term uint32
}

type term struct {
	postings postings
	stem     string
}

// shelf is a short, never empty run of word ids, so that an insertion moves and copies little.
type shelf struct {
	ids   []uint32
	stamp paged.Stamp
}

// idPool hands out small numbers. Only the writer reads it.
type idPool struct {
	free []uint32
	next uint32
}

func newDictionary(epoch *paged.Epoch) dictionary {
	return dictionary{
		epoch:      epoch,
		words:      paged.NewArray[word](epoch),
		terms:      paged.NewArray[term](epoch),
		wordLookup: paged.NewLookup(epoch),
		termLookup: paged.NewLookup(epoch),
	}
}

// stem returns the term of a folded word, which need not be in the dictionary.
func (d *dictionary) stem(text []byte, l *language) string {
	if id, found := d.findWord(text, hashBytes(text)); found {
		return d.terms.At(d.words.At(id).term).stem
	}
	return l.stem(string(text))
}

func (d *dictionary) findWord(text []byte, hash uint32) (uint32, bool) {
	head := headOf(text)
	return d.wordLookup.Find(hash, func(id uint32) bool {
		w := d.words.At(id)
		return w.head == head && len(w.text) == len(text) && (len(text) <= headBytes || w.text == string(text))
	})
}

func (d *dictionary) findTerm(stem string) (uint32, bool) {
	return d.termLookup.Find(hashString(stem), func(id uint32) bool { return d.terms.At(id).stem == stem })
}

// retain counts one more use of a word and returns its term.
func (d *dictionary) retain(text []byte, hash uint32, l *language) uint32 {
	id, found := d.findWord(text, hash)
	if !found {
		id = d.addWord(string(text), l)
	}
	w := d.words.Edit(id)
	w.uses++
	return w.term
}

// release counts one less use of a word and returns its term, or noTerm if the word is unknown.
func (d *dictionary) release(text []byte, hash uint32) uint32 {
	id, found := d.findWord(text, hash)
	if !found {
		return noTerm
	}
	w := d.words.Edit(id)
	termID := w.term
	w.uses--
	if w.uses == 0 {
		d.unshelve(w.text)
		d.wordLookup.Delete(hashString(w.text), id)
		d.wordIDs.put(id)
		*w = word{}
	}
	return termID
}

func (d *dictionary) addWord(text string, l *language) uint32 {
	stem := l.stem(text)
	termID, found := d.findTerm(stem)
	if !found {
		termID = d.termIDs.take()
		d.terms.Edit(termID).stem = stem
		d.termLookup.Insert(hashString(stem), termID)
	}
	id := d.wordIDs.take()
	d.words.Set(id, word{head: headOf([]byte(text)), text: text, term: termID})
	d.wordLookup.Insert(hashString(text), id)
	d.shelve(text, id)
	return id
}

func (d *dictionary) dropTerm(id uint32) {
	d.termLookup.Delete(hashString(d.terms.At(id).stem), id)
	d.terms.Set(id, term{})
	d.termIDs.put(id)
}

// appendTerms appends the term of every word that starts with prefix. Terms may repeat.
func (d *dictionary) appendTerms(dst []uint32, prefix string) []uint32 {
	if len(d.shelves) == 0 {
		return dst
	}
	for s, i := d.locate(prefix); s < len(d.shelves); s, i = s+1, 0 {
		for _, id := range d.shelves[s].ids[i:] {
			w := d.words.At(id)
			if !strings.HasPrefix(w.text, prefix) {
				return dst
			}
			dst = append(dst, w.term)
		}
	}
	return dst
}

// locate returns the shelf and the place on it where text is or would go. There must be a shelf.
func (d *dictionary) locate(text string) (s, i int) {
	s = sort.Search(len(d.shelves)-1, func(s int) bool { return d.words.At(d.shelves[s+1].ids[0]).text > text })
	ids := d.shelves[s].ids
	return s, sort.Search(len(ids), func(i int) bool { return d.words.At(ids[i]).text >= text })
}

func (d *dictionary) shelve(text string, id uint32) {
	if len(d.shelves) == 0 {
		d.shelves = []shelf{{ids: []uint32{id}}}
		return
	}
	s, i := d.locate(text)
	sh := d.editShelf(s)
	sh.ids = slices.Insert(sh.ids, i, id)
	if len(sh.ids) == shelfWords {
		upper := shelf{ids: slices.Clone(sh.ids[shelfWords/2:]), stamp: sh.stamp}
		sh.ids = slices.Clone(sh.ids[:shelfWords/2])
		d.shelves = slices.Insert(d.shelves, s+1, upper)
	}
}

func (d *dictionary) unshelve(text string) {
	s, i := d.locate(text)
	sh := d.editShelf(s)
	sh.ids = cut(sh.ids, i, i+1)
	if len(sh.ids) == 0 {
		d.shelves = cut(d.shelves, s, s+1)
	}
}

func (d *dictionary) editShelf(s int) *shelf {
	now := d.epoch.Now()
	own(&d.shelves, &d.stamp, now)
	sh := &d.shelves[s]
	own(&sh.ids, &sh.stamp, now)
	return sh
}

func (p *idPool) take() uint32 {
	if n := len(p.free); n > 0 {
		id := p.free[n-1]
		p.free = cut(p.free, n-1, n)
		return id
	}
	p.next++
	return p.next - 1
}

func (p *idPool) put(id uint32) { p.free = append(p.free, id) }

func hashString(s string) uint32 { return uint32(maphash.String(hashSeed, s)) }

func hashBytes(b []byte) uint32 { return uint32(maphash.Bytes(hashSeed, b)) }

func headOf(text []byte) uint64 {
	head := uint64(0)
	for _, c := range text[:min(len(text), headBytes)] {
		head = head<<8 | uint64(c)
	}
	return head
}
