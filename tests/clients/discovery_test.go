//go:build clients

package clients

import (
	"fmt"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// discoveryTables is written for either server: each %s is a type or a mark that only tidal-pg has.
const discoveryTables = `
CREATE TABLE movies (
	id bigserial PRIMARY KEY, title text NOT NULL %s, rated varchar(5) DEFAULT 'PG', year integer DEFAULT 2000 %s,
	score double precision DEFAULT 0.5, adult boolean DEFAULT false, added timestamptz DEFAULT now() %s, released date,
	genres text[], extra jsonb, embedding %s);
CREATE TABLE "Odd Name" ("user" smallint, "Key" uuid PRIMARY KEY DEFAULT gen_random_uuid(), seen timestamp, gain real);
INSERT INTO movies (id, title, added, released, genres, extra, embedding) VALUES
	(1, 'Heat', '2024-01-02 03:04:05+00', '1995-12-15', '{crime,drama}', '{"cut": 2}', '{1,0,0}'),
	(2, 'Léon', '2024-02-03 04:05:06+00', NULL, NULL, NULL, NULL);`

func discoveryServer(t *testing.T) *harness.Server {
	t.Helper()
	server := harness.Start(t)
	client := server.Connect(t)
	client.Do(fmt.Sprintf(discoveryTables, "SEARCHABLE WEIGHT 2", "CREATOR", "CREATED", "vector(3)"))
	client.Do(`CREATE SIGNAL rating ON movies HALF LIFE '30 days'`)
	client.Do(`CREATE VIEW newest AS RETRIEVE movies ORDER BY added DESC LIMIT 5 RETURNING id, title`)
	client.Do(`CREATE ROLE analyst LOGIN IN ROLE tidal_reader`)
	return server
}

// discoveryOracle starts a PostgreSQL whose schema public should look the same as that of discoveryServer.
func discoveryOracle(t *testing.T) *harness.Postgres {
	t.Helper()
	postgres := harness.StartPostgres(t)
	postgres.Connect(t).Do(fmt.Sprintf(discoveryTables, "", "", "", "real[]") + `
		COMMENT ON COLUMN movies.title IS 'SEARCHABLE WEIGHT 2';
		COMMENT ON COLUMN movies.year IS 'CREATOR';
		COMMENT ON COLUMN movies.added IS 'CREATED';
		COMMENT ON COLUMN movies.embedding IS 'vector(3)';
		CREATE VIEW newest AS SELECT id, title, 'full' AS degradation_level FROM movies ORDER BY added DESC;`)
	return postgres
}

// discover runs a program against the server at a URL, which it finds through libpq's variables. The database is
// called postgres on either server.
func discover(t *testing.T, serverURL string, program *exec.Cmd, script string) string {
	t.Helper()
	address, err := url.Parse(serverURL)
	if err != nil {
		t.Fatal(err)
	}
	password, _ := address.User.Password()
	program.Env = append(program.Env, "PGHOST="+address.Hostname(), "PGPORT="+address.Port(), "PGDATABASE=postgres",
		"PGUSER="+address.User.Username(), "PGPASSWORD="+password, "PGTZ=UTC", "TZ=UTC")
	return run(t, program, script)
}

// discoverBoth requires a program to print the same for both servers, and its output to hold some lines. Given the
// argument "tidal", a program goes on after a line of dashes to print what only tidal-pg has.
func discoverBoth(t *testing.T, program func(server string) *exec.Cmd, lines ...string) {
	t.Helper()
	want := strings.Split(discover(t, discoveryOracle(t).URL(), program("postgres"), ""), "\n")
	output := discover(t, discoveryServer(t).URL(), program("tidal"), "")
	common, _, _ := strings.Cut(output, "----\n")
	if got := strings.Split(common, "\n"); !slices.Equal(got, want) {
		t.Errorf("only tidal-pg gives\n%s\nonly PostgreSQL gives\n%s", linesNotIn(got, want), linesNotIn(want, got))
	}
	if missing := linesNotIn(lines, strings.Split(output, "\n")); missing != "" {
		t.Errorf("the output lacks\n%s\nin\n%s", missing, output)
	}
}

func linesNotIn(lines, others []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) }), "\n")
}

func discoveryScript(t *testing.T, module string, arguments ...string) *exec.Cmd {
	t.Helper()
	if output, err := harness.Program(t, driverPython, "-c", "import "+module).CombinedOutput(); err != nil {
		harness.Lacking(t, string(output))
	}
	return harness.Program(t, driverPython, append([]string{"-B", "testdata/discovery/with_" + module + ".py"}, arguments...)...)
}

func TestDiscoveryByJDBC(t *testing.T) {
	t.Parallel()
	discoverBoth(t, func(server string) *exec.Cmd {
		return harness.Program(t, "java", "-XX:TieredStopAtLevel=1", "-cp", installed(t, driverJar), "testdata/discovery/Discover.java", server)
	},
		"table|public|movies|TABLE",
		"table|public|newest|VIEW",
		"column|movies|rated|12|varchar|5|YES|'PG'::character varying|null|3|NO",
		"column|movies|embedding|2003|_float4|8|YES|null|vector(3)|11|NO",
		"key|Odd Name|Key|1|Odd Name_pkey",
		"index|movies_pkey|f|id|1|A",
		"result|title|text|java.lang.String|movies|0|false",
		"schema|movies",
		"companion|movies|events",
		"grant|tidal_reader|SELECT",
		"function|date_trunc")
}

func TestDiscoveryBySQLAlchemyAndPandas(t *testing.T) {
	t.Parallel()
	discoverBoth(t, func(server string) *exec.Cmd { return discoveryScript(t, "sqlalchemy", server) },
		"tables ['Odd Name', 'movies']",
		"column movies rated VARCHAR(5) True 'PG'::character varying None",
		"key movies {'constrained_columns': ['id'], 'name': 'movies_pkey'}",
		"query [['Léon', 2000]]",
		"schemas ['Odd Name', 'information_schema', 'movies', 'public', 'tidal']",
		"companions ['blocks', 'events', 'follows', 'hides', 'stats']",
		"events ['signal', 'item_id', 'user_id', 'weight', 'at', 'event_id', 'session_id']")
}

func TestDiscoveryByODBC(t *testing.T) {
	t.Parallel()
	if err := harness.Program(t, "odbcinst", "-q", "-d", "-n", "PostgreSQL Unicode").Run(); err != nil {
		harness.Lacking(t, "psqlODBC is not installed")
	}
	discoverBoth(t, func(server string) *exec.Cmd { return discoveryScript(t, "pyodbc", server) },
		"table postgres public movies TABLE",
		"column movies rated varchar 5 1 'PG'::character varying",
		"key movies id 1 movies_pkey",
		"index movies movies_pkey 0 id",
		"companions ['blocks', 'events', 'follows', 'hides', 'stats']")
}

func TestDiscoveryByAsyncpg(t *testing.T) {
	t.Parallel()
	discoverBoth(t, func(server string) *exec.Cmd { return discoveryScript(t, "asyncpg", server) },
		"attribute embedding float4[] array",
		"row [[1.0, 0.0, 0.0], ['crime', 'drama'], {'cut': 2}]")
}

// The catalog has no xid, pg_node_tree, aclitem, anyarray, inet or pg_lsn, and no domains; other types stand in.
func TestDiscoveryCatalogHasTheShapeOfPostgres(t *testing.T) {
	t.Parallel()
	ours, theirs := harness.Start(t).Connect(t), harness.StartPostgres(t).Connect(t)
	for _, query := range []string{
		`SELECT n.nspname, c.relname, c.relkind::text, CASE WHEN n.oid = 11 THEN c.oid END,
			string_agg(a.attname || ':' || CASE
				WHEN t.typname = 'xid' THEN 'oid'
				WHEN t.typname IN ('pg_node_tree', 'inet', 'pg_lsn') THEN 'text'
				WHEN t.typname IN ('_aclitem', 'anyarray') THEN '_text'
				ELSE coalesce(base.typname, t.typname) END, ' ' ORDER BY a.attnum)
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
		JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_type base ON base.oid = t.typbasetype
		WHERE n.nspname <> 'tidal' GROUP BY 1, 2, 3, 4`,
		`SELECT oid, typname, typlen, typbyval, typtype::text, typcategory::text, typispreferred, typelem, typalign::text,
			typstorage::text, typcollation, format_type(oid, NULL) FROM pg_type`,
		`SELECT t.oid, p.proname FROM pg_type t JOIN pg_proc p ON p.oid = t.typinput`,
	} {
		got := ours.Rows(query)
		if extra := linesNotIn(got, theirs.Rows(query)); extra != "" || len(got) == 0 {
			t.Errorf("of %d rows, PostgreSQL does not have\n%s", len(got), extra)
		}
	}
}
