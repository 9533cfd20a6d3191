package exec

import (
	"context"
	"io"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Client is the far end of a [Conn]. Its methods are called on the goroutine that called the Conn.
type Client interface {
	// Notice sends a message that does not fail the statement. Kind [schema.Internal] means no particular condition.
	Notice(severity Severity, notice *schema.Error)
	// ParameterStatus reports the new value of a setting that drivers track.
	ParameterStatus(name, value string)
	// ProcessID returns the number by which the client knows its connection.
	ProcessID() int32
	// CopyIn asks for COPY data, decodes each row to the types of spec's columns and calls row, whose values are
	// valid during the call. It adds the line and column to its own errors and to row's.
	CopyIn(ctx context.Context, spec *CopySpec, row func(values []schema.Value) error) error
	// CopyOut sends the rows that rows emits as COPY data.
	CopyOut(ctx context.Context, spec *CopySpec, rows func(emit func(values []schema.Value) error) error) error
	// CopyBytes sends as COPY data, with no framing of rows, whatever send writes.
	CopyBytes(ctx context.Context, send func(io.Writer) error) error
}

// Severity is the level of a notice.
type Severity uint8

// The severities, from the mildest.
const (
	Notice Severity = iota
	Warning
)

// String returns the severity as the protocol spells it.
func (s Severity) String() string {
	if s == Warning {
		return "WARNING"
	}
	return "NOTICE"
}

// Column describes one column of a result or of a COPY.
type Column struct {
	Name string
	Type schema.Type
	// Length is the n of varchar(n) or vector(n), or zero.
	Length int
	// Table and Number are the id of the table and the column's place in it, from 1. Both are zero for a computed
	// column.
	Table  uint32
	Number int16
}

// Result is the outcome of a statement.
type Result struct {
	// Columns is nil for a statement that returns no rows.
	Columns []Column
	// Values holds the rows one after another.
	Values []schema.Value
	Rows   int
	Tag    string
	// CursorRight is the access that the rows of a FETCH need.
	CursorRight schema.Access
}

// CopyFormat is the encoding of COPY data.
type CopyFormat uint8

// The formats.
const (
	CopyText CopyFormat = iota
	CopyCSV
	CopyBinary
)

// CopyHeader says what the first line of COPY data is.
type CopyHeader uint8

// The choices of header.
const (
	// NoHeader makes the first line a row like any other.
	NoHeader CopyHeader = iota
	// SkipHeader ignores the first line on input, and writes the column names on output.
	SkipHeader
	// MatchHeader requires the first line of input to name the columns.
	MatchHeader
)

// CopySpec describes the data of one COPY. Its options are valid together and their defaults are filled in.
type CopySpec struct {
	Relation  string
	Columns   []Column
	Format    CopyFormat
	Header    CopyHeader
	Delimiter byte
	Quote     byte
	Escape    byte
	Null      string
	// ForceQuote, ForceNotNull and ForceNull each have an element for every column.
	ForceQuote   []bool
	ForceNotNull []bool
	ForceNull    []bool
	Zone         *time.Location
	// Encoding has no name unless the statement gave one.
	Encoding Encoding
}

// Encoding is a character set of a client's, under PostgreSQL's name. Charmap is nil if text needs no converting.
type Encoding struct {
	Name    string
	Charmap *charmap.Charmap
}

// describe returns columns as a client sees them. Nil, which means no rows at all, stays nil.
func describe(columns []result.Column) []Column {
	if columns == nil {
		return nil
	}
	described := make([]Column, len(columns))
	for i, c := range columns {
		described[i] = Column(c)
	}
	return described
}
