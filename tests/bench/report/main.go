// Command report measures SELECT: a GROUP BY on a text column beside PostgreSQL's on the same rows,
// and the latency of a feed while reports run. It exits with 1 if a target is missed.
package main

import (
	"flag"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const feedTarget = 20 * time.Millisecond

type options struct {
	Binary   string        `default:"bin/tidal-pg" help:"The server to measure."`
	Items    int           `default:"1000000" help:"The size of the catalogue."`
	Runs     int           `default:"11" help:"How often each server runs the GROUP BY."`
	FeedRate float64       `default:"1000" help:"Feed requests a second."`
	Reports  int           `default:"1" help:"How many clients send reports at once."`
	Duration time.Duration `default:"15s" help:"How long the feed is measured, alone and again beside reports."`
}

// main runs the measurement as a test, because the harness that starts and stops PostgreSQL needs one.
func main() {
	var opts options
	parser := kong.Parse(&opts, kong.Name("report"))
	parser.FatalIfErrorf(flag.CommandLine.Parse(nil))
	all := func(_, _ string) (bool, error) { return true, nil }
	testing.Main(all, []testing.InternalTest{{Name: "report", F: opts.measure}}, nil, nil)
}

func (o options) measure(t *testing.T) {
	w, now := workload.New(o.Items, 1), time.Now()
	postgres := harness.StartPostgres(t, "shared_buffers=1GB", "work_mem=256MB").Connect(t)
	loadPostgres(t, postgres, w, now)

	server, err := rig.StartServer(t.Context(), o.Binary, t.TempDir(), io.Discard)
	must(t, err)
	defer func() { must(t, server.Stop()) }()
	conn, err := pgx.Connect(t.Context(), server.URL)
	must(t, err)
	must(t, rig.LoadWorkload(t.Context(), conn, w, now))
	_, err = conn.Exec(t.Context(), "CHECKPOINT") // or one would run during the measurements
	must(t, err)

	fmt.Printf("%d items, %d events\n\n| Measure | p50 | p99 |\n|---|---|---|\n", w.ItemCount, w.EventCount)
	ours, theirs := o.groupBy(t, conn, postgres.Conn)
	alone := o.feed(t, server.URL)
	beside, reports := o.feedBesideReports(t, server.URL)
	printRow("GROUP BY on a text column, tidal-pg", ours)
	printRow("GROUP BY on a text column, PostgreSQL", theirs)
	printRow(fmt.Sprintf("Feed at %.0f a second, alone", o.FeedRate), alone)
	printRow(fmt.Sprintf("The same while reports run (%d at a time, %d finished)", o.Reports, reports), beside)

	if ours.Percentile(50) >= theirs.Percentile(50) {
		t.Error("the GROUP BY is no faster than PostgreSQL's")
	}
	if beside.Percentile(99) >= feedTarget {
		t.Errorf("beside reports the feed's p99 is %s or more", feedTarget)
	}
}

func loadPostgres(t *testing.T, c *harness.Client, w *workload.Workload, now time.Time) {
	c.Do("CREATE TABLE videos (id bigint PRIMARY KEY, title text, creator_id bigint, category text, published timestamptz)")
	rows := make([][]any, 0, w.ItemCount)
	for item := range w.Items(now) {
		rows = append(rows, []any{item.ID, item.Title, item.Creator, item.Category, item.Published})
	}
	_, err := c.CopyFrom(t.Context(), pgx.Identifier{"videos"}, []string{"id", "title", "creator_id", "category", "published"},
		pgx.CopyFromRows(rows))
	must(t, err)
	c.Do("VACUUM (FREEZE, ANALYZE) videos")
	c.Do("CHECKPOINT")
}

func printRow(name string, l rig.Latencies) {
	milliseconds := func(percent float64) float64 { return l.Percentile(percent).Seconds() * 1000 }
	fmt.Printf("| %s | %.2f ms | %.2f ms |\n", name, milliseconds(50), milliseconds(99))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
