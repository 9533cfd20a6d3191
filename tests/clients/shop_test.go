//go:build clients

package clients

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	shopMakers   = 12
	shopProducts = 240
	shopEvents   = 1500
	// shopSpan covers two new years, a leap day and several changes of the clocks.
	shopSpan = 800 * 24 * time.Hour
)

var shopEpoch = time.Date(2023, time.November, 20, 0, 0, 0, 0, time.UTC)

var awkwardTitles = []string{
	"", " ", "  padded  ", "O'Brien's \"best\"", `back\slash`, "100% cotton", "under_score", "Crème brûlée", "日本語のタイトル",
	"two\nlines", "tab\there", "a,b,,c", "{braces}", "NULL", "MiXeD case-words", "🙂 smile", "42", "Model X-200 (2019)",
}

// loadShop gives both servers the same makers, products and products.events.
func loadShop(postgres, tidal *harness.Client) {
	for _, c := range []*harness.Client{postgres, tidal} {
		c.Do(`CREATE TABLE makers (id integer PRIMARY KEY, name text NOT NULL, country varchar(2), "Founded" date, parent_id integer)`)
		c.Do(`CREATE TABLE products (id bigint PRIMARY KEY, maker_id integer, title text, category varchar(20),
			in_stock boolean, stars smallint, quantity integer, views bigint, weight real, price double precision,
			released date, updated timestamp, created_at timestamptz, tags text[], details jsonb, code uuid)`)
	}
	postgres.Do(`CREATE SCHEMA products`)
	postgres.Do(`CREATE TABLE products.events (signal text, item_id bigint, user_id text, weight double precision,
		at timestamptz, event_id text, session_id bigint)`)
	for _, signal := range []string{"view", "cart", "buy"} {
		tidal.Do("CREATE SIGNAL " + signal + " ON products")
	}
	for _, c := range []*harness.Client{postgres, tidal} {
		g := shopGenerator{rand.New(rand.NewPCG(1, 2))}
		c.Load("makers", "id name country Founded parent_id", generate(shopMakers, g.maker))
		c.Load("products", "id maker_id title category in_stock stars quantity views weight price released updated created_at tags details code",
			generate(shopProducts, g.product))
		c.Load("products.events", "signal item_id user_id weight at", generate(shopEvents, g.event))
	}
}

func generate(count int, row func(id int) []any) [][]any {
	rows := make([][]any, count)
	for i := range rows {
		rows[i] = row(i + 1)
	}
	return rows
}

type shopGenerator struct{ *rand.Rand }

func (g shopGenerator) maker(id int) []any {
	var parent any
	if id > 2 {
		parent = id / 2
	}
	name := g.pick("Acme", "borealis", "Cobalt & Co", "Dune") + fmt.Sprint(" ", id)
	return []any{id, name, g.orNull(g.pick("DE", "FR", "US")), g.instant().AddDate(-g.IntN(90), 0, 0), parent}
}

func (g shopGenerator) product(id int) []any {
	title := fmt.Sprint(g.pick("Red", "blue", "Green"), " ", g.pick("lamp", "Chair", "kettle", "desk"), " ", g.IntN(500))
	if id <= len(awkwardTitles) {
		title = awkwardTitles[id-1]
	}
	tags := []string{}
	for range g.IntN(4) {
		tags = append(tags, g.pick("new", "sale", "eco", "two words", `q"uote`))
	}
	details := fmt.Sprintf(`{"colour": %q, "size": {"w": %d, "h": %d.50}, "parts": [%d, "x", null], "gift": %t, "note": null}`,
		g.pick("red", "blue", "é"), g.IntN(50), g.IntN(9), g.IntN(5), g.IntN(2) == 0)
	row := []any{
		id, 1 + g.IntN(shopMakers+1), title, g.pick("Home", "garden", "Toys", "Books", "office"),
		g.IntN(3) > 0, 1 + g.IntN(5), g.IntN(120) - 20, g.Int64N(5e9), float32(g.IntN(4000)) / 8, float64(g.IntN(50000)) / 100,
		g.instant(), g.instant(), g.instant(), tags, details, fmt.Sprintf("%016x%016x", g.Uint64(), g.Uint64()),
	}
	if id > len(awkwardTitles) {
		for i := 1; i < len(row); i++ {
			row[i] = g.orNull(row[i])
		}
	}
	return row
}

func (g shopGenerator) event(int) []any {
	signal := g.pick("view", "view", "view", "cart", "buy")
	return []any{signal, 1 + g.IntN(shopProducts-20), g.orNull(fmt.Sprint("u", g.IntN(60))), float64(1+g.IntN(8)) / 2, g.instant()}
}

func (g shopGenerator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g shopGenerator) instant() time.Time {
	return shopEpoch.Add(time.Duration(g.Int64N(int64(shopSpan)))).Truncate(time.Millisecond)
}

func (g shopGenerator) orNull(v any) any {
	if g.IntN(10) == 0 {
		return nil
	}
	return v
}
