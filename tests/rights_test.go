package tests

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// rolesByRank are the roles of startWithRoles, from the fewest rights to the most.
var rolesByRank = []string{"guest", "reader", "writer", "admin"}

const (
	anyone = iota
	readers
	writers
	admins
)

func passwordOf(role string) string { return "hunter2-of-" + role }

func as(role string) func(*pgx.ConnConfig) {
	return func(config *pgx.ConnConfig) { config.User, config.Password = role, passwordOf(role) }
}

// startWithRoles also returns the connection that set the first password.
func startWithRoles(t *testing.T, flags ...string) (*harness.Server, *harness.Client) {
	t.Helper()
	server, founder := startWithPosts(t, flags...)
	founder.Do(`CREATE ROLE admin IN ROLE tidal_admin ENCRYPTED PASSWORD 'hunter2-of-admin' LOGIN;
		CREATE USER writer WITH PASSWORD 'hunter2-of-writer' IN ROLE tidal_reader, tidal_writer;
		CREATE ROLE reader PASSWORD 'hunter2-of-reader' IN ROLE tidal_reader;
		CREATE ROLE guest PASSWORD 'hunter2-of-guest'`)
	return server, founder
}

// statementRights run in this order, and leave the schema as they found it.
var statementRights = []struct {
	least     int
	statement string
}{
	{anyone, `SET application_name = 'x'`},
	{anyone, `SHOW password_encryption`},
	{anyone, `DISCARD PLANS`},
	{anyone, `SELECT 1`},
	{anyone, `SELECT current_user`},
	{readers, `SELECT count(*) FROM posts`},
	{readers, `SELECT (SELECT id FROM posts LIMIT 1)`},
	{readers, `WITH e AS (SELECT * FROM posts.events) SELECT count(*) FROM e`},
	{readers, `SELECT * FROM (RETRIEVE posts) r`},
	{readers, `SELECT * FROM feed`},
	{readers, `SELECT relname FROM pg_class`},
	{readers, `SELECT * FROM tidal.sessions`},
	{readers, `COPY feed TO STDOUT`},
	{readers, `COPY (SELECT id FROM posts) TO STDOUT`},
	{readers, `COPY (RETRIEVE posts) TO STDOUT`},
	{readers, `SHOW VIEWS`},
	{readers, `RETRIEVE posts`},
	{readers, `SEARCH posts QUERY 'red'`},
	{readers, `EXPLAIN ANALYZE RETRIEVE posts`},
	{readers, `COPY posts TO STDOUT`},
	{readers, `COPY posts.events TO STDOUT`},
	{readers, `SHOW TABLES`},
	{readers, `SHOW PROFILES`},
	{readers, `SHOW POLICIES`},
	{readers, `SHOW SESSIONS`},
	{readers, `SHOW ROLES`},
	{readers, `SHOW LOAD`},
	{writers, `INSERT INTO posts (id) VALUES (9)`},
	{writers, `UPDATE posts SET n = 1 WHERE id = 9`},
	{writers, `DELETE FROM posts WHERE id = 9`},
	{writers, `SIGNAL view ON posts ITEM 1`},
	{writers, `INSERT INTO posts.events (signal, item_id) VALUES ('view', 1)`},
	{writers, `INSERT INTO posts.hides VALUES ('ann', 1)`},
	{writers, `DELETE FROM posts.hides`},
	{writers, `COPY posts FROM STDIN`},
	{writers, `COPY posts.events FROM STDIN`},
	{writers, `START SESSION AGENT 'a'`},
	{admins, `CREATE TABLE other (id bigserial PRIMARY KEY)`},
	{admins, `CREATE INDEX i ON other (id)`},
	{admins, `DROP INDEX i`},
	{admins, `ALTER TABLE other ADD COLUMN n integer`},
	{admins, `ALTER SIGNAL view ON posts VALUE 2`},
	{admins, `DROP TABLE other`},
	{admins, `CREATE SIGNAL like ON posts`},
	{admins, `DROP SIGNAL like ON posts`},
	{admins, `CREATE PROFILE p ON posts ORDER BY n`},
	{admins, `DROP PROFILE p ON posts`},
	{admins, `CREATE VIEW v AS RETRIEVE posts`},
	{admins, `DROP VIEW v`},
	{admins, `CREATE SESSION POLICY p`},
	{admins, `DROP SESSION POLICY p`},
	{admins, `CREATE ROLE other`},
	{admins, `ALTER ROLE other PASSWORD NULL`},
	{admins, `ALTER ROLE CURRENT_USER LOGIN`},
	{admins, `GRANT tidal_admin TO other`},
	{admins, `REVOKE tidal_admin FROM other`},
	{admins, `DROP ROLE other`},
	{admins, `TRUNCATE posts`},
	{admins, `CHECKPOINT`},
}

var errNoSuchPath = errors.New("the statement cannot be sent this way")

var statementPaths = map[string]func(t *testing.T, c *harness.Client, statement string) error{
	"simple": func(t *testing.T, c *harness.Client, statement string) (err error) {
		switch {
		case strings.HasSuffix(statement, "STDIN"):
			err = c.CopyIn(statement, "")
		case strings.HasSuffix(statement, "STDOUT"):
			_, err = c.PgConn().CopyTo(t.Context(), io.Discard, statement)
		default:
			_, err = c.PgConn().Exec(t.Context(), statement).ReadAll()
		}
		return err
	},
	"extended": func(t *testing.T, c *harness.Client, statement string) error {
		if strings.HasSuffix(statement, "STDIN") {
			return errNoSuchPath
		}
		return c.PgConn().ExecParams(t.Context(), statement, nil, nil, nil, nil).Read().Err
	},
	"PREPARE": func(_ *testing.T, c *harness.Client, statement string) error {
		err := c.Try("DEALLOCATE ALL; PREPARE p AS " + statement + "; EXECUTE p")
		if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == "42601" {
			return errNoSuchPath
		}
		return err
	},
}

func TestEachRoleMayDoExactlyWhatItsGroupAllowsOnEveryPath(t *testing.T) {
	server, founder := startWithRoles(t)
	founder.Do(`CREATE VIEW feed AS RETRIEVE posts`)
	for rank, role := range rolesByRank {
		c := server.Connect(t, as(role))
		equal(t, "is_superuser", c.PgConn().ParameterStatus("is_superuser") == "on", rank == admins)
		equal(t, "session_authorization", c.PgConn().ParameterStatus("session_authorization"), role)
		for path, send := range statementPaths {
			for _, s := range statementRights {
				t.Run(role+"/"+path+"/"+s.statement, func(t *testing.T) {
					switch err := send(t, c, s.statement); {
					case errors.Is(err, errNoSuchPath):
					case rank < s.least:
						harness.WantError(t, err, "42501")
					default:
						must(t, err)
					}
				})
			}
		}
		if rank < writers {
			founder.Want(postsState, untouchedPosts...)
		}
	}
}

func TestRoleInNoGroupLearnsNothingOfTheSchemaFromErrors(t *testing.T) {
	server, _ := startWithRoles(t)
	guest := server.Connect(t, as("guest"))
	for _, statement := range []string{`RETRIEVE posts`, `RETRIEVE post`, `SELECT * FROM posts`, `SELECT titel FROM posts`} {
		_, err := guest.Prepare(t.Context(), "", statement)
		harness.WantError(t, err, "42501")
	}
}

func TestLostRightsReachPreparedStatementsAndStagedWrites(t *testing.T) {
	server, founder := startWithRoles(t)
	c := server.Connect(t, as("writer"))
	_, err := c.Prepare(t.Context(), "touch", `UPDATE posts SET n = n WHERE id = $1`)
	must(t, err)
	c.Do("touch", 1)
	c.Do(`PREPARE send AS SIGNAL view ON posts ITEM 1; BEGIN; EXECUTE send; DELETE FROM posts`)

	founder.Do(`REVOKE tidal_writer FROM writer; GRANT tidal_reader TO writer`)
	harness.WantError(t, c.Try(`COMMIT`), "42501", "tidal_writer")
	harness.WantError(t, c.Try("touch", 1), "42501")
	harness.WantError(t, c.Try(`EXECUTE send`), "42501")
	c.Want(postsState, untouchedPosts...)

	founder.Do(`GRANT tidal_admin TO writer`)
	c.Do(`EXECUTE send`)
	equal(t, "is_superuser", c.PgConn().ParameterStatus("is_superuser"), "on")
}

func TestSessionBelongsToTheRoleThatStartedIt(t *testing.T) {
	server, founder := startWithRoles(t)
	const createOwner = `CREATE ROLE owner PASSWORD 'hunter2-of-owner' IN ROLE tidal_writer`
	founder.Do(createOwner)
	id := server.Connect(t, as("owner")).Record(`START SESSION AGENT 'a' FOR USER 'ann'`)["session_id"]
	uses := []string{
		fmt.Sprint(`SIGNAL view ON posts ITEM 1 FOR SESSION `, id),
		fmt.Sprintf(`INSERT INTO posts.events (signal, item_id, session_id) VALUES ('view', 1, %d)`, id),
		fmt.Sprint(`RETRIEVE posts FOR SESSION `, id),
		fmt.Sprint(`EXPLAIN ANALYZE SEARCH posts QUERY 'red' FOR SESSION `, id),
		fmt.Sprint(`SHOW SESSION `, id),
	}
	closing := fmt.Sprint(`CLOSE SESSION `, id)
	wantStranger := func(role string) {
		t.Helper()
		c := server.Connect(t, as(role))
		for _, use := range uses {
			harness.WantError(t, c.Try(use), "42501", "session")
		}
		harness.WantError(t, c.Try(closing), "42501", "session")
		harness.WantError(t, c.CopyIn(`COPY posts.events (signal, item_id, session_id) FROM STDIN`, fmt.Sprintf("view\t1\t%d\n", id)), "42501")
		c.Want(`SHOW SESSIONS`)
	}
	server.Stop()
	server.Restart()
	for _, role := range []string{"owner", "admin"} {
		c := server.Connect(t, as(role))
		c.Do(strings.Join(uses, ";"))
		equal(t, "the number of sessions", len(c.Rows(`SHOW SESSIONS`)), 1)
	}
	wantStranger("writer")

	admin := server.Connect(t, as("admin"))
	admin.Do(`GRANT tidal_admin TO writer`)
	demoted := server.Connect(t, as("writer"))
	demoted.Do(`BEGIN;` + uses[0])
	admin.Do(`REVOKE tidal_admin FROM writer; GRANT tidal_writer TO writer`)
	harness.WantError(t, demoted.Try(`COMMIT`), "42501")

	admin.Do(`DROP ROLE owner;` + createOwner)
	wantStranger("owner")
	admin.Do(closing)
}

func TestSelectShowsNoVerifierNoForeignSessionAndNoSchemaToAGuest(t *testing.T) {
	server, founder := startWithRoles(t)
	founder.Do(`START SESSION AGENT 'a'; CREATE VIEW theirs AS RETRIEVE posts FOR SESSION 1`)
	founder.Want(`SELECT count(*) FROM tidal.sessions`, "1")
	for _, relation := range []string{"pg_roles", "pg_user", "pg_authid", "pg_shadow"} {
		var out strings.Builder
		_, err := founder.PgConn().CopyTo(t.Context(), &out, `COPY (SELECT * FROM `+relation+`) TO STDOUT`)
		if err != nil {
			harness.WantError(t, err, "42501")
		}
		equal(t, "whether "+relation+" shows a verifier", strings.Contains(out.String(), "SCRAM"), false)
	}

	reader := server.Connect(t, as("reader"))
	reader.Want(`SELECT count(*) FROM tidal.sessions`, "0")
	reader.Want(`SELECT current_user::text, current_setting('is_superuser')`, "reader off")
	harness.WantError(t, reader.Try(`SELECT * FROM theirs`), "42501", "session")
	harness.WantError(t, reader.Try(`SELECT * FROM (RETRIEVE posts FOR SESSION 1) r`), "42501", "session")

	definition := `SELECT pg_get_viewdef(` + reader.Rows(`SELECT oid FROM pg_class WHERE relname = 'theirs'`)[0] + `) IS NOT NULL`
	reader.Want(definition, "true")
	founder.Do(`REVOKE tidal_reader FROM reader`)
	reader.Want(definition, "false")
}

func TestOnlyWritersMoveTheCountOfKeys(t *testing.T) {
	server, founder := startWithRoles(t)
	founder.Do(`CREATE TABLE notes (id serial PRIMARY KEY)`)
	reader := server.Connect(t, as("reader"))
	harness.WantError(t, reader.Try(`SELECT nextval('notes_id_seq')`), "42501")
	harness.WantError(t, reader.Try(`SELECT setval('notes_id_seq', 100)`), "42501")
	server.Connect(t, as("writer")).Want(`SELECT nextval('notes_id_seq')`, "1")
}
