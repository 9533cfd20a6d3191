package tests

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// wantExit runs the binary, and fails unless it exits with the code and prints the text.
func wantExit(t *testing.T, code int, text string, arguments ...string) {
	t.Helper()
	p := harness.Launch(t, harness.Command(t, arguments...))
	if got := p.Wait(); got != code || !strings.Contains(p.Output(), text) {
		t.Fatalf("%v exited with %d, want %d and %q:\n%s", arguments, got, code, text, p.Output())
	}
}

func TestBackupUnderLoadRestoresEveryWriteAcknowledgedBeforeIt(t *testing.T) {
	const writers, backups = 4, 3
	server := harness.Start(t, "--checkpoint-interval", "50ms")
	server.Connect(t).Do("CREATE TABLE a (id bigint PRIMARY KEY, title text SEARCHABLE); CREATE SIGNAL view ON a")
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	var acknowledged [writers]atomic.Int64
	for w := range acknowledged {
		c := server.Connect(t)
		running.Go(func() {
			for n := int64(0); ctx.Err() == nil; n++ {
				id := n*writers + int64(w)
				if err := c.Try(fmt.Sprintf("INSERT INTO a VALUES (%d, 'tide'); SIGNAL view ON a ITEM %[1]d FOR USER 'u%d'", id, w)); err != nil {
					t.Error(err)
					return
				}
				acknowledged[w].Store(n + 1)
			}
		})
	}
	for round := range int64(backups) {
		harness.Eventually(t, "writes", func() bool { return acknowledged[0].Load() > 100*(round+1) })
		var before [writers]int64
		for w := range before {
			before[w] = acknowledged[w].Load()
		}
		file, copied := filepath.Join(t.TempDir(), "backup"), harness.Prepare(t)
		wantExit(t, 0, "verified", "backup", "--url", server.URL(), file)
		wantExit(t, 0, "restored", "restore", file, "--data", copied.Dir)
		copied.Restart()
		c := copied.Connect(t)
		for w, count := range before {
			c.Want(fmt.Sprintf("SELECT count(*) FROM a WHERE id %% %d = %d AND id / %[1]d < %[3]d", writers, w, count), fmt.Sprint(count))
		}
		rows := c.Rows("SELECT count(*) FROM a")[0]
		c.Want("SELECT count(*), count(DISTINCT item_id) FROM a.events", rows+" "+rows)
		c.Want("SELECT count(*), max(count_all) FROM a.stats", rows+" 1")
		c.Do("INSERT INTO a VALUES (-1, 'ebb')")
		copied.Kill()
		copied.Restart()
		copied.Connect(t).Want("SEARCH a QUERY 'ebb' RETURNING id", "-1")
		copied.Kill()
	}
}

func TestRestoreRefusesDamageAndNeverOverwrites(t *testing.T) {
	server := harness.Start(t)
	file, fresh := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "fresh")
	wantExit(t, 0, "verified", "backup", "--url", server.URL(), file)
	empty := harness.Prepare(t)
	wantExit(t, 0, "restored", "restore", file, "--data", empty.Dir)
	empty.Restart()
	empty.Connect(t).Want("SELECT count(*) FROM tidal.tables", "0")

	c := server.Connect(t)
	c.Do("CREATE TABLE a (id bigint PRIMARY KEY); INSERT INTO a VALUES (1)")
	wantExit(t, 0, "verified", "backup", "--url", server.URL(), file)
	wantExit(t, 0, "whole", "restore", "--check", file)
	wantExit(t, 1, "never overwrites", "restore", file, "--data", server.Dir)
	c.Want("SELECT id FROM a", "1")

	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	data[len(data)-1] ^= 1
	if err := os.WriteFile(file, data, 0o600); err != nil {
		t.Fatal(err)
	}
	wantExit(t, 1, "offset", "restore", file, "--data", fresh)
	if _, err := os.Stat(fresh); !os.IsNotExist(err) {
		t.Fatalf("a failed restore left its folder: %v", err)
	}
}

func TestBackupNeedsAnAdminAndLeavesNoFileOtherwise(t *testing.T) {
	server := harness.Start(t)
	server.Connect(t).Do("CREATE ROLE boss PASSWORD 'b' IN ROLE tidal_admin")
	server.Connect(t, func(c *pgx.ConnConfig) { c.User, c.Password = "boss", "b" }).Do("CREATE ROLE app PASSWORD 'a' IN ROLE tidal_writer")
	dir := t.TempDir()
	wantExit(t, 1, "42501", "backup", "--url", "postgres://app:a@"+server.Address, filepath.Join(dir, "backup"))
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Fatalf("a refused backup left %v, %v", left, err)
	}
	wantExit(t, 0, "verified", "backup", "--url", "postgres://boss:b@"+server.Address, filepath.Join(dir, "backup"))
}
