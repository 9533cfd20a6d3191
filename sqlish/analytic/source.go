package analytic

import (
	"runtime"

	duckdb "github.com/duckdb/duckdb-go-bindings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// Source supplies the rows of one scan, with the types of its relation's columns.
type Source struct {
	// Rows is their number, or with Open an estimate of it.
	Rows int
	// Values holds the rows one after another, unless Open is set.
	Values []schema.Value
	// Open starts a pass over some of the columns. Every pass must give the same rows.
	Open func(columns []int) Cursor
}

// Cursor resets out, which has a batch for each column asked for, and fills it with at most limit further rows. It
// returns their number, which is zero only at the end.
type Cursor func(limit int, out []schema.Batch) (int, error)

// A pass reads firstRows, and from then on as many as make about chunkBytes, so that wide rows need little memory.
const firstRows, chunkBytes = 128, 2 << 20

// scan is one mention of a relation in a running statement.
type scan struct {
	execution *execution
	columns   []dialect.Column
	source    *Source
}

// pass is one reading of a scan. A recursive query makes several.
type pass struct {
	*scan
	// wanted are the columns that the query reads, and places says where each goes in a chunk.
	wanted, places []int
	read           Cursor
	batches        []schema.Batch
	next           int // the first row of the source's Values that is still to come
	limit          int // of the next batch
	scratch        []byte
}

func (s *scan) open(columns []int) *pass {
	p := &pass{scan: s, limit: firstRows}
	for place, column := range columns {
		if column < len(s.columns) {
			p.wanted = append(p.wanted, column)
			p.places = append(p.places, place)
		}
	}
	if s.source.Open != nil {
		p.read = s.source.Open(p.wanted)
		p.batches = make([]schema.Batch, len(p.wanted))
	}
	return p
}

func (p *pass) fill(chunk duckdb.DataChunk) error {
	limit := int(duckdb.VectorSize())
	if p.read == nil {
		return p.fillFromValues(chunk, min(limit, p.source.Rows-p.next))
	}
	// A goroutine that keeps returning from C never looks busy to the scheduler, and would starve those queued behind it.
	runtime.Gosched()
	rows, err := p.read(min(limit, p.limit), p.batches)
	if err != nil || rows == 0 {
		return err
	}
	bytes := 1
	for i := range p.batches {
		for _, s := range p.batches[i].Strings {
			bytes += len(s)
		}
		if err := p.vector(chunk, i).setBatch(&p.batches[i], &p.scratch); err != nil {
			return err
		}
	}
	p.limit = max(1, rows*chunkBytes/bytes)
	duckdb.DataChunkSetSize(chunk, duckdb.IdxT(rows))
	return nil
}

func (p *pass) fillFromValues(chunk duckdb.DataChunk, rows int) error {
	for i, column := range p.wanted {
		v := p.vector(chunk, i)
		for row := range rows {
			if err := v.set(row, p.source.Values[(p.next+row)*len(p.columns)+column]); err != nil {
				return err
			}
		}
	}
	p.next += rows
	duckdb.DataChunkSetSize(chunk, duckdb.IdxT(rows))
	return nil
}

func (p *pass) vector(chunk duckdb.DataChunk, i int) *vector {
	return openVector(duckdb.DataChunkGetVector(chunk, duckdb.IdxT(p.places[i])))
}
