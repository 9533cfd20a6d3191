//go:build clients

package clients

import (
	"net"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

var postgresBlock = regexp.MustCompile("(?s)```pgsql\n(.*?)```")

func TestPostgresReadsALiveFeedAndWritesEventsAsTheDocsShow(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	tidal := server.Connect(t)
	tidal.Do(`CREATE TABLE videos (id bigint PRIMARY KEY, title text, tags text[], embedding vector(2));
		CREATE SIGNAL like ON videos;
		INSERT INTO videos VALUES (1, 'Tides', '{sea}', '[1,0]'), (2, 'Café', NULL, NULL), (3, 'Orbit', '{}', '[0,1]');
		SIGNAL like ON videos ITEM 3;
		CREATE VIEW hot AS RETRIEVE videos USING PROFILE popular LIMIT 2;
		CREATE ROLE app LOGIN PASSWORD 'secret' IN ROLE tidal_admin`)
	page, err := os.ReadFile("../../docs/clients.md")
	if err != nil {
		t.Fatal(err)
	}
	_, port, err := net.SplitHostPort(server.Address)
	if err != nil {
		t.Fatal(err)
	}
	postgres := harness.StartPostgres(t).Connect(t, func(c *pgx.ConnConfig) { c.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol })
	postgres.Do(`CREATE TABLE prices (video_id bigint, cents integer); INSERT INTO prices VALUES (1, 100), (2, 200), (3, 300)`)
	blocks := postgresBlock.FindAllStringSubmatch(string(page), -1)
	setup, write, read := blocks[0][1], blocks[1][1], blocks[2][1]
	postgres.Do(strings.Replace(setup, "'5433'", "'"+port+"'", 1))

	postgres.Want(read, "Orbit 300", "Tides 100")
	postgres.Do(write)
	postgres.Want(read, "Café 200", "Orbit 300")
	tidal.Want(`SELECT item_id, user_id, weight FROM videos.events WHERE user_id IS NOT NULL`, "2 ann 1", "2 bob 1")

	postgres.Do(`BEGIN; ` + write)
	postgres.Want(`SELECT count(*) FROM tidal.events WHERE signal ~~ 'li%'`, "5")
	postgres.Do(`ROLLBACK`)
	postgres.Want(`SELECT count(*) FROM tidal.events`, "3")

	postgres.Do(`UPDATE tidal.videos SET title = title || '!' WHERE id IN (1, 2) AND title LIKE 'T%'`)
	postgres.Want(`SELECT * FROM tidal.videos WHERE id = 1`, "1 Tides! [sea] [1 0]")
}
