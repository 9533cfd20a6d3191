package standing

const trailChunkRows = 4096

// Trail lists the rows that were touched, in order. A copy of it marks a point, and keeps in memory only what follows
// that point. One goroutine adds to it, and others may read between any two points that they have been given.
type Trail struct {
	chunk  *trailChunk
	length uint64
}

type trailChunk struct {
	rows    [trailChunkRows]uint32
	signals [trailChunkRows]uint8
	next    *trailChunk
}

// NewTrail returns an empty one.
func NewTrail() Trail { return Trail{chunk: new(trailChunk)} }

// Add notes a row.
func (t *Trail) Add(row uint32) { t.AddEvent(row, 0) }

// AddEvent notes a row with the index of the signal that it had.
func (t *Trail) AddEvent(row uint32, signal int) {
	t.chunk.rows[t.length%trailChunkRows], t.chunk.signals[t.length%trailChunkRows] = row, uint8(signal%64)
	t.length++
	if t.length%trailChunkRows == 0 {
		t.chunk.next = new(trailChunk)
		t.chunk = t.chunk.next
	}
}

// anySignal is the set that passes every row of a trail.
const anySignal = ^uint64(0)

// follow moves t to a later point, and adds to a backlog the rows on the way that had one of a set of signals.
func (t *Trail) follow(end Trail, signals uint64, to *backlog) {
	for t.length < end.length {
		at := t.length % trailChunkRows
		n := min(trailChunkRows-at, end.length-t.length)
		for i := at; i < at+n; i++ {
			if signals>>t.chunk.signals[i]&1 != 0 {
				to.add(t.chunk.rows[i])
			}
		}
		t.length += n
		if at+n == trailChunkRows {
			t.chunk = t.chunk.next
		}
	}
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
