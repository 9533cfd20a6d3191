package loader

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

const (
	journalTable  = "tidal_imports"
	createJournal = "CREATE TABLE IF NOT EXISTS " + journalTable +
		" (id text PRIMARY KEY, table_name text, file text, rows_done bigint, digest bigint, token text, updated_at timestamptz)"
)

var errOvertaken = errors.New("another import of the same rows is running, so this one stops")

// position is a number of rows from the start of a file, and a hash of them.
type position struct {
	rows   int64
	digest uint64
}

// advance takes in the next row. It hashes the fields, so that quotes, line ends and the encoding make no difference.
func (p *position) advance(record *records.Record) {
	var hash xxhash.Digest
	hash.ResetWithSeed(p.digest)
	for i, field := range record.Fields {
		if field.Text != "" {
			_, _ = hash.Write([]byte{0, byte(i), byte(i >> 8)}) // hashing cannot fail
			_, _ = hash.WriteString(field.Text)
		}
	}
	p.rows++
	p.digest = hash.Sum64()
}

// entry is a row of the journal.
type entry struct {
	position
	file string
	// token is different for every commit, and empty if there is no row.
	token string
}

// journal keeps the position of an import of events on the server.
type journal struct {
	prefix, id, table, file string
	// starts has the file of each other import by the hash of its first row. overlap is set if this file has such a row.
	starts  map[uint64]string
	overlap error
	// saved is what the server had when last asked or told, and current how far the file has been read.
	saved   entry
	current position
}

// newJournal starts the id with the options that make other events of the same rows.
func newJournal(options layout.Options, file string) *journal {
	prefix := fmt.Sprintf("%q %q ", options.Table, strings.ToLower(options.Signal))
	return &journal{prefix: prefix, table: options.Table, file: strings.ToValidUTF8(file, "?"), starts: map[uint64]string{}}
}

// readStarts learns the first rows of the other imports with the same options.
func (j *journal) readStarts(ctx context.Context, conn *pgx.Conn) error {
	rows, err := conn.Query(ctx, "SELECT id, file FROM "+journalTable+" WHERE table_name = $1", j.table)
	if err != nil {
		return err
	}
	var id, file string
	_, err = pgx.ForEachRow(rows, []any{&id, &file}, func() error {
		if digest, err := strconv.ParseUint(strings.TrimPrefix(id, j.prefix), 16, 64); err == nil {
			j.starts[digest] = file
		}
		return nil
	})
	return err
}

// observe takes each row of the first reading. The first row completes the id.
func (j *journal) observe(record *records.Record) {
	if j.id != "" && (len(j.starts) == 0 || j.overlap != nil) {
		return
	}
	var alone position
	alone.advance(record)
	if j.id == "" {
		j.id = j.prefix + strconv.FormatUint(alone.digest, 16)
		delete(j.starts, alone.digest)
	} else if file, found := j.starts[alone.digest]; found {
		j.overlap = fmt.Errorf("line %d is the first row of %s, which went into %s earlier, so events could count twice: "+
			"remove the rows that were imported, or give --force to import all of it", record.Line, file, j.table)
	}
}

func (j *journal) read(ctx context.Context, conn *pgx.Conn) (e entry, err error) {
	var digest int64
	err = conn.QueryRow(ctx, "RETRIEVE "+journalTable+" WHERE id = $1 LIMIT 1 RETURNING rows_done, digest, file, token, degradation_level", j.id).
		Scan(&e.rows, &digest, &e.file, &e.token, nil)
	if errors.Is(err, pgx.ErrNoRows) {
		return entry{}, nil
	}
	e.digest = uint64(digest)
	return e, err
}

// write replaces the saved entry within a transaction. It gives errOvertaken if the server has another one.
func (j *journal) write(ctx context.Context, conn *pgx.Conn, e entry) error {
	statement := "UPDATE " + journalTable + " SET file = $2, rows_done = $3, digest = $4, token = $5, updated_at = now() WHERE id = $1 AND token = $6"
	last := j.saved.token
	if last == "" {
		statement = "INSERT INTO " + journalTable + " (id, file, rows_done, digest, token, table_name, updated_at) VALUES ($1, $2, $3, $4, $5, $6, now())" +
			" ON CONFLICT DO NOTHING"
		last = j.table
	}
	tag, err := conn.Exec(ctx, statement, j.id, j.file, e.rows, int64(e.digest), e.token, last)
	if err == nil && tag.RowsAffected() == 0 {
		return errOvertaken
	}
	return err
}

// forget deletes the saved entry, unless another import has replaced it.
func (j *journal) forget(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, "DELETE FROM "+journalTable+" WHERE id = $1 AND token = $2", j.id, j.saved.token)
	j.saved = entry{}
	return err
}
