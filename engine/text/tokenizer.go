package text

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/words"
)

// maxWordBytes is where a word is cut off, in documents and queries alike.
const maxWordBytes = 128

type tokenKind uint8

const (
	wholeWord tokenKind = iota
	character           // one character of a script written without spaces
	bigram              // two such characters, at the position of the first
)

// token is a word in its tokenizer's text.
type token struct {
	start, end uint32
	position   uint32
	kind       tokenKind
}

// tokenizer splits values into folded words, at the boundaries of Unicode's UAX #29 and at colons. Scripts written
// without spaces give every character and every pair of neighbours.
type tokenizer struct {
	language  *language
	text      []byte
	tokens    []token
	positions uint32 // the number of words and characters
}

// split replaces the tokens with those of value.
func (t *tokenizer) split(value string) {
	t.text, t.tokens, t.positions = t.text[:0], t.tokens[:0], 0
	if isASCII(value) {
		t.splitASCII(value)
		return
	}
	for piece := range strings.SplitSeq(value, " ") {
		if isASCII(piece) {
			t.splitASCII(piece)
		} else {
			t.splitUnicode(piece)
		}
	}
}

// word returns the text of tok, which is good until the next split.
func (t *tokenizer) word(tok token) []byte { return t.text[tok.start:tok.end] }

// splitASCII does what splitUnicode does, for the few rules that reach ASCII.
func (t *tokenizer) splitASCII(s string) {
	i := len(t.text)
	t.text = append(t.text, s...)
	text := t.text
	for i < len(text) {
		start, plain := i, true
		for ; i < len(text); i++ {
			c := lowerASCII(text[i])
			text[i] = c
			if isLetter(c) || isDigit(c) {
				continue
			}
			if c != '_' && (i == start || i+1 == len(text) || !joins(text[i-1], c, lowerASCII(text[i+1]))) {
				break
			}
			plain = false
		}
		if !plain {
			t.addPunctuated(start, i)
		} else if i > start {
			t.addWord(start, i)
		}
		i++
	}
}

// joins reports whether the punctuation mid is inside a word, as in "can't" and "1,000".
func joins(before, mid, after byte) bool {
	switch mid {
	case '.', '\'':
		return (isLetter(before) && isLetter(after)) || (isDigit(before) && isDigit(after))
	case ',', ';':
		return isDigit(before) && isDigit(after)
	}
	return false
}

func isLetter(c byte) bool { return c-'a' <= 'z'-'a' }

func isDigit(c byte) bool { return c-'0' <= '9'-'0' }

func (t *tokenizer) splitUnicode(s string) {
	start := len(t.text)
	t.text = appendFolded(t.text, s)
	previous := -1 // where the last rune began, if it was a character
	for i := start; i < len(t.text); {
		r, size := utf8.DecodeRune(t.text[i:])
		switch {
		case isUnspaced(r):
			t.addSegments(start, i)
			if previous >= 0 {
				t.tokens = append(t.tokens, token{uint32(previous), uint32(i + size), t.positions - 1, bigram})
			}
			t.tokens = append(t.tokens, token{uint32(i), uint32(i + size), t.positions, character})
			t.positions++
			previous, start = i, i+size
		case r == ':':
			t.addSegments(start, i)
			previous, start = -1, i+size
		default:
			previous = -1
		}
		i += size
	}
	t.addSegments(start, len(t.text))
}

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

func isUnspaced(r rune) bool {
	const firstThai, longVowelMark = '\u0e00', 'ー'
	return r >= firstThai && (r == longVowelMark || (unicode.In(r, unspacedScripts...) && !unicode.IsPunct(r)))
}

func (t *tokenizer) addSegments(start, end int) {
	if start == end {
		return
	}
	for segments := words.FromBytes(t.text[start:end]); segments.Next(); {
		t.addPunctuated(start+segments.Start(), start+segments.End())
	}
}

// addPunctuated adds a segment, if it is a word, without the punctuation that people leave out when they search:
// possessives, elided articles, apostrophes and the dots of "U.S.A".
func (t *tokenizer) addPunctuated(start, end int) {
	word := bytes.TrimSuffix(t.text[start:end], []byte("'s"))
	if article, rest, found := bytes.Cut(word, []byte("'")); found && t.language.elisions[string(article)] {
		start += len(article) + 1
		word = rest
	}
	if !bytes.ContainsFunc(word, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) }) {
		return
	}
	acronym := isAcronym(word)
	end = start
	for _, c := range word {
		if c != '\'' && (c != '.' || !acronym) {
			t.text[end] = c
			end++
		}
	}
	t.addWord(start, end)
}

func isAcronym(word []byte) bool {
	for i, c := range word {
		if (i%2 == 0 && !isLetter(c)) || (i%2 == 1 && c != '.') {
			return false
		}
	}
	return true
}

func (t *tokenizer) addWord(start, end int) {
	if end-start > maxWordBytes {
		end = start + maxWordBytes
		for !utf8.RuneStart(t.text[end]) {
			end--
		}
	}
	t.tokens = append(t.tokens, token{uint32(start), uint32(end), t.positions, wholeWord})
	t.positions++
}
