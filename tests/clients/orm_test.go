//go:build clients

package clients

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// ormTranscript is what each program of testdata/orms prints as it works on its own model of a table of posts.
const ormTranscript = `created 1 2
read back High water, Low water
rolled back 2
updated Slack water
added stars 3
dropped stars
popular Slack water
`

func pythonORM(t *testing.T, module string) *exec.Cmd {
	t.Helper()
	if output, err := harness.Program(t, driverPython, "-c", "import "+module).CombinedOutput(); err != nil {
		harness.Lacking(t, string(output))
	}
	return harness.Program(t, driverPython, "-B", "testdata/orms/with_"+module+".py")
}

func nodeORM(t *testing.T, module string) *exec.Cmd {
	t.Helper()
	node := harness.Program(t, "node", "testdata/orms/with_"+module+".js")
	node.Env = append(node.Env, "NODE_PATH="+filepath.Dir(installed(t, nodeModules+"/"+module)))
	return node
}

func TestORMsWorkWithTheirDefaultModels(t *testing.T) {
	t.Parallel()
	for _, orm := range []struct {
		module  string
		program func(*testing.T, string) *exec.Cmd
	}{
		{"sqlalchemy", pythonORM},
		{"django", pythonORM},
		{"knex", nodeORM},
		{"sequelize", nodeORM},
	} {
		t.Run(orm.module, func(t *testing.T) {
			t.Parallel()
			program, server := orm.program(t, orm.module), harness.Start(t)
			if got := discover(t, server.URL(), program, ""); got != ormTranscript {
				t.Errorf("got\n%s\nwant\n%s", got, ormTranscript)
			}
			c := server.Connect(t)
			c.Want(`SELECT id, title FROM posts ORDER BY id`, "1 High water", "2 Slack water")
			c.Want(`SELECT signal, item_id, user_id FROM posts.events`, "view 2 ann")
			harness.WantError(t, c.Try(`SELECT stars FROM posts`), "42703")
		})
	}
}

func TestPandasReplacesATableWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	program, server := pythonORM(t, "pandas"), harness.Start(t)
	c := server.Connect(t)
	for _, table := range []string{"kept", "replaced"} {
		c.Do(`CREATE TABLE ` + table + ` (id bigserial PRIMARY KEY, title text); CREATE SIGNAL view ON ` + table)
		c.Do(`INSERT INTO ` + table + ` (title) VALUES ('old'); SIGNAL view ON ` + table + ` ITEM 1`)
	}
	const want = "without a key 42P16\nwith a repeated key 23505\n"
	if got := discover(t, server.URL(), program, ""); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	c.Want(`RETRIEVE kept ORDER BY id RETURNING id, title, count(view)`, "1 old 1", "2 appended 0")
	c.Want(`SELECT signal, item_id FROM kept.events`, "view 1")
	c.Want(`SELECT * FROM replaced ORDER BY id`, "7 new 0.5", "8 newer 1.5")
}
