//go:build compat

package compat

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	password = "high-water"
	// firstPage is the query whose cursor read.sql follows.
	firstPage = `RETRIEVE %s ORDER BY total(view) DESC LIMIT 2 RETURNING _next_cursor`
)

// noCheckpoints leaves it to the test which writes are in the log alone.
var noCheckpoints = []string{"--checkpoint-interval", "1h"}

// half is one run of write.sql. The first ends in a checkpoint, and the second stays in the log.
type half struct {
	table        string
	firstSession int
	cursor       string
}

func (h half) script(t *testing.T, name string) []step {
	return readScript(t, name, "$t", h.table, "$cursor", h.cursor, "$password", password,
		"$open", fmt.Sprint(h.firstSession), "$closed", fmt.Sprint(h.firstSession+1), "$expired", fmt.Sprint(h.firstSession+2))
}

// legacy is what a release leaves behind, all of the same state.
type legacy struct {
	crashed, stopped string // data folders
	backup           string
	halves           []half
}

func TestWhatAReleaseStoredGivesTheSameAnswers(t *testing.T) {
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		left := writeLegacy(t, release)
		for name, fill := range map[string]func(*testing.T, *harness.Server){
			"after a crash": func(t *testing.T, s *harness.Server) { must(t, os.CopyFS(s.Dir, os.DirFS(left.crashed))) },
			"after a stop":  func(t *testing.T, s *harness.Server) { must(t, os.CopyFS(s.Dir, os.DirFS(left.stopped))) },
			"from a backup": func(t *testing.T, s *harness.Server) { output(t, s.Command("restore", left.backup, "--data", s.Dir)) },
		} {
			t.Run(name, func(t *testing.T) {
				released, current := prepare(t, release.Binary, noCheckpoints...), prepare(t, today, noCheckpoints...)
				// Today's starts first, since building it could otherwise use up the other server's lifetime.
				for _, server := range []*harness.Server{current, released} {
					fill(t, server)
					server.Restart()
				}
				left.compareServers(t, released, current)
			})
		}
	})
}

func TestAReleaseRefusesTodaysFormatByName(t *testing.T) {
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		current, released := prepare(t, today), prepare(t, release.Binary)
		backup := filepath.Join(t.TempDir(), "backup.tidal")
		current.Restart()
		output(t, current.Command("backup", backup, "--url", "postgres://tidal@"+current.Address))
		current.Stop()
		for _, arguments := range [][]string{harness.ServeArguments(current.Dir), {"restore", backup, "--data", released.Dir}} {
			said, err := released.Command(arguments...).CombinedOutput()
			if err == nil || !bytes.Contains(said, []byte("format version 2")) {
				t.Errorf("%s ended with %v: %s", arguments[0], err, said)
			}
		}
	})
}

// compareServers reads, writes on, and reads again after a crash, so that data which was opened must also be kept.
func (l legacy) compareServers(t *testing.T, released, current *harness.Server) {
	run := func(script, role string) {
		for _, h := range l.halves {
			compare(t, h.script(t, script), logIn(t, released, role), logIn(t, current, role))
		}
	}
	run("read.sql", "tidal")
	run("rights.sql", "saved_reader")
	run("rights.sql", "logged_reader")
	compare(t, readScript(t, "language.sql"), logIn(t, released, "tidal"), logIn(t, current, "tidal"))
	run("change.sql", "tidal")
	for _, server := range []*harness.Server{released, current} {
		server.Kill()
		server.Restart()
	}
	run("read.sql", "tidal")
}

func logIn(t *testing.T, server *harness.Server, role string) *harness.Client {
	t.Helper()
	return server.Connect(t, func(config *pgx.ConnConfig) { config.User, config.Password = role, password })
}

func writeLegacy(t *testing.T, release harness.Release) legacy {
	server := prepare(t, release.Binary, noCheckpoints...)
	server.Restart()
	c := logIn(t, server, "tidal")
	c.Do(`CREATE ROLE tidal PASSWORD '` + password + `' IN ROLE tidal_admin`)
	saved := writeHalf(t, server, half{table: "saved", firstSession: 1})
	c.Do(`CHECKPOINT`)
	logged := writeHalf(t, server, half{table: "logged", firstSession: 4})
	for _, s := range readScript(t, "tail.sql") {
		s.askRelease(t, c)
	}
	server.Kill()

	left := legacy{crashed: t.TempDir(), stopped: server.Dir, backup: filepath.Join(t.TempDir(), "backup.tidal"), halves: []half{saved, logged}}
	must(t, os.CopyFS(left.crashed, os.DirFS(server.Dir)))
	if logHolds(t, left.crashed, "saved_names") || !logHolds(t, left.crashed, "logged_names") {
		t.Fatal("the log does not begin between the two halves")
	}
	server.Restart()
	output(t, server.Command("backup", left.backup, "--url", "postgres://tidal:"+password+"@"+server.Address))
	server.Stop()
	return left
}

// writeHalf returns h with its cursor.
func writeHalf(t *testing.T, server *harness.Server, h half) half {
	c, rival := logIn(t, server, "tidal"), logIn(t, server, "tidal")
	for _, s := range h.script(t, "write.sql") {
		s.askRelease(t, c)
	}
	// A commit that loses a race stays in the log, and replay must refuse it again.
	for _, race := range []struct{ statement, state string }{
		{`INSERT INTO %s (id, title) VALUES (20, '%s')`, "23505"},
		{`INSERT INTO %s (id, title) VALUES (21, '%s') ON CONFLICT DO NOTHING`, "40001"},
		{`UPDATE %s SET title = '%s' WHERE id = 20`, "40001"},
	} {
		c.Do(`BEGIN`)
		c.Do(fmt.Sprintf(race.statement, h.table, "lost"))
		rival.Do(fmt.Sprintf(race.statement, h.table, "won"))
		harness.WantError(t, c.Try(`COMMIT`), race.state)
	}
	h.cursor = c.Rows(fmt.Sprintf(firstPage, h.table))[1]
	return h
}

func logHolds(t *testing.T, dir, text string) bool {
	segments, err := filepath.Glob(filepath.Join(dir, "wal", "*.wal"))
	must(t, err)
	return slices.ContainsFunc(segments, func(segment string) bool {
		data, err := os.ReadFile(segment)
		must(t, err)
		return bytes.Contains(data, []byte(text))
	})
}
