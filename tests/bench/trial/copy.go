package trial

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	// copyBytes keeps one COPY within the size of a commit, and holds all the reference workload's events.
	copyBytes   = 256 << 20
	copyHeader  = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"
	copyTrailer = "\xff\xff"
	// postgresEpochMicros is the start of the year 2000.
	postgresEpochMicros = 946_684_800_000_000
)

// Copy is a binary COPY whose data is encoded ahead, so that the client is not what is timed.
type Copy struct {
	statement string
	data      []byte
	rows      int64
}

// Tuples is rows in COPY's binary format.
type Tuples []byte

// Row begins a row.
func (b Tuples) Row(fields int) Tuples { return binary.BigEndian.AppendUint16(b, uint16(fields)) }

// Int adds a bigint.
func (b Tuples) Int(value int64) Tuples {
	return binary.BigEndian.AppendUint64(b.word(8), uint64(value))
}

// Float adds a double precision.
func (b Tuples) Float(value float64) Tuples { return b.Int(int64(math.Float64bits(value))) }

// Text adds a text.
func (b Tuples) Text(value string) Tuples { return append(b.word(uint32(len(value))), value...) }

// Time adds a timestamptz.
func (b Tuples) Time(value time.Time) Tuples { return b.Int(value.UnixMicro() - postgresEpochMicros) }

func (b Tuples) word(value uint32) Tuples { return binary.BigEndian.AppendUint32(b, value) }

func (b Tuples) vector(values []float32) Tuples {
	const headerBytes, elementBytes, dimensions, hasNull, firstIndex = 20, 8, 1, 0, 1
	length := uint32(len(values))
	b = b.word(headerBytes + elementBytes*length)
	b = b.word(dimensions).word(hasNull).word(pgtype.Float4OID).word(length).word(firstIndex)
	for _, value := range values {
		b = b.word(4).word(math.Float32bits(value))
	}
	return b
}

// Copies encodes the values for a target such as "videos (id, title)", in as few statements as will hold them.
func Copies[T any](target string, values iter.Seq[T], encode func(Tuples, T) Tuples) iter.Seq[Copy] {
	return func(yield func(Copy) bool) {
		data, rows := Tuples(copyHeader), int64(0)
		finish := func() Copy {
			return Copy{statement: "COPY " + target + " FROM STDIN (FORMAT binary)", data: append(data, copyTrailer...), rows: rows}
		}
		for value := range values {
			if len(data) >= copyBytes {
				if !yield(finish()) {
					return
				}
				data, rows = Tuples(copyHeader), 0
			}
			data = encode(data, value)
			rows++
		}
		yield(finish())
	}
}

// Send runs the statements, and returns the time that they took without that of their encoding.
func Send(t testing.TB, conn *pgx.Conn, copies iter.Seq[Copy]) time.Duration {
	t.Helper()
	var elapsed time.Duration
	for c := range copies {
		start := time.Now()
		tag, err := conn.PgConn().CopyFrom(t.Context(), bytes.NewReader(c.data), c.statement)
		elapsed += time.Since(start)
		Must(t, err)
		if tag.RowsAffected() != c.rows {
			t.Fatalf("%s counted %d of %d rows", c.statement, tag.RowsAffected(), c.rows)
		}
	}
	return elapsed
}

// Data is a workload whose events end at Now.
type Data struct {
	*workload.Workload
	Now time.Time
}

// NewData returns the workload of a size, as of this second.
func NewData(items int) Data {
	return Data{Workload: workload.New(items, Seed), Now: time.Now().Truncate(time.Second)}
}

// ItemCopies fills the table videos.
func (d Data) ItemCopies(vectors bool) iter.Seq[Copy] {
	columns, fields := "id, title, creator_id, category, published", 5
	if vectors {
		columns, fields = columns+", embedding", fields+1
	}
	return Copies("videos ("+columns+")", d.Items(d.Now), func(b Tuples, item workload.Item) Tuples {
		b = b.Row(fields).Int(item.ID).Text(item.Title).Int(item.Creator).Text(item.Category).Time(item.Published)
		if vectors {
			b = b.vector(d.ItemVector(item.ID))
		}
		return b
	})
}

// EventCopies fills videos.events.
func (d Data) EventCopies(users bool) iter.Seq[Copy] {
	columns, fields := "signal, item_id, at", 3
	if users {
		columns, fields = columns+", user_id", fields+1
	}
	return Copies("videos.events ("+columns+")", d.Events(d.Now), func(b Tuples, event workload.Event) Tuples {
		b = b.Row(fields).Text(event.Signal).Int(event.Item).Time(event.At)
		if users {
			b = b.Text(event.User)
		}
		return b
	})
}
