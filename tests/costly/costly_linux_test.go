package costly

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var (
	duration = flag.Duration("duration", 4*time.Second, "how long to send statements")
	seed     = flag.Uint64("seed", 1, "the seed of the first turn; each turn after it takes the next")
	without  = flag.String("without", "", "leave out the statements that contain this text")
)

const (
	capKiB        = 1 << 20
	timeout       = "200ms"
	probeInterval = 5 * time.Millisecond
	succeeded     = "00000"
	backlogged    = "53000"
)

// rightCodes are those that a well-formed statement may get: it is done, late, too large for the memory, past a limit, or
// behind too many signals.
var rightCodes = []string{succeeded, "57014", "53200", "54000", backlogged}

func TestMain(m *testing.M) {
	flag.Parse()
	harness.Lifetime += *duration
	harness.Main(m)
}

func TestCostlyStatementsNeitherKillTheServerNorGetAWrongCode(t *testing.T) {
	r := &run{t: t, server: start(t), next: *seed, codes: map[string]int{}, slowest: map[string]timing{}}
	reader := func() { r.send(reads, "reader") }
	r.phase("while only readers ran", reader, reader)
	r.phase("beside a writer", reader, func() { r.send(writes, "writer") })
	r.connect("admin").Want("RETRIEVE items ORDER BY id LIMIT 1 RETURNING id", "0")

	for _, name := range slices.Sorted(maps.Keys(r.slowest)) {
		t.Logf("slowest %-40s %6d ms  %s", name, r.slowest[name].took.Milliseconds(), r.slowest[name].what)
	}
	for _, code := range slices.Sorted(maps.Keys(r.codes)) {
		t.Logf("SQLSTATE %s: %d", code, r.codes[code])
	}
}

func start(t *testing.T) *harness.Server {
	server := harness.Prepare(t)
	if harness.Racing() { // the detector maps several times what the program uses
		server = harness.Prepare(t, "--max-memory", "1GB")
	} else {
		server.Ulimit = fmt.Sprint("-d ", capKiB)
	}
	server.Restart()
	c := server.Connect(t)
	c.Do(`CREATE TABLE items (id bigint PRIMARY KEY, title text SEARCHABLE, body text, kind text, tags text[], n integer, v vector(4));
		CREATE SIGNAL view ON items;
		CREATE TABLE posts (id bigint PRIMARY KEY);
		CREATE SIGNAL view ON posts;
		INSERT INTO posts VALUES (1), (2), (3)`)
	var rows strings.Builder
	for i := range itemRows {
		fmt.Fprintf(&rows, "%d\t%s %s %s\t%s\t%s\t{w0,%s}\t%d\t[%d,%d,1,1]\n",
			i, word(i%7), word(i%100), word(i), strings.Repeat("a", 200)+word(i), word(i%5), word(i), i%1000, i%13, i%101)
	}
	if err := c.CopyIn("COPY items FROM STDIN", rows.String()); err != nil {
		t.Fatal(err)
	}
	c.Do(`CREATE ROLE admin PASSWORD 'admin' IN ROLE tidal_admin`)
	(&run{t: t, server: server}).connect("admin").Do(`CREATE ROLE reader PASSWORD 'reader' IN ROLE tidal_reader;
		CREATE ROLE writer PASSWORD 'writer' IN ROLE tidal_writer`)
	return server
}

// run is what the senders and the probe share.
type run struct {
	t      *testing.T
	server *harness.Server
	// until is the end of the phase.
	until time.Time

	mu      sync.Mutex
	next    uint64 // seed
	codes   map[string]int
	slowest map[string]timing
}

type timing struct {
	took time.Duration
	what string
}

func (r *run) connect(role string) *harness.Client {
	return r.server.Connect(r.t, func(c *pgx.ConnConfig) { c.User, c.Password, c.OnNotice = role, role, nil })
}

func (r *run) going() bool { return time.Now().Before(r.until) && !r.t.Failed() }

func (r *run) phase(name string, senders ...func()) {
	r.until = time.Now().Add(*duration / 2)
	var all sync.WaitGroup
	for _, sender := range senders {
		all.Go(sender)
	}
	all.Go(func() { r.probe("feed of the probe", "RETRIEVE posts USING PROFILE trending") })
	all.Go(func() { r.probe("signal of the probe, "+name, "SIGNAL view ON posts ITEM 1") })
	all.Wait()
}

func (r *run) probe(name, statement string) {
	c := r.connect("writer")
	ticker := time.NewTicker(probeInterval)
	defer ticker.Stop()
	for ; r.going(); <-ticker.C {
		began := time.Now()
		// A writer's flood of events may rightly make the server turn signals away.
		if err := c.Try(statement); err != nil && codeOf(err) != backlogged {
			r.t.Errorf("the %s failed: %v", name, err)
		}
		r.note(name, timing{took: time.Since(began)})
	}
}

func (r *run) note(name string, next timing) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if next.took > r.slowest[name].took {
		r.slowest[name] = next
	}
}

// send makes each turn from a seed of its own, so that -seed repeats it first.
func (r *run) send(kinds []kind, role string) {
	conns := map[bool]*harness.Client{false: r.connect(role), true: r.connect("admin")}
	for r.going() {
		r.mu.Lock()
		turn := r.next
		r.next++
		r.mu.Unlock()
		s := &shaper{Rand: rand.New(rand.NewPCG(turn, 0)), room: maxTextBytes}
		k := kinds[s.IntN(len(kinds))]
		script, conn := k.make(s), conns[k.admin].PgConn()
		if *without != "" && strings.Contains(script.statement, *without) {
			continue
		}
		step := func(statement string, timed bool, do func(ctx context.Context) error) bool {
			began := time.Now()
			err := do(r.t.Context())
			took, code := time.Since(began), codeOf(err)
			what := fmt.Sprintf("%s, seed %d, %s: %.120s", k.name, turn, code, statement)
			if !slices.Contains(rightCodes, code) {
				r.t.Errorf("%s\n%.300v", what, err)
			}
			if timed {
				r.note(fmt.Sprintf("%s's statement", role), timing{took, what})
				r.note(fmt.Sprintf("%s's %s", role, k.name), timing{took, what})
				r.mu.Lock()
				r.codes[code]++
				r.mu.Unlock()
			}
			return err == nil
		}
		query := func(statement string, timed bool) bool {
			return statement == "" || step(statement, timed, func(ctx context.Context) error { return conn.Exec(ctx, statement).Close() })
		}
		if query("SET statement_timeout = '"+timeout+"'", false) && query(script.before, false) &&
			step(script.statement, true, func(ctx context.Context) error { return script.send(ctx, conn, s.args) }) {
			query(script.then, true)
		}
		if conn.TxStatus() == 'I' {
			query("SET statement_timeout = 0", false) // so that cleaning up is never late
		}
		query(script.after, false)
	}
}

func (s *script) send(ctx context.Context, conn *pgconn.PgConn, args []string) (err error) {
	switch {
	case s.copyIn != "":
		_, err = conn.CopyFrom(ctx, strings.NewReader(s.copyIn), s.statement)
	case s.copiesOut:
		_, err = conn.CopyTo(ctx, io.Discard, s.statement)
	case args == nil:
		err = conn.Exec(ctx, s.statement).Close()
	default:
		values := make([][]byte, len(args))
		for i, arg := range args {
			values[i] = []byte(arg)
		}
		_, err = conn.ExecParams(ctx, s.statement, values, nil, nil, nil).Close()
	}
	return err
}

func codeOf(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	if err != nil {
		return "no answer"
	}
	return succeeded
}
