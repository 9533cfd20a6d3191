package tests

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestRollbackDropsEveryWrite(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		tx, err := c.Begin(t.Context())
		must(t, err)
		c.Do(`INSERT INTO posts (id) VALUES ($1)`, 4)
		c.Do(`DELETE FROM posts WHERE id = $1`, 2)
		c.Do(`SIGNAL view ON posts ITEM $1`, 1)
		must(t, c.CopyIn(`COPY posts (id) FROM STDIN`, "5\n"))
		equal(t, "the status", c.PgConn().TxStatus(), 'T')
		must(t, tx.Rollback(t.Context()))
		c.Want(postsState, untouchedPosts...)
	})
}

func TestSavepointUndoesOnlyWhatFollowsIt(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		must(t, pgx.BeginFunc(t.Context(), c, func(tx pgx.Tx) error {
			c.Do(`INSERT INTO posts (id, title) VALUES ($1, $2)`, 4, "brown bear")
			err := pgx.BeginFunc(t.Context(), tx, func(pgx.Tx) error {
				c.Do(`DELETE FROM posts`)
				c.Do(`SIGNAL view ON posts ITEM $1`, 1)
				return c.Try(`INSERT INTO posts (id) VALUES ($1), ($1)`, 5)
			})
			harness.WantError(t, err, "23505")
			return pgx.BeginFunc(t.Context(), tx, func(pgx.Tx) error {
				c.Do(`SIGNAL view ON posts ITEM $1`, 4)
				return c.Try(`UPDATE posts SET n = $1 WHERE id = 4`, 8)
			})
		}))
		c.Want(postsState, "1 red fox 0 0", "2 grey wolf 0 0", "3 red deer 0 0", "4 brown bear 8 1")
	})
}

func TestFailedTransactionRefusesStatementsAndCommitsNothing(t *testing.T) {
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		c.Do(`BEGIN`)
		c.Do(`SIGNAL view ON posts ITEM $1`, 1)
		harness.WantError(t, c.Try(`SIGNAL view ON nowhere ITEM $1`, 1), "42P01")
		equal(t, "the status", c.PgConn().TxStatus(), 'E')
		harness.WantError(t, c.Try(`SIGNAL view ON posts ITEM $1`, 2), "25P02")
		equal(t, "the tag", c.Do(`COMMIT`), "ROLLBACK")
		c.Want(postsState, untouchedPosts...)
	})
}

func TestOthersSeeATransactionOnlyOnceItCommits(t *testing.T) {
	server, c := startWithPosts(t)
	other := server.Connect(t)
	c.Do(`BEGIN; SIGNAL view ON posts ITEM 1; DELETE FROM posts WHERE id > 1`)
	other.Want(postsState, untouchedPosts...)
	c.Do(`COMMIT`)
	other.Want(postsState, "1 red fox 0 1")
}

func TestReadOverPendingSignalsWarnsAndOverPendingRowsIsRefused(t *testing.T) {
	_, c := startWithPosts(t)
	c.Do(`BEGIN; SIGNAL view ON posts ITEM 1`)
	c.Want(postsState, untouchedPosts...)
	equal(t, "the number of warnings", len(c.Notices), 1)
	c.Do(`DELETE FROM posts WHERE id = 2`)
	harness.WantError(t, c.Try(postsState), "0A000", "ommit")
}

func TestConflictsAreDecidedAtCommit(t *testing.T) {
	server, c := startWithPosts(t)
	other := server.Connect(t)
	for statement, code := range map[string]string{
		`UPDATE posts SET n = n + 1 WHERE id = 1`:          "40001",
		`INSERT INTO posts (id, title) VALUES (4, 'lynx')`: "23505",
	} {
		c.Do(`BEGIN; SIGNAL view ON posts ITEM 2;` + statement)
		other.Do(statement)
		harness.WantError(t, c.Try(`COMMIT`), code)
		equal(t, "the status", c.PgConn().TxStatus(), 'I')
	}
	c.Want(postsState, "1 red fox 1 0", "2 grey wolf 0 0", "3 red deer 0 0", "4 lynx 0 0")
}
