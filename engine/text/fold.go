package text

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	combiningGrave     = '\u0300'
	combiningAcute     = '\u0301'
	combiningDiaeresis = '\u0308'
	zeroWidthSpace     = '\u200b'
	arabicTatweel      = '\u0640'
)

// plainLetters spells the lower-case letters that Unicode does not decompose.
var plainLetters = map[rune]string{
	'ß': "ss", 'æ': "ae", 'œ': "oe", 'ø': "o", 'đ': "d", 'ð': "d", 'þ': "th",
	'ł': "l", 'ħ': "h", 'ŧ': "t", 'ŋ': "n", 'ı': "i", 'ς': "σ",
}

// appendFolded appends s without its case, accents and typographic variants. Invalid bytes become spaces.
func appendFolded(dst []byte, s string) []byte {
	start := len(dst)
	base := ' '
	for i, r := range s {
		parts := decomposition(s[i:], r)
		if parts == nil {
			dst, base = appendFoldedRune(dst, base, r)
		}
		for _, part := range string(parts) {
			dst, base = appendFoldedRune(dst, base, part)
		}
	}
	if folded := dst[start:]; norm.NFC.QuickSpan(folded) < len(folded) {
		return append(dst[:start], norm.NFC.Bytes(folded)...)
	}
	return dst
}

// decomposition returns the parts of r, the first rune of s, or nil if it is to stay whole. Symbols stay whole so
// that "™" does not glue two letters to a name.
func decomposition(s string, r rune) []byte {
	if r < utf8.RuneSelf || unicode.IsSymbol(r) {
		return nil
	}
	return norm.NFKD.PropertiesString(s).Decomposition()
}

// appendFoldedRune folds r, which follows the letter base, and returns the base for the next rune.
func appendFoldedRune(dst []byte, base, r rune) ([]byte, rune) {
	switch {
	case r < utf8.RuneSelf:
		return append(dst, lowerASCII(byte(r))), r
	case r == '’' || r == '‘' || r == 'ʼ' || r == '´':
		return append(dst, '\''), '\''
	case r == zeroWidthSpace || unicode.IsSymbol(r):
		return append(dst, ' '), ' '
	case r == arabicTatweel || unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		return dst, base
	case unicode.IsMark(r):
		if isAccent(base, r) {
			return dst, base
		}
		return utf8.AppendRune(dst, r), base
	}
	r = unicode.ToLower(r)
	if plain, found := plainLetters[r]; found {
		return append(dst, plain...), r
	}
	return utf8.AppendRune(dst, r), r
}

// isAccent reports whether writers may leave mark off base. Elsewhere, as in Devanagari, kana and the Cyrillic й, a
// mark makes a different letter.
func isAccent(base, mark rune) bool {
	if unicode.Is(unicode.Cyrillic, base) {
		return mark == combiningGrave || mark == combiningAcute || (mark == combiningDiaeresis && base == 'е')
	}
	return base < utf8.RuneSelf || unicode.In(base, unicode.Latin, unicode.Greek, unicode.Arabic, unicode.Hebrew)
}

func lowerASCII(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + ('a' - 'A')
	}
	return c
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
