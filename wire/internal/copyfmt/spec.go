// Package copyfmt reads and writes the three formats of PostgreSQL's COPY: text, CSV and binary.
//
// Input may be split anywhere. Memory is bounded by the largest row, and a row by [MaxRowBytes]. An error names its
// line and column. Each call of [Decode] and each [Encoder] belongs to one goroutine.
package copyfmt

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

// MaxRowBytes is the size of the largest row that can be read.
const MaxRowBytes = 64 << 20

// Format is the layout of the data.
type Format uint8

// The formats.
const (
	Text Format = iota
	CSV
	Binary
)

// Spec describes the data of one COPY. It is taken to be valid, with its defaults filled in.
type Spec struct {
	Relation string
	Columns  []Column
	Format   Format
	// Header says that the first line holds the names of the columns, and MatchHeader that they are to be checked.
	Header      bool
	MatchHeader bool
	Delimiter   byte
	Quote       byte
	Escape      byte
	Null        string
	Zone        *time.Location
	// Charset is that of the data. An [Encoder] is given rows that are in it already.
	Charset codec.Charset
	// Meter pays for long rows.
	Meter expr.Meter
}

// Column is one field of each row. The Force options are those of COPY, and apply to CSV alone.
type Column struct {
	Name         string
	Type         schema.Type
	ForceQuote   bool
	ForceNotNull bool
	ForceNull    bool
}

const (
	binarySignature = "PGCOPY\n\xff\r\n\x00"
	endMarker       = `\.`
	// The text format writes each of controls as a backslash and the letter at the same index of controlLetters.
	controls       = "\b\f\n\r\t\v"
	controlLetters = "bfnrtv"
)

// byteSet answers in one load whether a byte needs attention.
type byteSet [256]bool

func (s *byteSet) add(members ...byte) {
	for _, b := range members {
		s[b] = true
	}
}
