package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// alterations has each kind of change of a schema, in an order in which all succeed.
var alterations = []string{
	"ALTER TABLE videos RENAME price TO cost",
	"ALTER TABLE videos ALTER cost SET DEFAULT 1",
	"ALTER TABLE videos ALTER cost SET NOT NULL",
	"ALTER TABLE videos ALTER cost TYPE real",
	"ALTER TABLE videos ADD updated timestamptz DEFAULT now()",
	"ALTER TABLE videos ALTER updated SET CREATED",
	"ALTER TABLE videos DROP cost",
	"ALTER TABLE videos ALTER category SET SEARCHABLE",
	"ALTER TABLE videos SET (language = 'french')",
	"ALTER TABLE videos SET (event_retention = 'forever')",
	"ALTER SIGNAL view ON videos VALUE 2",
	"ALTER SIGNAL view ON videos HALF LIFE '1 day', '30 days'",
}

// alter times each alteration, and the feeds that one client asks for meanwhile.
func (b *benchmark) alter() {
	admin, err := pgx.Connect(b.t.Context(), b.URL)
	trial.Must(b.t, err)
	defer admin.Close(b.t.Context())
	printHeader("Changes of the schema, while one client reads `popular`.", "Statement", "Took", "Feeds meanwhile", "Slowest feed")
	for _, statement := range alterations {
		began, done := time.Now(), make(chan error, 1)
		go func() {
			_, err := admin.Exec(b.t.Context(), statement)
			done <- err
		}()
		var feeds []time.Duration
		for len(feeds) == 0 || len(done) == 0 {
			asked := time.Now()
			b.page(everywhere(popular), pageColumns, nil)
			feeds = append(feeds, time.Since(asked))
		}
		trial.Must(b.t, <-done)
		printRow("`"+statement+"`", trial.Milliseconds(time.Since(began)), fmt.Sprint(len(feeds)), trial.Milliseconds(slices.Max(feeds)))
	}
}
