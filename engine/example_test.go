package engine_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// openSongs opens a database in a new folder, and gives it a table of four songs that can be liked.
func openSongs(ctx context.Context) (db *engine.DB, songs *schema.Table, discard func()) {
	dir, err := os.MkdirTemp("", "songs")
	check(err)
	db, err = engine.Open(engine.Options{Dir: dir})
	check(err)

	check(db.CreateTable(ctx, schema.Table{
		Name: "songs", Language: schema.DefaultLanguage, Retention: schema.DefaultRetention,
		Columns: []schema.Column{
			{Name: "title", Type: schema.Text, PrimaryKey: true},
			{Name: "artist", Type: schema.Text, Creator: true},
		},
	}))
	check(db.CreateSignal(ctx, "songs", schema.Signal{Name: "like", Value: 1, HalfLives: []time.Duration{24 * time.Hour}}))
	// A definition never changes, so ask for it after the last change to the table.
	songs, err = db.Catalog().Table("songs")
	check(err)

	tx := db.Begin()
	for _, song := range [][2]string{{"Ebb", "Moon"}, {"Flood", "Moon"}, {"Gale", "Wind"}, {"Lull", "Wind"}} {
		check(tx.Insert(songs, []schema.Value{schema.NewText(song[0]), schema.NewText(song[1])}))
	}
	_, err = tx.Commit(ctx, engine.CommitOptions{})
	check(err)

	return db, songs, func() {
		check(db.Close())
		check(os.RemoveAll(dir))
	}
}

// like commits one event for each of the users.
func like(ctx context.Context, db *engine.DB, songs *schema.Table, title string, by ...string) {
	tx := db.Begin()
	for _, user := range by {
		_, err := tx.Signal(songs, &engine.Event{Signal: "like", Item: schema.NewText(title), User: user, Weight: 1})
		check(err)
	}
	_, err := tx.Commit(ctx, engine.CommitOptions{})
	check(err)
}

// Open a database, create a table and a signal, write rows and events, and rank by a built-in profile.
func Example() {
	ctx := context.Background()
	db, songs, discard := openSongs(ctx)
	defer discard()
	like(ctx, db, songs, "Gale", "ann", "bob", "cy")
	like(ctx, db, songs, "Ebb", "ann")

	query := rank.BuiltIns()["popular"]
	query.Returning = []rank.Output{{Expr: expr.Column("title")}, {Expr: expr.Call("count", expr.Column("like"))}}
	plan, err := rank.Compile(songs, query, new(expr.Params))
	check(err)

	var page rank.Result
	check(db.Rank(ctx, plan, &rank.Request{Limit: 3}, &page))
	width := len(plan.Columns()) // the last column is the degradation level
	for i := range page.Rows {
		fmt.Println(page.Values[i*width : (i+1)*width])
	}
	// Output:
	// [Gale 3 full]
	// [Ebb 1 full]
	// [Flood 0 full]
}

// One plan serves every user. Ann is not shown what she has seen, and the artist that she follows comes first.
func Example_personalFeed() {
	ctx := context.Background()
	db, songs, discard := openSongs(ctx)
	defer discard()
	like(ctx, db, songs, "Ebb", "ann", "bob")
	tx := db.Begin()
	_, err := tx.Relate(songs, users.Follows, "ann", schema.NewText("Wind"), true)
	check(err)
	_, err = tx.Commit(ctx, engine.CommitOptions{})
	check(err)

	query := rank.BuiltIns()["for_you"]
	query.Returning = []rank.Output{{Expr: expr.Column("title")}}
	plan, err := rank.Compile(songs, query, new(expr.Params))
	check(err)

	var page rank.Result
	for _, user := range []string{"ann", "a newcomer"} {
		check(db.Rank(ctx, plan, &rank.Request{User: user, Limit: 4}, &page))
		var titles []string
		for i := range page.Rows {
			titles = append(titles, page.Values[i*len(plan.Columns())].Str())
		}
		fmt.Println(user, titles)
	}
	// Output:
	// ann [Gale Lull Flood]
	// a newcomer [Ebb Flood Gale Lull]
}
