package sqlish

// Limits on what is parsed. Passing one gives an error of kind [KindLimit].
const (
	// MaxDepth bounds the nesting of brackets and the height of an expression.
	MaxDepth = 1000
	// MaxListLength bounds lists of names, columns, clauses and arguments, and
	// the values in one row.
	MaxListLength = 1664
	// MaxValues bounds the lists that hold data: the rows of an INSERT, the
	// elements of ARRAY, IN and EXCLUDE, the operands of AND and OR, and the
	// statements of one text.
	MaxValues = 1 << 20
	// maxOperands bounds the values of all lists of one text together, since
	// two bytes of text can become hundreds once bound.
	maxOperands = 1 << 22
	// MaxRankings bounds the RETRIEVEs and SEARCHes in one SELECT.
	MaxRankings = 64
	// maxNested bounds the queries in a statement's expressions.
	maxNested = 1000
	// MaxParam is the highest $n, which the protocol counts in 16 bits.
	MaxParam = 65535
)

// ErrorKind says why text was refused.
type ErrorKind uint8

// The kinds of error.
const (
	KindSyntax      ErrorKind = iota + 1 // not a statement
	KindUnsupported                      // PostgreSQL takes it and tidal-pg does not
	KindLimit                            // too deep or too long
	KindEncoding                         // invalid UTF-8, or a NUL
)

// Error is the only type of error that this package makes.
type Error struct {
	Kind    ErrorKind
	Message string
	Hint    string // may be empty
	Offset  int    // from 0 to the length of the text, inclusive
}

func (e *Error) Error() string { return e.Message }
