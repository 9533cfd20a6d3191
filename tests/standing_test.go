package tests

import (
	"strings"
	"testing"
)

func TestAFormulaGetsAStandingOrderThatSeesTheNextSignalAndIsListed(t *testing.T) {
	server, admin := startWithRoles(t)
	admin.Do(`CREATE TABLE offers (id bigint PRIMARY KEY, price float8); CREATE SIGNAL sale ON offers`)
	rows := make([][]any, 20_000)
	for i := range rows {
		rows[i] = []any{i, float64(1 + i)}
	}
	admin.Load("offers", "id price", rows)

	const feed = `RETRIEVE offers ORDER BY (total(sale) + 1) / price DESC LIMIT 2 RETURNING id`
	reader := server.Connect(t, as("reader"))
	wantPlan := func(query, words string) {
		t.Helper()
		if plan := strings.Join(reader.Rows(`EXPLAIN `+query), "\n"); !strings.Contains(plan, words) {
			t.Errorf("the plan lacks %q:\n%s", words, plan)
		}
	}
	wantPlan(feed, "scan of all 20000 rows; no standing order: it is built")
	wantPlan(`RETRIEVE offers FOR USER 'ann' ORDER BY co_engagement() + price`, "no standing order: it reads co_engagement()")
	for range 3 {
		reader.Want(feed, "0", "1")
	}
	wantPlan(feed, "Candidates: standing order")

	admin.Do(`SIGNAL sale ON offers ITEM 19999 WEIGHT 15000`)
	reader.Want(feed, "0", "19999")
	admin.Do(`UPDATE offers SET price = 0.5 WHERE id = 12345; DELETE FROM offers WHERE id = 0`)
	reader.Do(`SET tidal.min_degradation_level = reduced_candidates`)
	reader.Want(feed, "12345", "19999")

	const listed = `SELECT table_name, formula, rows BETWEEN 1 AND 10000, reads, valid_until FROM tidal.standing_orders`
	admin.Want(listed, "offers (total(sale) + 1) / price DESC true 3 <nil>")
	reader.Want(listed, "offers <nil> true 3 <nil>")
}
