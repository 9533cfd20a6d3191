package monitor_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wal/jetstream"
	"github.com/tidal-pg/tidal-pg/wire"
	"github.com/tidal-pg/tidal-pg/wire/monitor"
)

type fixture struct {
	*monitor.Monitor
	t   testing.TB
	url string
}

func start(t testing.TB, opts monitor.Options) fixture {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m := monitor.Start(listener, opts)
	t.Cleanup(func() {
		if err := m.Close(); err != nil {
			t.Error(err)
		}
	})
	return fixture{Monitor: m, t: t, url: "http://" + listener.Addr().String()}
}

func (f fixture) serve(status engine.Status) {
	f.Ready(monitor.Node{
		Status:      func() engine.Status { return status },
		Connections: func() wire.Connections { return wire.Connections{Open: 3, Limit: 4, Refused: 5} },
	})
}

// want checks a path's status and that its body has each of the lines, and returns the body.
func (f fixture) want(path string, status int, lines ...string) string {
	f.t.Helper()
	response, err := http.Get(f.url + path)
	if err != nil {
		f.t.Fatal(err)
	}
	body, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil || response.StatusCode != status {
		f.t.Fatalf("%s: got status %d and error %v, want %d", path, response.StatusCode, err, status)
	}
	for _, line := range lines {
		if !strings.Contains("\n"+string(body), "\n"+line+"\n") {
			f.t.Errorf("%s lacks the line %q", path, line)
		}
	}
	return string(body)
}

func TestReadinessGivesItsReasonWhileHealthStaysGood(t *testing.T) {
	f := start(t, monitor.Options{})
	notReady := func(reason string) {
		t.Helper()
		f.want("/readyz", http.StatusServiceUnavailable, reason)
		f.want("/healthz", http.StatusOK, "ok")
		f.want("/metrics", http.StatusOK, "tidal_ready 0")
	}
	notReady("recovering")
	f.serve(engine.Status{WriteErr: errors.New("disk full")})
	notReady("writes are refused: disk full")
	f.serve(engine.Status{Load: load.Status{Level: load.NoDiversity}})
	f.want("/readyz", http.StatusOK, "ok")
	f.want("/metrics", http.StatusOK, "tidal_ready 1")
	f.Drain()
	notReady("shutting down")
}

func TestProfilesAreServedOnlyWhenAskedFor(t *testing.T) {
	start(t, monitor.Options{}).want("/debug/pprof/heap", http.StatusNotFound)
	start(t, monitor.Options{Pprof: true}).want("/debug/pprof/heap", http.StatusOK)
}

func TestMetricsStartAtZeroAndFollowTheWork(t *testing.T) {
	f := start(t, monitor.Options{})
	f.want("/metrics", http.StatusOK,
		`tidal_statements_total{kind="search",level="no_diversity"} 0`, `tidal_refusals_total{reason="backpressure"} 0`)

	f.serve(engine.Status{
		Load: load.Status{Level: load.CoarseAggregates, InFlight: 600, Waiting: 598}, QueuedEvents: 7, PendingVectors: 41,
		OpenSessions: 8, SweptSessions: 9,
	})
	f.ObserveStatement(exec.Observation{Kind: exec.KindSearch, Level: load.NoDiversity, Waited: time.Second, Took: 2 * time.Second})
	f.ObserveStatement(exec.Observation{Kind: exec.KindSignal, Err: schema.Errorf(schema.Backpressure, "busy")})
	f.ObserveStatement(exec.Observation{Kind: exec.KindSignal, Err: schema.Errorf(schema.InvalidArgument, "bad")})
	f.ObserveSync(6, 100, time.Second/2)
	f.want("/metrics", http.StatusOK,
		`tidal_statements_total{kind="search",level="no_diversity"} 1`,
		`tidal_statement_duration_seconds_sum{kind="search",level="no_diversity"} 2`,
		`tidal_statements_total{kind="signal",level="none"} 2`, `tidal_statement_errors_total{kind="signal"} 2`,
		`tidal_refusals_total{reason="backpressure"} 1`, `tidal_refusals_total{reason="rate_limited"} 0`,
		"tidal_read_wait_seconds_sum 1", "tidal_read_wait_seconds_count 1",
		"tidal_log_sync_records_sum 6", "tidal_log_written_bytes_total 100", "tidal_log_sync_duration_seconds_sum 0.5",
		"tidal_degradation_level 2", "tidal_reads_in_flight 600", "tidal_reads_waiting 598", "tidal_log_queued_events 7",
		"tidal_vectors_pending 41", "tidal_sessions_open 8", "tidal_sessions_swept_total 9",
		"tidal_connections 3", "tidal_connections_limit 4", "tidal_connections_refused_total 5")
}

func TestObservingAStatementDoesNotAllocate(t *testing.T) {
	f := start(t, monitor.Options{})
	refused := exec.Observation{Kind: exec.KindRetrieve, Took: time.Millisecond, Err: schema.Errorf(schema.Denied, "no")}
	if n := testing.AllocsPerRun(1000, func() { f.ObserveStatement(refused) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestDocsAndAlertsAgreeWithWhatIsExported(t *testing.T) {
	f := start(t, monitor.Options{})
	f.serve(engine.Status{Cluster: &jetstream.Status{}})
	exported := f.want("/metrics", http.StatusOK)
	if problems, err := promlint.New(strings.NewReader(exported)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the metrics break Prometheus's conventions: %v, %v", problems, err)
	}
	names := regexp.MustCompile(`\btidal_[a-z_]+`)
	if runtime.GOOS == "linux" {
		names = regexp.MustCompile(`\b(tidal|process)_[a-z_]+`)
	}
	operating := readDoc(t, "operating.md")
	for _, name := range names.FindAllString(operating+readDoc(t, "alerts.yml")+readDoc(t, "overload.md"), -1) {
		if !regexp.MustCompile(`(?m)^(# TYPE )?` + name + `[ {]`).MatchString(exported) {
			t.Errorf("%s is named in the docs but not exported", name)
		}
	}
	for _, match := range regexp.MustCompile(`# TYPE (tidal_\w+)`).FindAllStringSubmatch(exported, -1) {
		if !regexp.MustCompile("`" + match[1] + "[`{]").MatchString(operating) {
			t.Errorf("%s is exported but not in operating.md", match[1])
		}
	}
}

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func BenchmarkObserveStatement(b *testing.B) {
	f := start(b, monitor.Options{})
	for b.Loop() {
		f.ObserveStatement(exec.Observation{Kind: exec.KindRetrieve, Took: time.Millisecond})
	}
}
