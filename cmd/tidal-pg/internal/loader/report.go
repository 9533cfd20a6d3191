package loader

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
)

const (
	shownProblems  = 10
	redrawInterval = 100 * time.Millisecond
)

// tally counts the rows of committed chunks.
type tally struct {
	// earlier counts the rows that a former import dealt with.
	earlier                             int64
	stored, duplicates, orphans, unread int64
	itemsBefore                         int64
	// lastLine is that of the last row dealt with, and doubtLine that of the last in a commit that got no answer.
	lastLine, doubtLine int
}

// account records a batch that has been committed.
func (j *job) account(batch []row, counted int64) error {
	t := &j.tally
	var bad strings.Builder
	for _, r := range batch {
		if r.problem != nil {
			t.unread++
			if t.unread <= shownProblems {
				j.say("-- set aside: %v", r.problem)
			}
			bad.WriteString(r.raw + "\n")
			continue
		}
		t.duplicates++
		if r.orphan {
			t.orphans++
		}
	}
	t.stored += counted
	t.duplicates -= counted
	t.lastLine = batch[len(batch)-1].line
	if bad.Len() == 0 {
		return nil
	}
	if err := j.rejects.add(bad.String()); err != nil {
		return fmt.Errorf("the bad rows of lines %d to %d could not be set aside: %w", batch[0].line, t.lastLine, err)
	}
	return nil
}

// stored says what an import that failed has left behind.
func (j *job) stored() string {
	t := j.tally
	text := "Nothing was stored"
	if t.lastLine > 0 {
		text = fmt.Sprintf("The rows up to and including line %d are stored (%d by this run, %d set aside), and it stored none after them",
			t.lastLine, t.stored, t.unread)
	}
	if t.doubtLine > 0 {
		text += fmt.Sprintf(", except perhaps those up to line %d, whose commit got no answer", t.doubtLine)
	}
	if t.lastLine == 0 && t.doubtLine == 0 {
		return text
	}
	return text + ". It is safe to run the import again: no row counts twice"
}

func (j *job) countItems(ctx context.Context) (n int64, err error) {
	err = j.conn.QueryRow(ctx, "SELECT count(*) FROM "+layout.Quote(j.Layout.Table)).Scan(&n)
	return n, err
}

func (j *job) summarize(ctx context.Context, elapsed time.Duration) {
	t := j.tally
	if t.earlier > 0 && t.stored+t.duplicates+t.unread == 0 {
		j.say("nothing new: all %s went into %s earlier; --force counts them again", plural(t.earlier, "row"), j.Layout.Table)
		return
	}
	noun := "item"
	if j.Layout.Events {
		noun = "event"
	}
	parts := []string{fmt.Sprintf("imported %s into %s in %.1f s", plural(t.stored, noun), j.Layout.Table, elapsed.Seconds())}
	add := func(n int64, noun, remark string) {
		if n > 0 {
			parts = append(parts, plural(n, noun)+" "+remark)
		}
	}
	if !j.Layout.Events {
		// The rows are stored whether or not they can be counted.
		if items, err := j.countItems(ctx); err == nil {
			add(min(t.stored, t.stored-(items-t.itemsBefore)), "row", "replaced an item with the same key")
		}
	}
	add(t.earlier, "row", "imported earlier")
	add(t.duplicates, "duplicate", "not counted")
	add(t.orphans, "event", "named an item that the table does not have (held for a day, in case it arrives)")
	add(t.unread, "bad row", "set aside in "+j.BadRows)
	j.say("%s", strings.Join(parts, "; "))
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// newProgress returns a bar that advances by the bytes written to it, and that only a terminal shows.
func newProgress(terminal *os.File, activity string, size int64) io.WriteCloser {
	return progressbar.NewOptions64(size,
		progressbar.OptionSetVisibility(term.IsTerminal(int(terminal.Fd()))),
		progressbar.OptionSetWriter(terminal),
		progressbar.OptionSetDescription(activity),
		progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(redrawInterval),
		progressbar.OptionClearOnFinish(),
	)
}
