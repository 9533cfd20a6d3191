//go:build clients

package clients

import (
	"regexp"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func psqlDescribes(t *testing.T, serverURL string, arguments ...string) string {
	t.Helper()
	return discover(t, serverURL, harness.Program(t, "psql", append([]string{"--no-psqlrc", "--set=ON_ERROR_STOP=1"}, arguments...)...), "")
}

func TestDiscoveryByPsqlDescribesAsPostgresDoes(t *testing.T) {
	t.Parallel()
	ours, theirs := discoveryServer(t).URL(), discoveryOracle(t).URL()
	for _, command := range []string{
		`\d movies`, `\d+ movies`, `\d "Odd Name"`, `\d+ "Odd"*`, `\d newest`, `\d movies_pkey`, `\d+ movies_pkey`, `\df`, `\df+`,
		`\da`, `\dT`, `\dT+`, `\dD`, `\d movies_id_seq`, `\dm`, `\dE`, `\dy`, `\dP`, `\dX`, `\dRp`, `\dRs`, `\des`, `\dew`, `\det`, `\deu`, `\do`,
		`\dO`, `\dc`, `\dd`, `\dC nothing`, `\ddp`, `\dl`, `\drds`,
	} {
		t.Run(command, func(t *testing.T) {
			if got, want := psqlDescribes(t, ours, "-c", command), psqlDescribes(t, theirs, "-c", command); got != want {
				t.Errorf("got\n%s\nand PostgreSQL gives\n%s", got, want)
			}
		})
	}
}

func TestDiscoveryByPsqlListsTheSchema(t *testing.T) {
	t.Parallel()
	server := discoveryServer(t).URL()
	for command, want := range map[string]string{
		`\l`:   `postgres,tidal_admin,UTF8,C,C.UTF-8,,libc,\n`,
		`\l+`:  `postgres,tidal_admin,.*,pg_default,The one database, reached under any name.\n`,
		`\dn`:  `Odd Name,tidal_admin\nmovies,tidal_admin\npublic,tidal_admin\ntidal,tidal_admin\n`,
		`\dn+`: `(?s).*\nmovies,tidal_admin,,The companions of movies.\n.*`,
		`\dt`:  `public,Odd Name,table,tidal_admin\npublic,movies,table,tidal_admin\n`,
		`\dt+`: `.*\npublic,movies,table,tidal_admin,permanent,heap,,\n`,
		`\dv`:  `public,newest,view,tidal_admin\n`,
		`\d`:   `public,Odd Name,table,.*\npublic,movies,table,.*\npublic,movies_id_seq,sequence,.*\npublic,newest,view,.*\n`,
		`\di`:  `public,Odd Name_pkey,index,tidal_admin,Odd Name\npublic,movies_pkey,index,tidal_admin,movies\n`,
		`\db`:  `pg_default,tidal_admin,\n`,
		`\dLS`: `internal,tidal_admin,f,\n`,
		`\dx`:  ``,
		`\du`: `analyst,,{tidal_reader}\n(?:\w+,Superuser, Create role,{tidal_admin}\n)` +
			`tidal_admin,Superuser, Create role, Cannot login,{tidal_writer}\ntidal_reader,Cannot login,{}\ntidal_writer,Cannot login,{tidal_reader}\n`,
		`\dt movies.*`:      `movies,blocks,.*\nmovies,events,table,.*\nmovies,follows,.*\nmovies,hides,.*\nmovies,stats,.*\n`,
		`\dv tidal.*`:       `tidal,load,view,.*\ntidal,policies,.*\ntidal,profiles,.*\ntidal,sessions,.*\ntidal,signals,.*\ntidal,standing_orders,.*\ntidal,statements,.*\ntidal,tables,.*\n`,
		`\d movies.events`:  `signal,text,,,\nitem_id,bigint,,,\n(?s).*`,
		`\dp movies`:        `public,movies,table,tidal_admin=arwd/tidal_admin\ntidal_writer=arwd/tidal_admin\ntidal_reader=r/tidal_admin,,\n`,
		`\df format_type`:   `pg_catalog,format_type,text,oid, integer,func\n`,
		`\dconfig timezone`: `TimeZone,UTC\n`,
	} {
		t.Run(command, func(t *testing.T) {
			if got := psqlDescribes(t, server, "-At", "-F,", "-c", command); !regexp.MustCompile(`^` + want + `$`).MatchString(got) {
				t.Errorf("got\n%s\nwhich does not match\n%s", got, want)
			}
		})
	}
	if got := psqlDescribes(t, server, "-c", `\d+ newest`); !strings.Contains(got, "View definition:\nRETRIEVE movies") {
		t.Errorf("the view is described as\n%s", got)
	}
}

func TestDiscoveryByPsqlCompletesNames(t *testing.T) {
	t.Parallel()
	harness.Program(t, "psql")
	completions := [][2]string{
		{`SELECT * FROM new`, `SELECT * FROM newest`},
		{`SELECT * FROM movies.ev`, `SELECT * FROM movies.events`},
		{`SELECT * FROM tidal.si`, `SELECT * FROM tidal.signals`},
		{`SELECT * FROM movies WHERE emb`, `SELECT * FROM movies WHERE embedding`},
		{`UPDATE "Odd Name" SET "K`, `UPDATE "Odd Name" SET "Key"`},
		{`\di movies_`, `\di movies_pkey`},
		{`\dv new`, `\dv newest`},
		{`\dn ti`, `\dn tidal`},
		{`\df format_t`, `\df format_type`},
		{`\dT uu`, `\dT uuid`},
		{`DROP ROLE ana`, `DROP ROLE analyst`},
		{`SET statement_t`, `SET statement_timeout`},
	}
	var typed, want strings.Builder
	for _, pair := range completions {
		typed.WriteString(pair[0] + "\n")
		want.WriteString(pair[1] + "\n")
	}
	if got := discover(t, discoveryServer(t).URL(), discoveryScript(t, "pty"), typed.String()); got != want.String() {
		t.Errorf("the lines were completed to\n%s\nwant\n%s", got, want.String())
	}
}
