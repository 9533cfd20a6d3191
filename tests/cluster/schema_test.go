package cluster

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestEveryChangeOfASchemaReplicates(t *testing.T) {
	a, b, _ := startPair(t)
	a.Do(`CREATE TABLE shop (id integer PRIMARY KEY, name text, maker integer, price real, at timestamptz, v vector(2));
		CREATE SIGNAL like ON shop;
		CREATE VIEW front AS RETRIEVE shop ORDER BY count(like) DESC, price RETURNING id, price;
		INSERT INTO shop VALUES (1, 'boots', 7, 2, '2024-01-01', '[1,0]'), (2, 'hats', 8, 1, NULL, '[0,1]');
		INSERT INTO shop.events (signal, item_id, user_id, at) VALUES ('like', 1, 'ann', '2024-06-01'), ('like', 3, 'bo', DEFAULT)`)
	b.follow(a)
	b.Do(`CHECKPOINT`) // so that one node reads the events from its store, and the other from memory
	for i, statement := range []string{
		`ALTER TABLE shop RENAME price TO cost`,
		`ALTER TABLE shop ALTER id TYPE bigint, ALTER cost TYPE float8, ALTER cost SET DEFAULT 9, ALTER cost SET NOT NULL`,
		`SET TIME ZONE 'Asia/Tokyo'; ALTER TABLE shop ALTER at TYPE date, ALTER at SET CREATED, ALTER maker SET CREATOR`,
		`ALTER TABLE shop ALTER name SET SEARCHABLE WEIGHT 2, SET (language = 'french', event_retention = 'forever')`,
		`ALTER TABLE shop DROP v, ADD v vector(3), ALTER name DROP SEARCHABLE, ALTER cost DROP NOT NULL, ALTER cost DROP DEFAULT`,
		`ALTER SIGNAL like ON shop HALF LIFE '400 days', '1 hour' VALUE 2`,
		`ALTER SIGNAL like ON shop RENAME TO love`,
		`ALTER TABLE shop RENAME TO store`,
		`BEGIN; INSERT INTO store (id, cost) VALUES (3, 5); ALTER TABLE store DROP at; COMMIT`,
		`TRUNCATE posts`,
		`DROP TABLE posts; CREATE TABLE posts (id text PRIMARY KEY); CREATE SIGNAL view ON posts; INSERT INTO posts VALUES ('new')`,
	} {
		writer, other := []*node{a, b}[i%2], []*node{b, a}[i%2]
		writer.Do(statement)
		other.follow(writer)
		wantAgreement(t, a, b)
	}
	b.Want(`SELECT id, price FROM front`, "1 2", "3 5", "2 1")
	b.Want(`SELECT id FROM posts`, "new")
}

func TestADropIsLostWithItsNodeAndLosesToAnotherNodesChange(t *testing.T) {
	a, b, _ := startPair(t)
	a.Do(viewFirstPost)
	a.Do(`BEGIN; DROP SIGNAL view ON posts`)
	b.Do(`ALTER TABLE posts ADD stars integer`)
	harness.WantError(t, a.Try(`COMMIT`), "40001")

	a.Do(`BEGIN; DROP TABLE posts; CREATE TABLE posts (id text PRIMARY KEY); INSERT INTO posts VALUES ('new')`)
	a.Kill()
	a.restart()
	a.Want(viewsOfFirstPost, "1")
	wantAgreement(t, a, b)
}
