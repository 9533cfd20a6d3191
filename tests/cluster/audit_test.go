package cluster

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// readFootprints returns all that the writers have left on a node.
func readFootprints(t *testing.T, n *node) map[commitID]footprint {
	found := map[commitID]footprint{}
	count := func(line, separator string, raise func(*footprint)) {
		first, second, _ := strings.Cut(strings.TrimSpace(line), separator)
		writer, writerErr := strconv.Atoi(first)
		serial, serialErr := strconv.Atoi(second)
		must(t, errors.Join(writerErr, serialErr))
		id := commitID{writer: writer, serial: serial}
		f := found[id]
		raise(&f)
		found[id] = f
	}
	for line := range strings.Lines(n.CopyOut(`COPY posts.events (item_id, weight) TO STDOUT`)) {
		count(line, "\t", func(f *footprint) { f.events++ })
	}
	for line := range strings.Lines(n.CopyOut(`COPY notes (writer, serial) TO STDOUT`)) {
		count(line, "\t", func(f *footprint) { f.notes++ })
	}
	rows, err := n.Query(t.Context(), `SHOW SESSIONS`)
	must(t, err)
	sessions, err := pgx.CollectRows(rows, pgx.RowToMap)
	must(t, err)
	for _, session := range sessions {
		if agent := session["agent_id"].(string); agent != "crawler" {
			count(agent, "/", func(f *footprint) { f.sessions++ })
		}
	}
	return found
}

// audit checks every commit against what its client was told, and the counts that the commits raised.
func audit(t *testing.T, n *node, writers []*writer) {
	found := readFootprints(t, n)
	keptOfKind := map[*kind]int{}
	told, kept := map[outcome]int{}, map[outcome]int{}
	var fewestLone, mostLone int
	for _, w := range writers {
		var events, weight int
		for serial, outcome := range w.outcomes {
			if w.kind == loneUpserts {
				equal(t, "whether a lone upsert was in conflict", outcome == conflicting, false)
				fewestLone += oneIf(outcome == acknowledged)
				mostLone += oneIf(outcome != refused)
				continue
			}
			id := commitID{writer: w.id, serial: serial}
			left, present := found[id]
			delete(found, id)
			if present && (left != w.footprint || outcome == refused || outcome == conflicting) || !present && outcome == acknowledged {
				t.Fatalf("%v: commit %d was %s and left %+v; a whole one leaves %+v", w, serial, outcome, left, w.footprint)
			}
			told[outcome]++
			kept[outcome] += oneIf(present)
			keptOfKind[w.kind] += oneIf(present)
			events += left.events
			weight += left.events * serial
		}
		n.Want(fmt.Sprintf(`RETRIEVE posts WHERE id = %d RETURNING count(view), total(view)::bigint`, w.id), fmt.Sprint(events, weight))
	}
	equal(t, "the number of commits that nobody sent", len(found), 0)
	equal(t, "the session's count", fmt.Sprint(n.Record(`SHOW SESSION 1`)["signals_written"]), strconv.Itoa(keptOfKind[sessionSignals]))
	equal(t, "the counter with notes", counter(t, n, notedCounter), keptOfKind[notedUpserts])
	if got := counter(t, n, loneCounter); got < fewestLone || got > mostLone {
		t.Errorf("the lone counter is %d, want %d to %d", got, fewestLone, mostLone)
	}
	for _, outcome := range []outcome{acknowledged, refused, conflicting, unknown, unanswered} {
		t.Logf("%d commits were %s, and %d of them are there", told[outcome], outcome, kept[outcome])
	}
}

func counter(t *testing.T, n *node, id int) (value int) {
	must(t, n.QueryRow(t.Context(), `RETRIEVE counters WHERE id = $1 RETURNING n`, id).Scan(&value, nil))
	return value
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
