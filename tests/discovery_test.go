package tests

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// The queries here are our own. Each test uses the parts of the catalog and of SQL that one tool's queries use.

func discoverable(t *testing.T) (*harness.Server, *harness.Client) {
	t.Helper()
	server := harness.Start(t)
	c := server.Connect(t)
	c.Do(`CREATE TABLE clips (title varchar(80) NOT NULL SEARCHABLE, id bigint PRIMARY KEY, "Plays" integer DEFAULT 0)`)
	c.Do(`INSERT INTO clips (id, title) VALUES (1, 'a'), (2, 'b')`)
	c.Do(`CREATE VIEW latest AS RETRIEVE clips ORDER BY id DESC LIMIT 3 RETURNING id`)
	return server, c
}

func TestCatalogHasWhatMetabaseUses(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	c.Want(`SELECT r.relname, CASE r.relkind WHEN 'r' THEN 'table' WHEN 'v' THEN 'view' END, nullif(s.n_live_tup, 0), d.description
		FROM pg_class r JOIN pg_namespace n ON n.oid = r.relnamespace
		LEFT JOIN pg_stat_user_tables s ON s.schemaname = n.nspname AND s.relname = r.relname
		LEFT JOIN pg_description d ON d.objoid = r.oid AND d.objsubid = 0 AND d.classoid = 'pg_class'::regclass
		WHERE n.nspname !~ '^pg_' AND r.relname IN ('clips', 'latest', 'events') ORDER BY 1`,
		"clips table 2 <nil>", "events table <nil> The retained events of clips.", "latest view <nil> <nil>")
	c.Want(`SELECT f.column_name, format('%s', f.udt_name), k.column_name IS NOT NULL, f.is_nullable, f.is_identity, f.is_generated,
			f.column_default, col_description(format('%I.%I', f.table_schema::text, f.table_name::text)::regclass::oid, f.ordinal_position)
		FROM information_schema.columns f
		LEFT JOIN (information_schema.key_column_usage JOIN information_schema.table_constraints USING (constraint_name, table_name)) k
			ON k.table_name = f.table_name AND k.column_name = f.column_name AND k.constraint_type = 'PRIMARY KEY'
		WHERE f.table_name = 'clips' ORDER BY f.ordinal_position - 1`,
		"title varchar false NO NO NEVER <nil> SEARCHABLE", "id int8 true NO NO NEVER <nil> <nil>", "Plays int4 false YES NO NEVER 0 <nil>")
	c.Want(`SELECT a.attname FROM pg_constraint k JOIN pg_attribute a ON a.attrelid = k.conrelid
		WHERE k.contype = 'p'::char AND a.attnum = ANY(k.conkey)`, "id")
	c.Want(`SELECT trim(BOTH '"' FROM pg_get_indexdef(i, place, false))
		FROM (SELECT indexrelid AS i, (information_schema._pg_expandarray(indkey)).n AS place FROM pg_index
			WHERE pg_get_expr(indpred, indrelid) IS NULL) keys WHERE place = 1`, "id")
	c.Want(`WITH names AS (
			SELECT NULL AS role, schemaname AS s, tablename AS r FROM pg_tables UNION SELECT NULL, schemaname, viewname FROM pg_views
			UNION SELECT NULL, schemaname, matviewname FROM pg_matviews)
		SELECT r, has_any_column_privilege(current_user, '"' || s || '"."' || r || '"', 'update') AS update
		FROM names WHERE s = 'public' AND has_schema_privilege(current_user, s, 'usage') ORDER BY r`, "clips true", "latest false")
	c.Want(`SELECT typname FROM pg_type WHERE oid IN (SELECT DISTINCT enumtypid FROM pg_enum)`)
	c.Want(`SELECT true AS "_" FROM "public"."clips" WHERE 1 <> 1 LIMIT 0`)
}

func TestCatalogHasWhatGrafanaUses(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	c.Want(`SELECT current_setting('server_version_num')::int / 100, (SELECT count(extversion) FROM pg_extension)`, "1500 0")
	c.Want(`SELECT quote_ident(table_name), CASE WHEN quote_ident(table_schema) IN (
			SELECT CASE WHEN trim(path[n]) = '"$user"' THEN user ELSE trim(path[n]) END
			FROM string_to_array(current_setting('search_path'), ',') path,
				generate_series(array_lower(string_to_array(current_setting('search_path'), ','), 1),
					array_upper(string_to_array(current_setting('search_path'), ','), 1)) AS n) THEN 'near' ELSE 'far' END
		FROM information_schema.tables WHERE table_name IN ('clips', 'stats') ORDER BY 1`, "clips near", "stats far")
	c.Want(`SELECT quote_ident(column_name), data_type FROM information_schema.columns
		WHERE array_length(parse_ident('Public."clips"'), 1) = 2
			AND table_schema = (parse_ident('Public."clips"'))[1] AND table_name = (parse_ident('Public."clips"'))[2]
		ORDER BY ordinal_position`, "title character varying", "id bigint", `"Plays" integer`)
}

func TestCatalogHasWhatSQLAlchemy2Uses(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	c.Want(`SELECT relname FROM pg_class WHERE relkind = ANY (ARRAY['r', 'p']) AND relpersistence != 't'
		AND pg_table_is_visible(oid) AND relnamespace != 'pg_catalog'::regnamespace`, "clips")
	c.Want(`SELECT a.attname, format_type(a.atttypid, a.atttypmod),
			(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = a.attrelid AND adnum = a.attnum AND a.atthasdef),
			(SELECT json_build_object('first', seqstart, 'fixed', a.attidentity = 'a') FROM pg_sequence WHERE a.attidentity != ''
				AND seqrelid = CAST(CAST(pg_get_serial_sequence(CAST(CAST(a.attrelid AS regclass) AS text), a.attname) AS regclass) AS oid))
		FROM pg_class r LEFT JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
		WHERE r.relname IN ('clips') ORDER BY a.attnum`,
		"title character varying(80) <nil> <nil>", "id bigint <nil> <nil>", "Plays integer 0 <nil>")
	c.Want(`SELECT min(k.indrelid) = 'clips'::regclass, array_agg(pg_get_indexdef(k.indexrelid, k.place + 1, true) ORDER BY k.place),
			array_agg(k.number = 0 ORDER BY k.place), array_agg(o.opcname), bool_and(o.opcdefault)
		FROM (SELECT indrelid, indexrelid, unnest(indkey) AS number, unnest(indclass) AS class, generate_subscripts(indkey, 1) AS place
			FROM pg_index) k LEFT JOIN pg_opclass o ON o.oid = k.class GROUP BY k.indexrelid`, "true [id] [false] [int8_ops] true")
	c.Want(`SELECT i.indoption::text, pg_get_constraintdef(k.oid, true) FROM pg_index i
		LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.contype = ANY (ARRAY['p', 'u', 'x'])`, "0 PRIMARY KEY (id)")
	c.Want(`SELECT t.typname FROM pg_type t LEFT JOIN pg_collation l ON l.oid = t.typcollation
		LEFT JOIN (SELECT enumtypid, array_agg(enumlabel::text ORDER BY enumsortorder) FROM pg_enum GROUP BY 1) e ON e.enumtypid = t.oid
		WHERE t.typtype IN ('d', 'e') AND pg_type_is_visible(t.oid)`)
}

func TestCatalogHasWhatDBeaverUses(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	table := c.Record(`SELECT r.oid AS id, r.*, pg_get_expr(r.relpartbound, r.oid) AS bound, pg_get_partkeydef(r.oid) AS key
		FROM pg_class r WHERE r.relname = 'clips' AND r.relkind NOT IN ('i', 'I', 'c')`)
	// It sends every OID as a bigint.
	index := c.Record(`SELECT i.*, i.indkey::text AS keys, r.relname, pg_relation_size(i.indexrelid), pg_stat_get_numscans(i.indexrelid)
		FROM pg_index i JOIN pg_class r ON r.oid = i.indexrelid WHERE i.indrelid = $1::bigint`, table["id"])
	if table["relnatts"] != int16(3) || index["keys"] != "2" || index["relname"] != "clips_pkey" {
		t.Errorf("the table is %v and its index is %v", table, index)
	}
	for _, relation := range c.Rows(`SELECT oid::regclass::text FROM pg_class WHERE relkind <> 'i' AND has_table_privilege(oid, 'SELECT')`) {
		c.Do(`SELECT r.* FROM ` + relation + ` r LIMIT 2`)
	}
	c.Want(`SELECT count(*), count(dep.objid) FROM pg_attribute a
		LEFT JOIN pg_depend dep ON dep.refobjid = a.attrelid AND dep.refobjsubid = a.attnum AND dep.deptype = 'i'
		WHERE a.attrelid = 'clips'::regclass`, "3 0")
	c.Want(`SELECT format_type(nullif(typbasetype, 0), typtypmod), typcategory::text FROM pg_type WHERE typname = '_text'`, "<nil> A")
	c.Want(`SELECT datname = current_database(), current_schema(), pg_encoding_to_char(encoding) FROM pg_database
		WHERE datallowconn AND NOT datistemplate`, "true public UTF8")
	c.Want(`SELECT string_agg(word, ',' ORDER BY word) FROM pg_get_keywords() WHERE word LIKE 'sele%' AND word <> ALL ('{a,b}'::text[])`, "select")
	c.Want(`SELECT setting FROM pg_settings WHERE name = 'standard_conforming_strings'`, "on")
}

func TestCatalogHasWhatNpgsqlUses(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	c.Want(`SELECT name, kind::text, element FROM (
			SELECT t.typname AS name, CASE WHEN receiver.proname = 'array_recv' THEN 'a' ELSE t.typtype END AS kind,
				CASE WHEN t.typtype = 'm' THEN (SELECT rngtypid FROM pg_range WHERE rngmultitypid = t.oid)
					WHEN t.typtype = 'r' THEN rngsubtype ELSE t.typelem END AS element
			FROM pg_type t LEFT JOIN pg_proc receiver ON receiver.oid = t.typreceive
			LEFT JOIN pg_class r ON r.oid = t.typrelid LEFT JOIN pg_range ON rngtypid = t.oid) types
		WHERE name IN ('_float4', 'float4', 'void') ORDER BY CASE WHEN kind IN ('b', 'p') THEN 0 ELSE 1 END, name`,
		"float4 b 0", "void p 0", "_float4 a 700")
	c.Do("SELECT version();\n-- It loads types in one message.\nSELECT t.oid, enumlabel FROM pg_enum JOIN pg_type t ON t.oid = enumtypid ORDER BY oid, enumsortorder;")
}

func TestCatalogFollowsTheSchema(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	const columns = `SELECT count(*) FROM pg_attribute WHERE attrelid = to_regclass('clips')`
	c.Want(columns, "3")
	c.Do(`ALTER TABLE clips ADD COLUMN seconds real`)
	c.Want(columns, "4")
	c.Do(`DROP TABLE clips CASCADE`)
	c.Want(columns, "0")
	harness.WantError(t, c.Try(`SELECT 'clips'::regclass`), "42P01", `"clips"`)
}

func TestCatalogShowsRolesButNoPasswords(t *testing.T) {
	t.Parallel()
	server, admin := discoverable(t)
	admin.Do(`CREATE ROLE root LOGIN PASSWORD 'first' IN ROLE tidal_admin; CREATE ROLE ann LOGIN PASSWORD 'second' IN ROLE tidal_reader`)
	as := func(user, password string) *harness.Client {
		return server.Connect(t, func(config *pgx.ConnConfig) { config.User, config.Password = user, password })
	}
	ann, root := as("ann", "second"), as("root", "first")
	ann.Want(`SELECT has_table_privilege('clips', 'select'), has_table_privilege('clips', 'insert, delete'),
		has_table_privilege('root', 'clips.events', 'insert'), pg_has_role('tidal_writer', 'member'), has_schema_privilege('public', 'create')`,
		"true false true false false")
	root.Want(`SELECT rolname, rolsuper, rolpassword FROM pg_roles WHERE rolcanlogin ORDER BY 1`, "ann false ********", "root true ********")
	for _, query := range []string{`SELECT * FROM pg_authid`, `WITH s AS (SELECT passwd FROM pg_catalog.pg_shadow) SELECT count(*) FROM s`} {
		harness.WantError(t, root.Try(query), "42501")
	}
}

func TestCatalogFunctionsReadNamesAndRefuseBadOnes(t *testing.T) {
	t.Parallel()
	_, c := discoverable(t)
	c.Want(`SELECT ' Clips . "stats"'::regclass::text, 'timestamp(3) with time zone[]'::regtype::text, 'array_in'::regproc::oid,
		to_regtype('nothing') IS NULL, 99::regclass::text, format_type(1700, 655366)`, "clips.stats timestamp with time zone[] 750 true 99 numeric(10,2)")
	c.Want(`SELECT pg_size_pretty(n) FROM unnest('{10239,10240,-10752,10485247,10485248}'::bigint[]) n`,
		"10239 bytes", "10 kB", "-11 kB", "10239 kB", "10 MB")
	c.Want(`SHOW max_connections`, "4096")
	c.Want(`SELECT set_config('jit', 'off', false), current_setting('app.absent', true)`, "off <nil>")
	for query, code := range map[string]string{
		`SELECT '"clips'::regclass`:                           "42601",
		`SELECT 'nothing'::regnamespace`:                      "3F000",
		`SELECT has_table_privilege('clips', 'read')`:         "22023",
		`SELECT has_column_privilege('clips', 'x', 'select')`: "42703",
		`SELECT current_setting('nothing')`:                   "42704",
		`SELECT upper(set_config('jit', 'on', false))`:        "0A000",
	} {
		harness.WantError(t, c.Try(query), code)
	}
}
