package schema

import (
	"crypto/rand"
	"strings"
	"time"
)

const (
	uuidBytes = 16
	hexDigits = "0123456789abcdef"
)

// NewRandomUUID returns a UUID of version 4.
func NewRandomUUID() Value {
	var id [uuidBytes]byte
	rand.Read(id[:])
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return NewString(UUID, string(id[:]))
}

// parseUUID reads 32 hex digits, perhaps in braces, with a hyphen allowed after any group of four.
func parseUUID(_ Type, text string, _ *time.Location) (Value, error) {
	s := scanner{text}
	braced := s.accept('{')
	var id [uuidBytes]byte
	for i := range id {
		if len(s.rest) < 2 {
			return Value{}, invalidSyntax(InvalidText, UUID, text)
		}
		pair := s.take(2)
		high, low := hexValue(pair[0]), hexValue(pair[1])
		if high < 0 || low < 0 {
			return Value{}, invalidSyntax(InvalidText, UUID, text)
		}
		id[i] = byte(high<<4 | low)
		if i%2 == 1 && i < uuidBytes-1 {
			s.accept('-')
		}
	}
	if braced && !s.accept('}') || !s.done() {
		return Value{}, invalidSyntax(InvalidText, UUID, text)
	}
	return NewString(UUID, string(id[:])), nil
}

// hexValue returns the value of a hex digit, or -1.
func hexValue(c byte) int {
	if isLetter(c) {
		c |= 0x20
	}
	return strings.IndexByte(hexDigits, c)
}

func appendUUID(dst []byte, v Value, _ *time.Location) []byte {
	id := v.str
	for i := range len(id) {
		if i == 4 || i == 6 || i == 8 || i == 10 {
			dst = append(dst, '-')
		}
		dst = append(dst, hexDigits[id[i]>>4], hexDigits[id[i]&0xf])
	}
	return dst
}
