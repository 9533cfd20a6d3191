package main

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"syscall"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	priceColumns = "id, title, creator_id, category, price"
	// rowsInRange is about how many rows a narrow range of prices keeps.
	rowsInRange = 100
)

func (b *benchmark) price() {
	if _, err := exec.LookPath(harness.PostgresProgram("postgres")); err != nil {
		trial.Progress("skipping price, which needs PostgreSQL: %v", err)
		return
	}
	trial.Progress("PostgreSQL: loading")
	pg := harness.StartPostgres(b.t, trial.PostgresSettings...)
	defer pg.Signal(syscall.SIGQUIT)
	client := pg.Connect(b.t)
	client.Do("BEGIN") // a table made and filled in one transaction skips the log
	client.Do("CREATE TABLE videos (id bigint, title text, creator_id bigint, category text, published timestamptz, price float8)")
	b.copyItems(client.Conn)
	for _, statement := range []string{
		"ALTER TABLE videos ADD PRIMARY KEY (id)", "CREATE INDEX ON videos (price)", "CREATE INDEX ON videos (category, price)",
		"COMMIT", "VACUUM (FREEZE, ANALYZE)", "CHECKPOINT",
	} {
		client.Do(statement)
	}

	printHeader(fmt.Sprintf("Pages of %d for %d clients, with no writes. PostgreSQL has B-trees on (price) and (category, price).",
		trial.PageRows, trial.FeedClients), "Query", "Pages/s", "p99", "PostgreSQL: pages/s", "p99", "Of PostgreSQL")
	for _, f := range []feed{
		{order: order{name: "price", keys: "price"}, draw: noParameters},
		{order: order{name: "price-desc", keys: "price DESC"}, draw: noParameters},
		{order: order{name: "price-category", keys: "price"}, scope: " WHERE category = $1", draw: b.data.AnyCategory},
		{order: order{name: "price-range", keys: "price"}, scope: " WHERE price BETWEEN $1 AND $2", draw: b.narrowRange},
		{order: order{name: "price-range-newest", keys: "published DESC"}, scope: " WHERE price BETWEEN $1 AND $2", draw: b.narrowRange},
	} {
		clauses := f.scope + " ORDER BY " + f.keys
		statement := func(columns string) string {
			return fmt.Sprintf("SELECT %s FROM videos%s LIMIT %d", columns, clauses, trial.PageRows)
		}
		ours := b.side(f, priceColumns)
		// Prices are compared, not ids, since PostgreSQL is spared the work of breaking ties.
		parameters := f.parameters(trial.NewRand())
		got, want := firstColumn(b.page(f, "price", parameters)), firstColumn(query(b.t, client.Conn, statement("price"), parameters...))
		if !slices.Equal(got, want) {
			b.t.Fatalf("%s\nwith %q gives the prices\n%s\nand PostgreSQL gives\n%s", f.statement("price"), parameters, got, want)
		}
		theirs := &trial.Side{
			Name: "PostgreSQL", PID: pg.PID(), Dial: trial.Dialer(pg.URL(), statement(priceColumns)), Requests: ours.Requests, MinRows: trial.PageRows,
		}
		b.compare(trial.FeedClients, []*trial.Side{ours}, theirs)
		printRow("`"+clauses[1:]+"`", rate(ours), p99(ours), rate(theirs), p99(theirs), shareOf(ours, theirs))
	}
}

func (b *benchmark) narrowRange(r *rand.Rand) []string {
	width := rowsInRange * (mostCents - leastCents) / b.Items
	low := leastCents + r.IntN(mostCents-leastCents-width)
	return []string{fmt.Sprint(float64(low) / 100), fmt.Sprint(float64(low+width) / 100)}
}
