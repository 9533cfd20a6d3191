package cluster

import "testing"

func TestNodesThatCutTheirHistoriesDifferentlyTakeBackTheSameEvents(t *testing.T) {
	a, b, _ := startPair(t)
	const send = `INSERT INTO shop.events (signal, item_id, user_id)
		SELECT (ARRAY['like', 'view', 'shown'])[n % 3 + 1], n % 5, 'u' || n % 7 FROM generate_series(0, 1049) n`
	a.Do(`CREATE TABLE shop (id integer PRIMARY KEY);
		CREATE SIGNAL like ON shop ONCE PER USER; CREATE SIGNAL view ON shop; CREATE SIGNAL shown ON shop SEEN FOR '1 day';
		INSERT INTO shop VALUES (0), (1), (2), (3)`)
	a.Do(send)
	b.follow(a)
	b.Do(`CHECKPOINT`)
	for i, statement := range []string{
		send,
		`DELETE FROM shop.events WHERE user_id = 'u1'`,
		`DELETE FROM shop.events WHERE user_id IN ('u1', 'u2')`,
		`INSERT INTO shop VALUES (4)`,
		`SIGNAL like ON shop ITEM 4 FOR USER 'u3' WEIGHT 3`,
		`DELETE FROM shop.events WHERE item_id = 0`,
		`ALTER SIGNAL view ON shop HALF LIFE '1 day'`,
	} {
		writer, other := []*node{a, b}[i%2], []*node{b, a}[i%2]
		writer.Do(statement)
		other.follow(writer)
		wantAgreement(t, a, b)
	}
	b.Kill()
	b.restart()
	wantAgreement(t, a, b)
	for _, n := range []*node{a, b} {
		n.Want(`SELECT id, likes, views FROM (RETRIEVE shop WHERE id IN (0, 4) ORDER BY id RETURNING id, count(like) AS likes, count(view) AS views) r`,
			"0 0 0", "4 5 100")
		n.Want(`SELECT count(*) FROM shop.events WHERE signal = 'view'`, "400")
	}
}
