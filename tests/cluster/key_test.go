package cluster

import (
	"strings"
	"sync"
	"testing"
)

func TestNodesNeverGenerateTheSameKey(t *testing.T) {
	const rounds, rowsEach = 3, 40
	a, b, proxy := startPair(t)
	b.Do(`CREATE TABLE notes (id serial PRIMARY KEY, body text)`)
	a.follow(b)
	insert := `INSERT INTO notes (body) VALUES ('x')` + strings.Repeat(`, ('x')`, rowsEach-1) + ` RETURNING id`
	var given sync.Map
	take := func(n *node) {
		for _, id := range n.Rows(insert) {
			if _, repeated := given.LoadOrStore(id, true); repeated {
				t.Errorf("the key %s was generated twice", id)
			}
		}
	}
	for round := range rounds {
		var writing sync.WaitGroup
		writing.Go(func() { take(a) })
		take(b)
		writing.Wait()

		// The rows are gone, or were never committed, so only the reservations can keep the keys from coming again.
		a.follow(b)
		a.Do(`DELETE FROM notes`)
		proxy.Hold()
		a.Do(`BEGIN`)
		take(a)
		a.Kill()
		a.restart()
		proxy.Mend()
		if round == 1 {
			b.Do(`CHECKPOINT`)
			b.Kill()
			b.restart()
		}
	}
	wantAgreement(t, a, b)
}

func TestAChangedKeyStaysHiddenOnEveryNode(t *testing.T) {
	a, b, _ := startPair(t)
	a.Do(`BEGIN; UPDATE posts SET id = id + 10`)
	b.Do(`INSERT INTO posts.hides VALUES ('ann', 2)`)
	a.Do(`COMMIT`)
	b.follow(a)
	b.Want(`RETRIEVE posts FOR USER 'ann' ORDER BY id RETURNING id`, "11", "13")
	wantAgreement(t, a, b)
}
