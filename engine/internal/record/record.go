// Package record is the format of what the engine writes to its log.
//
// A record is one commit: its kind, its time and its dedup window (both as eight little-endian bytes of microseconds),
// and a body. The body of a [Writes] record is a run of operations, which op.go lists; the others hold their change as
// JSON. Every number here is stored, so add to them and never change one.
//
// The package keeps no state, and any goroutine may call it.
package record

import (
	"encoding/binary"
	"encoding/json"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Kind is the first byte of a record.
type Kind byte

// The kinds of record.
const (
	Writes   Kind = 1 // rows, events and pairs
	Schema   Kind = 2 // changes of the catalog
	Sessions Kind = 3 // a change of the agents' sessions
	Mixed    Kind = 4 // the length of some JSON that changes the catalog, that JSON, and writes
	Keys     Kind = 5 // a [Reservation]
)

// Reservation takes a run of a table's generated keys that no earlier one has taken, none of them below From.
type Reservation struct {
	Table uint32 `json:"table"`
	From  uint64 `json:"from"`
	Count uint64 `json:"count"`
}

const (
	// HeaderBytes is where a record's body starts.
	HeaderBytes = 17
	// MaxBytes is the size of the largest record.
	MaxBytes = 1 << 30
)

// New starts a record in the memory of buffer.
func New(buffer []byte, kind Kind) []byte {
	return append(append(buffer[:0], byte(kind)), make([]byte, HeaderBytes-1)...)
}

// JSON returns a record whose body is a change as JSON.
func JSON[T any](kind Kind, change T) ([]byte, error) {
	body, err := json.Marshal(change)
	return append(New(nil, kind), body...), err
}

// Mix returns a [Mixed] record, of a change and the operations of a [Writes] record.
func Mix[T any](change T, writes []byte) ([]byte, error) {
	body, err := json.Marshal(change)
	return append(schema.AppendString(New(nil, Mixed), schema.View(body)), writes[HeaderBytes:]...), err
}

// Stamp gives a record the only facts about the server that applying it may use.
func Stamp(record []byte, now schema.Time, dedupWindow time.Duration) {
	binary.LittleEndian.PutUint64(record[1:], uint64(now))
	binary.LittleEndian.PutUint64(record[9:], uint64(dedupWindow.Microseconds()))
}

// Commit is a record's header and its place in the log.
type Commit struct {
	rows.Commit
	Kind Kind
	// Clock is the latest time in any record so far. Unlike the times themselves, it never goes back.
	Clock       schema.Time
	DedupWindow schema.Time
}

// Open splits the record at a position. clock is that of the record before it.
func Open(record []byte, position uint64, clock schema.Time) (c Commit, body []byte, err error) {
	d := schema.NewDecoder(record)
	c.Kind = Kind(d.Byte())
	c.Commit = rows.Commit{Position: position, Time: schema.Time(d.Uint64())}
	c.Clock = max(clock, c.Time)
	c.DedupWindow = schema.Time(d.Uint64())
	if d.Err() != nil {
		return c, nil, d.Err()
	}
	return c, record[HeaderBytes:], nil
}
