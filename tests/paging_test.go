package tests

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

// startWithWorkload returns a server that holds a small reference workload.
func startWithWorkload(t *testing.T, items int) (*harness.Server, *workload.Workload) {
	w := workload.New(items, 1)
	server := harness.Start(t)
	must(t, rig.LoadWorkload(t.Context(), server.Connect(t).Conn, w, time.Now()))
	return server, w
}

// pager walks a feed by its cursors, and fails the test if a row repeats or _rank does not count on.
type pager struct {
	t      *testing.T
	query  string
	cursor *string
	served map[int64]int64 // each row's _rank, by id
}

func newPager(t *testing.T, feed string) *pager {
	return &pager{t: t, query: feed + ` AFTER $1 LIMIT 25 RETURNING id, _rank, _next_cursor`, served: map[int64]int64{}}
}

// next reads a page and reports whether more may follow.
func (p *pager) next(c *harness.Client) bool {
	rows, err := c.Query(p.t.Context(), p.query, p.cursor)
	must(p.t, err)
	p.cursor = nil
	var id, rank int64
	_, err = pgx.ForEachRow(rows, []any{&id, &rank, &p.cursor, nil}, func() error {
		if earlier, repeated := p.served[id]; repeated {
			p.t.Fatalf("row %d was served at rank %d and again at %d", id, earlier, rank)
		}
		p.served[id] = rank
		equal(p.t, "_rank", rank, int64(len(p.served)))
		return nil
	})
	must(p.t, err)
	return p.cursor != nil
}

func TestPagingNeitherRepeatsNorSkipsWhileSignalsArrive(t *testing.T) {
	t.Parallel()
	server, w := startWithWorkload(t, 600)
	for _, feed := range []struct {
		name, statement string
		holds           func(workload.Item) bool
	}{
		{"popular", `RETRIEVE videos`, func(workload.Item) bool { return true }},
		{"scan", `RETRIEVE videos ORDER BY total(view) - sqrt(total(skip)) DESC`, func(workload.Item) bool { return true }},
		{
			"filtered and diversified", `RETRIEVE videos USING PROFILE trending WHERE category = 'music' DIVERSITY 2 PER creator_id`,
			func(item workload.Item) bool { return item.Category == "music" },
		},
	} {
		t.Run(feed.name, func(t *testing.T) {
			reader, writer := server.Connect(t), server.Connect(t)
			r := rand.New(rand.NewPCG(1, 2))
			pages := newPager(t, feed.statement)
			// One burst lands between every two pages, and another races with each page.
			for more := true; more; {
				racing := make(chan error, 1)
				go func() { racing <- sendBurst(t, writer, w, r) }()
				more = pages.next(reader)
				must(t, <-racing)
				must(t, sendBurst(t, writer, w, r))
			}
			var want []int64
			for item := range w.Items(time.Now()) {
				if feed.holds(item) {
					want = append(want, item.ID)
				}
			}
			if got := slices.Sorted(maps.Keys(pages.served)); !slices.Equal(got, want) {
				t.Errorf("served %v\nwant %v", got, want)
			}
		})
	}
}

// sendBurst sends signals heavy enough to lift rows not yet served to the top, and to sink served ones.
func sendBurst(t *testing.T, c *harness.Client, w *workload.Workload, r *rand.Rand) error {
	var batch pgx.Batch
	for range 50 {
		batch.Queue(`SIGNAL $1 ON videos ITEM $2 WEIGHT $3`, w.Signal(r), w.UniformItem(r), 100*r.Float64())
	}
	return c.SendBatch(t.Context(), &batch).Close()
}

func TestCursorSurvivesRestarts(t *testing.T) {
	t.Parallel()
	server, w := startWithWorkload(t, 200)
	pages := newPager(t, `RETRIEVE videos USING PROFILE top_all`)
	for _, end := range []func(){server.Kill, server.Stop, server.Kill} {
		if !pages.next(server.Connect(t)) {
			t.Fatal("the feed ended early")
		}
		end()
		server.Restart()
	}
	c := server.Connect(t)
	for more := true; more; {
		more = pages.next(c)
	}
	equal(t, "the number of rows served", len(pages.served), w.ItemCount)
}
