package sqlish

import "math"

// Declare is DECLARE … CURSOR. SCROLL, INSENSITIVE and ASENSITIVE are accepted
// and dropped, since they change nothing for a result that is computed at once.
type Declare struct {
	Span
	Name     Name
	NoScroll bool
	Hold     bool
	Query    Statement // a *Select or a *Rank
}

// Direction is how a [Fetch] reads its count.
type Direction string

// The directions. NEXT and PRIOR are given as one row forward and backward,
// FIRST and LAST as the absolute rows 1 and -1.
const (
	Forward  Direction = "forward"
	Backward Direction = "backward"
	Absolute Direction = "absolute"
	Relative Direction = "relative"
)

// AllRows is the count of FORWARD ALL and BACKWARD ALL.
const AllRows = math.MaxInt64

// Fetch is FETCH or, with Move, MOVE.
type Fetch struct {
	Span
	Move      bool
	Direction Direction
	Count     int64 // from -AllRows to AllRows
	Name      Name
}

// CloseCursor is CLOSE of one cursor.
type CloseCursor struct {
	Span
	Name Name
}
