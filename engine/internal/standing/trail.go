package standing

const trailChunkRows = 4096

// Trail lists the rows that were touched, in order. A copy of it marks a point, and keeps in memory only what follows
// that point. One goroutine adds to it, and others may read between any two points that they have been given.
type Trail struct {
	chunk  *trailChunk
	length uint64
}

type trailChunk struct {
	rows [trailChunkRows]uint32
	next *trailChunk
}

// NewTrail returns an empty one.
func NewTrail() Trail { return Trail{chunk: new(trailChunk)} }

// Add notes a row.
func (t *Trail) Add(row uint32) {
	t.chunk.rows[t.length%trailChunkRows] = row
	t.length++
	if t.length%trailChunkRows == 0 {
		t.chunk.next = new(trailChunk)
		t.chunk = t.chunk.next
	}
}

// take appends up to most of the rows from t towards a later point, and moves t past them.
func (t *Trail) take(dst []uint32, end Trail, most uint64) []uint32 {
	for stop := min(end.length, t.length+most); t.length < stop; {
		at := t.length % trailChunkRows
		n := min(trailChunkRows-at, stop-t.length)
		dst = append(dst, t.chunk.rows[at:at+n]...)
		t.length += n
		if at+n == trailChunkRows {
			t.chunk = t.chunk.next
		}
	}
	return dst
}

// Link is what a version of a table has of its standing orders.
type Link struct {
	// Set is nil for a table that keeps none.
	Set *Set
	// Events has the rows that had an event, and Writes those that were inserted, updated or deleted.
	Events, Writes Trail
	// Layout counts the changes to the table's columns and signals, each of which ends all its orders.
	Layout uint32
}
