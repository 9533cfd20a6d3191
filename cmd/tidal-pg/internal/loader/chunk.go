package loader

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/client"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/values"
)

const (
	chunkRows  = 20_000
	chunkBytes = 4 << 20

	tooLargeToCommit = "54000"
)

var (
	copyEscapes = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)
	copyPlace   = regexp.MustCompile(`^COPY .*?, line (\d+)(?:, column ([^:]+))?`)
	// eventColumns has the column behind each refusal that the server makes of an event as a whole.
	eventColumns = map[string]string{"22023": "weight", "22008": "at"}
)

// row is a record that is ready to send, or has a problem.
type row struct {
	line int
	raw  string
	// data is a line of COPY's text format.
	data    []byte
	problem error
	// orphan is set for an event whose item is not in the table.
	orphan bool
	after  position
}

// chunk is the rows that wait to be committed.
type chunk struct {
	rows  []row
	data  []byte
	bytes int
}

func (c *chunk) full() bool { return len(c.rows) >= chunkRows || c.bytes >= chunkBytes }

func (c *chunk) reset() { *c = chunk{rows: c.rows[:0], data: c.data[:0]} }

// encode adds a record to the chunk.
func (j *job) encode(c *chunk, record *records.Record) *row {
	c.rows = append(c.rows, row{line: record.Line, raw: record.Raw})
	c.bytes += len(record.Raw)
	r := &c.rows[len(c.rows)-1]
	if j.journal != nil {
		r.after = j.journal.current
	}
	if record.Err != nil {
		r.problem = j.badRow(r.line, "", record.Err)
		return r
	}
	start := len(c.data)
	for i := range j.plan.Targets {
		target := &j.plan.Targets[i]
		value, err := target.Read(record)
		if err != nil {
			r.problem = j.badRow(r.line, target.Header, err)
			return r
		}
		if value = copyEscapes.Replace(value); value == "" || j.isMissingID(target.Column, value) {
			value = `\N`
		}
		if i == 0 && j.Layout.Events {
			r.orphan = !j.keys.has(value)
		}
		c.data = append(append(c.data, value...), '\t')
	}
	c.data[len(c.data)-1] = '\n'
	r.data = c.data[start:]
	return r
}

// isMissingID reports whether an event has a placeholder for an optional id. Taken as text, it would make all nameless
// visitors one user, and all events without an id duplicates of the first.
func (j *job) isMissingID(column, value string) bool {
	return j.Layout.Events && (column == "user_id" || column == "event_id") && values.IsPlaceholder(value)
}

// flush commits the chunk. Unless bad rows are set aside, it commits those before the first, and returns its problem.
func (j *job) flush(ctx context.Context, c *chunk) error {
	defer c.reset()
	most := len(c.rows)
	for rows := c.rows; len(rows) > 0; {
		batch := rows[:min(most, len(rows))]
		if bad := slices.IndexFunc(batch, func(r row) bool { return r.problem != nil }); j.rejects == nil && bad == 0 {
			return fmt.Errorf("%w\nMend that row, or set such rows aside with --skip-bad-rows FILE", batch[0].problem)
		} else if j.rejects == nil && bad > 0 {
			batch = batch[:bad]
		}
		counted, err := j.commit(ctx, batch)
		if err == nil {
			rows, most = rows[len(batch):], min(2*most, chunkRows)
			if err := j.account(batch, counted); err != nil {
				return err
			}
			continue
		}
		// Small batches after a refusal keep a file with many bad rows from being sent over and over.
		refusal, refused := errors.AsType[*pgconn.PgError](err)
		if !refused {
			return err
		}
		if blamed := j.blame(batch, refusal); blamed >= 0 {
			most = blamed + 1
		} else if refusal.Code == tooLargeToCommit && len(batch) > 1 {
			most = len(batch) / 2
		} else {
			return err
		}
	}
	return nil
}

// blame gives the refusal to the row that caused it and returns its index, or -1 if no row is at fault.
func (j *job) blame(batch []row, refusal *pgconn.PgError) int {
	place := copyPlace.FindStringSubmatch(refusal.Where)
	ofData := slices.ContainsFunc([]string{"22", "23", "42704", "54", "55000"}, func(class string) bool { return strings.HasPrefix(refusal.Code, class) })
	if place == nil || !ofData {
		return -1
	}
	column := place[2]
	if column == "" && j.Layout.Events {
		column = eventColumns[refusal.Code]
	}
	var header string
	for _, target := range j.plan.Targets {
		if target.Column == column {
			header = target.Header
		}
	}
	// The server counts the lines of the batch, which would only confuse next to those of the file.
	reason := *refusal
	reason.Message, _, _ = strings.Cut(reason.Message, " (line ")
	if strings.HasPrefix(reason.Detail, "At line ") {
		reason.Detail = ""
	}
	remaining, _ := strconv.Atoi(place[1])
	for i := range batch {
		if r := &batch[i]; r.problem == nil {
			remaining--
			if remaining == 0 {
				r.problem = j.badRow(r.line, header, client.Explain(&reason))
				return i
			}
		}
	}
	return -1
}
