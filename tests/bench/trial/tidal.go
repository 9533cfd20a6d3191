package trial

import (
	"context"
	"io"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const settleTime = 3 * time.Second

// Tidal is a server on a temporary folder, with profiles switched on.
type Tidal struct {
	*rig.Server
	Conn *pgx.Conn
	Dir  string

	t      testing.TB
	binary string
}

// StartTidal starts an empty server.
func StartTidal(t testing.TB, binary string) *Tidal {
	t.Helper()
	s := &Tidal{Dir: t.TempDir(), t: t, binary: binary}
	s.start()
	t.Cleanup(s.Discard)
	return s
}

func (s *Tidal) start() {
	server, err := rig.StartServer(context.Background(), s.binary, s.Dir, io.Discard, "--pprof")
	Must(s.t, err)
	s.t.Cleanup(server.Kill)
	s.Server = server
	s.Conn, err = pgx.Connect(s.t.Context(), s.URL)
	Must(s.t, err)
}

// Discard kills the server and deletes its data, so that it takes nothing from the next one.
func (s *Tidal) Discard() {
	s.Kill()
	Must(s.t, os.RemoveAll(s.Dir))
}

// Clone restarts the server, and starts another on a copy of its data, so that the two are in the same state.
func (s *Tidal) Clone() *Tidal {
	Progress("tidal-pg: restarting beside a copy")
	s.Do("CHECKPOINT")
	s.Kill()
	clone := &Tidal{Dir: s.t.TempDir(), t: s.t, binary: s.binary}
	Must(s.t, os.CopyFS(clone.Dir, os.DirFS(s.Dir)))
	syscall.Sync() // or the copy would be written out during a round
	s.start()
	clone.start()
	return clone
}

// Do runs a statement that must succeed.
func (s *Tidal) Do(statement string) {
	s.t.Helper()
	_, err := s.Conn.Exec(s.t.Context(), statement)
	Must(s.t, err)
}

// LoadItems creates the schema, and returns how long the items took to copy in.
func (s *Tidal) LoadItems(d Data, vectors bool) time.Duration {
	Progress("tidal-pg: loading %d items", d.ItemCount)
	s.Do(workload.Schema)
	if vectors {
		s.Do(workload.VectorColumn)
	}
	return Send(s.t, s.Conn, d.ItemCopies(vectors))
}

// LoadEvents returns how long the events took to copy in.
func (s *Tidal) LoadEvents(d Data, users bool) time.Duration {
	Progress("tidal-pg: loading %d events", d.EventCount)
	return Send(s.t, s.Conn, d.EventCopies(users))
}

// SteadyRSS returns the resident memory after a checkpoint and a short rest.
func (s *Tidal) SteadyRSS() int64 {
	s.Do("CHECKPOINT")
	time.Sleep(settleTime)
	return s.RSS()
}

// Crash kills the server, and returns the time from starting it again to its first full page of a feed.
func (s *Tidal) Crash() time.Duration {
	Progress("tidal-pg: kill -9 and restart")
	s.Kill()
	start := time.Now()
	s.start()
	tag, err := s.Conn.Exec(s.t.Context(), "RETRIEVE videos"+page)
	elapsed := time.Since(start)
	Must(s.t, err)
	if tag.RowsAffected() != PageRows {
		s.t.Fatalf("after the restart a feed has %d rows", tag.RowsAffected())
	}
	return elapsed
}

// WantEvents ends the benchmark unless the items' counts add up to the number.
func (s *Tidal) WantEvents(want int) {
	s.t.Helper()
	Progress("tidal-pg: checking that it counts %d events", want)
	var got int
	Must(s.t, s.Conn.QueryRow(s.t.Context(), "SELECT sum(count_all)::bigint FROM videos.stats").Scan(&got))
	if got != want {
		s.t.Fatalf("tidal-pg counts %d events, and acknowledged %d", got, want)
	}
}

// Side returns the server as one side of a comparison.
func (s *Tidal) Side(name, statement string, requests []rig.Request) *Side {
	return &Side{Name: name, PID: s.PID(), Dial: Dialer(s.URL, statement), Requests: requests}
}
