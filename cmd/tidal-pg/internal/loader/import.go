// Package loader imports a file of items or events. It reads the file once to plan, and again to send it through COPY
// in chunks. A chunk of events commits together with the import's position, so that no row counts twice, whether the
// import is interrupted, repeated or run twice at once. Its memory does not grow with the file.
package loader

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/client"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

// Options describe one import.
type Options struct {
	URL, File string
	Format    records.Options
	Layout    layout.Options
	// BadRows is the file for rows that cannot be stored. Without one, the first such row stops the import.
	BadRows       string
	DryRun, Force bool
	// Output takes the statements, notes and summary. Progress is shown if Terminal is one.
	Output   io.Writer
	Terminal *os.File
}

// job is an import under way.
type job struct {
	Options
	conn   *pgx.Conn
	source *records.Source
	plan   *layout.Plan
	tables map[string]*layout.Table
	// journal is nil for items, which can be upserted any number of times.
	journal *journal
	rejects *rejects
	keys    keySet
	tally   tally
}

// Run does an import. Its error says what was stored.
func Run(ctx context.Context, options Options) error {
	started := time.Now()
	j := &job{Options: options}
	defer j.close()
	if err := j.prepare(ctx); err != nil {
		return fmt.Errorf("%w\nNothing was stored", explain(ctx, err))
	}
	if j.DryRun {
		return j.rehearse(ctx)
	}
	if err := j.load(ctx); err != nil {
		return fmt.Errorf("%w\n%s", explain(ctx, err), j.stored())
	}
	j.summarize(ctx, time.Since(started))
	return nil
}

func explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return client.Explain(err)
}

// close comes after everything has been committed or synced, so its failures lose nothing.
func (j *job) close() {
	if j.conn != nil {
		_ = j.conn.Close(context.Background())
	}
	if j.source != nil {
		_ = j.source.Close()
	}
	if j.rejects != nil {
		j.rejects.close()
	}
}

func (j *job) prepare(ctx context.Context) (err error) {
	if j.conn, err = client.Connect(ctx, j.URL); err != nil {
		return err
	}
	if err := j.findTable(ctx); err != nil {
		return err
	}
	if j.source, err = records.Open(ctx, j.File, j.Format); err != nil {
		return err
	}
	if j.BadRows != "" && !j.DryRun {
		if j.rejects, err = openRejects(j.BadRows, j.source); err != nil {
			return err
		}
	}
	if err := j.survey(ctx); err != nil {
		return fmt.Errorf("%s: %w", j.source.Name, err)
	}
	for _, note := range append(j.source.Notes, j.plan.Notes...) {
		j.say("-- %s", note)
	}
	return j.create(ctx)
}

// findTable reads the schema. As in SQL, a name in capitals is folded, unless a table has exactly that name.
func (j *job) findTable(ctx context.Context) (err error) {
	if j.tables, err = layout.Tables(ctx, j.conn); err != nil {
		return err
	}
	if j.table() == nil {
		j.Layout.Table = strings.ToLower(j.Layout.Table)
	}
	if j.Layout.Events && j.table() == nil {
		return fmt.Errorf("there is no table %q: import its items first, without --events", j.Layout.Table)
	}
	return nil
}

func (j *job) table() *layout.Table { return j.tables[j.Layout.Table] }

func (j *job) survey(ctx context.Context) error {
	if j.Layout.Events {
		j.journal = newJournal(j.Layout, j.source.Name)
	}
	if j.journal != nil && j.tables[journalTable] != nil {
		if err := j.journal.readStarts(ctx, j.conn); err != nil {
			return err
		}
	}
	planner := layout.NewPlanner(j.source, j.Layout)
	err := j.each(ctx, "reading", func(record *records.Record) error {
		planner.Add(record)
		if j.journal != nil {
			j.journal.observe(record)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if j.journal != nil && j.tables[journalTable] != nil {
		if j.journal.saved, err = j.journal.read(ctx, j.conn); err != nil {
			return err
		}
	}
	// The schema is read after the position: if the signals are missing even now, the position is of a dropped table.
	if err := j.findTable(ctx); err != nil {
		return err
	}
	j.plan, err = planner.Plan(j.table())
	return err
}

func (j *job) create(ctx context.Context) error {
	if j.journal != nil && !j.Force && !j.plan.FirstEvents {
		j.tally.earlier = j.journal.saved.rows
		if j.tally.earlier == 0 && j.plan.Timed && j.journal.overlap != nil {
			return fmt.Errorf("%s: %w", j.source.Name, j.journal.overlap)
		}
	}
	if !j.DryRun {
		if err := j.prepareJournal(ctx); err != nil {
			return fmt.Errorf("cannot keep the import's position in table %s: %w", journalTable, client.Explain(err))
		}
	}
	for _, statement := range j.plan.Statements {
		j.say("%s;", statement)
		if j.DryRun {
			continue
		}
		if _, err := j.conn.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// prepareJournal makes room for a position, and drops those that speak of events which the table no longer has.
func (j *job) prepareJournal(ctx context.Context) (err error) {
	switch exists := j.tables[journalTable] != nil; {
	case j.Layout.Events && !exists:
		_, err = j.conn.Exec(ctx, createJournal)
	case j.table() == nil && exists:
		_, err = j.conn.Exec(ctx, "DELETE FROM "+journalTable+" WHERE table_name = $1", j.Layout.Table)
	case j.Layout.Events && j.tally.earlier == 0 && j.journal.saved.rows > 0:
		err = j.journal.forget(ctx, j.conn)
	}
	return err
}

// rehearse reads every row as an import would, and sends none.
func (j *job) rehearse(ctx context.Context) error {
	var rows, bad int64
	var c chunk
	err := j.eachNew(ctx, "checking", func(record *records.Record) error {
		c.reset()
		rows++
		if problem := j.encode(&c, record).problem; problem != nil {
			bad++
			if j.BadRows == "" {
				return problem
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("%w\nNothing was stored", explain(ctx, err))
	}
	j.say("-- dry run: %s to import, %d to set aside, %d imported earlier; nothing was changed", plural(rows-bad, "row"), bad, j.tally.earlier)
	return nil
}

func (j *job) load(ctx context.Context) (err error) {
	if j.Layout.Events {
		j.keys, err = readKeys(ctx, j.conn, j.table())
	} else if j.table() != nil {
		j.tally.itemsBefore, err = j.countItems(ctx)
	}
	if err != nil {
		return err
	}
	var c chunk
	err = j.eachNew(ctx, "importing", func(record *records.Record) error {
		problem := j.encode(&c, record).problem
		if c.full() || problem != nil && j.rejects == nil {
			return j.flush(ctx, &c)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return j.flush(ctx, &c)
}

// eachNew visits the rows that no earlier import stored, having checked that the others are the ones it did store.
func (j *job) eachNew(ctx context.Context, activity string, visit func(*records.Record) error) error {
	if j.journal == nil {
		return j.each(ctx, activity, visit)
	}
	saved, read := j.journal.saved, &j.journal.current
	different := fmt.Errorf("%s starts like %s, of which %s went into %s, but then differs, so importing it could count events twice: "+
		"remove the rows that were imported, or give --force to import all of it",
		j.source.Name, saved.file, plural(saved.rows, "row"), j.Layout.Table)
	err := j.each(ctx, activity, func(record *records.Record) error {
		read.advance(record)
		switch {
		case read.rows > j.tally.earlier:
			return visit(record)
		case read.rows == j.tally.earlier && read.digest != saved.digest:
			return different
		case read.rows == j.tally.earlier:
			j.tally.lastLine = record.Line
		}
		return nil
	})
	if err == nil && read.rows < j.tally.earlier {
		return different
	}
	return err
}

func (j *job) each(ctx context.Context, activity string, visit func(*records.Record) error) error {
	progress := newProgress(j.Terminal, activity, j.source.Size)
	defer progress.Close()
	return j.source.Each(progress, func(record *records.Record) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(record)
	})
}

// badRow places a problem in the file. The header is empty if the problem is of the whole row.
func (j *job) badRow(line int, header string, problem error) error {
	if header == "" {
		return fmt.Errorf("%s, line %d: %w", j.source.Name, line, problem)
	}
	return fmt.Errorf("%s, line %d, column %q: %w", j.source.Name, line, header, problem)
}

func (j *job) say(format string, arguments ...any) {
	_, _ = fmt.Fprintf(j.Output, format+"\n", arguments...) // an import does not fail for want of a listener
}
