package exec_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

func bigint(n int64) schema.Value { return schema.NewInt(schema.Int8, n) }

func (s *connection) mustExecute(t testing.TB, statement *exec.Statement, args ...schema.Value) *exec.Result {
	t.Helper()
	result, err := s.Execute(context.Background(), statement, args, true)
	if err != nil {
		t.Fatalf("%s: %v", statement.Text(), err)
	}
	return result
}

func wantKind(t *testing.T, err error, kind schema.Kind) {
	t.Helper()
	if !schema.IsKind(err, kind) {
		t.Fatalf("got error %v, want one of kind %s", err, kindNames[kind])
	}
}

func wantValues(t *testing.T, got []schema.Value, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Fatalf("got %v, want %s", got, want)
	}
}

func TestPreparedStatementsFollowSchemaChanges(t *testing.T) {
	d := newDatabase(t)
	s, other := d.connect(t), d.connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY); CREATE SIGNAL a ON t; INSERT INTO t VALUES (1), (2)")
	feed := s.mustPrepare(t, "RETRIEVE t USING PROFILE $1 LIMIT 1 RETURNING id, count(engagement)")
	signal := s.mustPrepare(t, "SIGNAL $1 ON t ITEM $2")
	insert := s.mustPrepare(t, "INSERT INTO t (id) VALUES ($1)")
	topAll := schema.NewText("top_all")
	wantValues(t, s.mustExecute(t, feed, topAll).Values, "[1 0 full]")

	other.must(t, "CREATE SIGNAL b ON t VALUE 5; ALTER TABLE t ADD COLUMN n int DEFAULT 7")
	s.mustExecute(t, signal, schema.NewText("b"), bigint(2))
	s.mustExecute(t, insert, bigint(3))
	wantValues(t, s.mustExecute(t, feed, topAll).Values, "[2 5 full]")
	wantValues(t, s.must(t, "RETRIEVE t WHERE id = 3 RETURNING n"), "[7 full]")

	other.must(t, "CREATE PROFILE top_all ON t ORDER BY id DESC")
	wantValues(t, s.mustExecute(t, feed, topAll).Values, "[3 0 full]")

	other.must(t, "DROP TABLE t")
	_, err := s.Execute(t.Context(), insert, []schema.Value{bigint(4)}, true)
	wantKind(t, err, schema.UndefinedTable)

	other.must(t, "CREATE TABLE t (id integer PRIMARY KEY)")
	s.mustExecute(t, insert, bigint(4))
	if got := insert.Params(); !slices.Equal(got, []schema.Type{schema.Int8}) {
		t.Errorf("parameter types became %v", got)
	}
	_, err = s.Execute(t.Context(), feed, []schema.Value{topAll}, true)
	wantKind(t, err, schema.Unsupported)
}

func TestStatementsSurviveConcurrentSchemaChanges(t *testing.T) {
	const rounds = 40
	d := newDatabase(t)
	s, other := d.connect(t), d.connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY, n bigint); INSERT INTO t VALUES (1, 0)")
	feed := s.mustPrepare(t, "RETRIEVE t RETURNING n")
	increment := s.mustPrepare(t, "UPDATE t SET n = n + 1")
	var group sync.WaitGroup
	defer group.Wait()
	group.Go(func() {
		for i := range rounds {
			text := fmt.Sprintf("CREATE SIGNAL s%d ON t; ALTER TABLE t ADD COLUMN c%[1]d int", i)
			if err := other.query(text, func(*exec.Result) {}); err != nil {
				t.Error(err)
			}
		}
	})
	for i := range 5 * rounds {
		s.mustExecute(t, increment)
		wantValues(t, s.mustExecute(t, feed).Values, fmt.Sprintf("[%d full]", i+1))
	}
}

func TestConcurrentLoneWritesNeitherFailNorLoseUpdates(t *testing.T) {
	const clients, rounds = 8, 50
	for name, text := range map[string]string{
		"update": "UPDATE t SET n = n + 1 WHERE id = 1 RETURNING n",
		"upsert": "INSERT INTO t VALUES (2, 1) ON CONFLICT (id) DO UPDATE SET n = t.n + excluded.n RETURNING n",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.connect(t).must(t, "CREATE TABLE t (id bigint PRIMARY KEY, n bigint); INSERT INTO t VALUES (1, 0)")
			var returned [clients*rounds + 1]atomic.Int32
			var group sync.WaitGroup
			for range clients {
				s := d.connect(t)
				group.Go(func() {
					for range rounds {
						if err := s.query(text, func(r *exec.Result) { returned[r.Values[0].Int()].Add(1) }); err != nil {
							t.Error(err)
						}
					}
				})
			}
			group.Wait()
			for n := 1; n < len(returned); n++ {
				if times := returned[n].Load(); times != 1 {
					t.Fatalf("n = %d was returned %d times", n, times)
				}
			}
		})
	}
}

func TestAnEventSentByManyClientsIsAcknowledgedAsNewOnce(t *testing.T) {
	const clients, events = 6, 50
	d := newDatabase(t)
	d.connect(t).must(t, "CREATE TABLE t (id bigint PRIMARY KEY); CREATE SIGNAL a ON t; INSERT INTO t VALUES (1)")
	var counted atomic.Int64
	var group sync.WaitGroup
	for range clients {
		s := d.connect(t)
		group.Go(func() {
			for i := range events {
				err := s.query(fmt.Sprintf("SIGNAL a ON t ITEM 1 EVENT 'e%d'", i), func(r *exec.Result) {
					if r.Tag == "INSERT 0 1" {
						counted.Add(1)
					}
				})
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	if counted.Load() != events {
		t.Errorf("%d events were acknowledged as new, want %d", counted.Load(), events)
	}
}

func TestPipelineCommitsAtSync(t *testing.T) {
	d := newDatabase(t)
	s, other := d.connect(t), d.connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY)")
	insert := s.mustPrepare(t, "INSERT INTO t VALUES ($1)")
	stage := func(id int64) {
		if _, err := s.Execute(t.Context(), insert, []schema.Value{bigint(id)}, false); err != nil {
			t.Fatal(err)
		}
	}
	stage(1)
	wantValues(t, other.must(t, "RETRIEVE t RETURNING id"), "[]")
	if err := s.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
	stage(2)
	stage(3)
	other.must(t, "INSERT INTO t VALUES (3)")
	wantKind(t, s.Sync(t.Context()), schema.UniqueViolation)
	wantValues(t, other.must(t, "RETRIEVE t RETURNING id"), "[1 full 3 full]")
}

func TestStatusFollowsTheBlock(t *testing.T) {
	s := newDatabase(t).connect(t)
	var statuses []byte
	for _, text := range []string{"BEGIN", "SAVEPOINT a", "RETRIEVE missing", "ROLLBACK TO a", "COMMIT", "RETRIEVE missing"} {
		_ = s.query(text, func(*exec.Result) {})
		statuses = append(statuses, s.Status())
	}
	if string(statuses) != "TTETII" {
		t.Errorf("got statuses %s", statuses)
	}
}

func TestPagesFollowTheCursorParameter(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY); INSERT INTO t VALUES (1), (2), (3), (4), (5)")
	page := s.mustPrepare(t, "RETRIEVE t ORDER BY id DESC AFTER $1 LIMIT 2 RETURNING degradation_level, _rank, id, _next_cursor")
	var served []schema.Value
	cursor := schema.Null(schema.Text)
	for range 3 {
		for row := range slices.Chunk(s.mustExecute(t, page, cursor).Values, 4) {
			served = append(served, row[1:3]...)
			cursor = row[3]
		}
	}
	wantValues(t, append(served, cursor), "[1 5 2 4 3 3 4 2 5 1 NULL]")
}

func TestResultsDoNotPointIntoArguments(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id text PRIMARY KEY)")
	for text, want := range map[string]string{
		"INSERT INTO t VALUES ($1) RETURNING id": "[abc]",
		"RETRIEVE t RETURNING $1":                "[abc full]",
	} {
		s.must(t, "DELETE FROM t; INSERT INTO t VALUES ('x')")
		buffer := []byte("abc")
		result := s.mustExecute(t, s.mustPrepare(t, text), schema.NewText(schema.View(buffer)))
		clear(buffer)
		wantValues(t, result.Values, want)
	}
}

func TestADeclaredArrayInBracketsIsAnExclusionList(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY); INSERT INTO t VALUES (1), (2), (3)")
	feed := s.mustPrepare(t, "RETRIEVE t EXCLUDE ($1) RETURNING id", schema.ArrayOf(schema.Int4))
	keys := schema.NewArray(schema.Int4, []schema.Value{schema.NewInt(schema.Int4, 1), schema.NewInt(schema.Int4, 3)})
	wantValues(t, s.mustExecute(t, feed, keys).Values, "[2 full]")
}

func TestAStatementCannotExecuteItself(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id int PRIMARY KEY); PREPARE a AS RETRIEVE t")
	outer, err := s.Prepare(t.Context(), "b", "EXECUTE a", nil)
	if err != nil {
		t.Fatal(err)
	}
	s.must(t, "DEALLOCATE a")
	_, err = s.Prepare(t.Context(), "a", "EXECUTE b", nil)
	wantKind(t, err, schema.Unsupported)
	_, err = s.Execute(t.Context(), outer, nil, true)
	wantKind(t, err, schema.UndefinedStatement)
}

func TestCancelledStatementStagesNothing(t *testing.T) {
	s := newDatabase(t).connect(t)
	s.must(t, "CREATE TABLE t (id bigint PRIMARY KEY)")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := s.Execute(ctx, s.mustPrepare(t, "INSERT INTO t VALUES (1)"), nil, true)
	wantKind(t, err, schema.Cancelled)
	wantValues(t, s.must(t, "RETRIEVE t"), "[]")
}

// stalledClient never sends the data of a COPY.
type stalledClient struct{ connection }

func (*stalledClient) CopyIn(ctx context.Context, _ *exec.CopySpec, _ func([]schema.Value) error) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestStatementTimeoutEndsAStalledStatement(t *testing.T) {
	d := newDatabase(t)
	d.connect(t).must(t, "CREATE TABLE t (id bigint PRIMARY KEY)")
	client := &stalledClient{}
	var err error
	if client.Conn, err = d.executor.Connect(map[string]string{"options": "-c statement_timeout=5ms"}, client); err != nil {
		t.Fatal(err)
	}
	err = client.query("COPY t FROM STDIN", func(*exec.Result) {})
	wantKind(t, err, schema.Cancelled)
	if !strings.Contains(err.Error(), "statement timeout") {
		t.Errorf("the error does not name the timeout: %v", err)
	}
}

func TestStartupParametersBecomeTheDefaults(t *testing.T) {
	s := &connection{}
	var err error
	s.Conn, err = newDatabase(t).executor.Connect(map[string]string{
		"user": "ann", "database": "any", "client_encoding": "'utf-8'", "DateStyle": "ISO", "TimeZone": "GMT-02:00",
		"options": `-c application_name=my\ app --app.tenant=7 -cTimeZone=UTC`,
	}, s)
	if err != nil {
		t.Fatal(err)
	}
	for _, status := range []string{
		"application_name = my app", "client_encoding = UTF8", "DateStyle = ISO, MDY", "server_version = 15.0 (tidal-pg)",
		"session_authorization = ann", "standard_conforming_strings = on", "integer_datetimes = on",
	} {
		if !strings.Contains(s.transcript.String(), status+"\n") {
			t.Errorf("%q was not reported in:\n%s", status, &s.transcript)
		}
	}
	if _, east := epoch.In(s.Zone()).Zone(); east != 2*60*60 {
		t.Errorf("the zone is %d seconds east", east)
	}
	wantValues(t, s.must(t, "SET app.tenant = 8; DISCARD ALL; SHOW app.tenant"), "[7]")
}

func TestBadStartupParametersAreRefused(t *testing.T) {
	executor := newDatabase(t).executor
	for _, c := range []struct {
		name, value string
		kind        schema.Kind
	}{
		{"client_encoding", "SJIS", schema.Unsupported},
		{"replication", "database", schema.Unsupported},
		{"no_such_setting", "1", schema.UndefinedObject},
		{"TimeZone", "../../etc/passwd", schema.InvalidArgument},
		{"options", "-c", schema.Syntax},
	} {
		_, err := executor.Connect(map[string]string{c.name: c.value}, &connection{})
		wantKind(t, err, c.kind)
	}
}
