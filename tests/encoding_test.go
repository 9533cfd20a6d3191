package tests

import (
	"bytes"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestTextIsConvertedFromAndToTheClientsEncoding(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	unicode := server.Connect(t)
	c := server.Connect(t, func(config *pgx.ConnConfig) { config.RuntimeParams["client_encoding"] = "windows-1252" })
	const word, sent = "é€à…\u00a0", "\xe9\x80\xe0\x85\xa0"
	c.Do("CREATE TABLE t (id integer PRIMARY KEY, \"caf\xe9\" text, tags text[], doc jsonb, raw uuid)")
	const raw = "e9e9e9e9-8080-8080-8080-818181818181"
	c.Do(`INSERT INTO t VALUES (1, '` + sent + `', '{` + sent + `,NULL}', '["` + sent + `"]', '` + raw + `')`)
	row := func(id int) []any { return []any{id, sent, []any{sent, nil}, `["` + sent + `"]`, raw} }
	c.Do(`INSERT INTO t VALUES ($1, $2, $3, $4, $5)`, row(2)...)
	_, err := c.CopyFrom(t.Context(), pgx.Identifier{"t"}, []string{"id", "caf\xe9", "tags", "doc", "raw"}, pgx.CopyFromRows([][]any{row(3)}))
	must(t, err)
	line := "\t" + sent + "\t{" + sent + ",NULL}\t[\"" + sent + "\"]\t" + raw + "\n"
	must(t, c.CopyIn(`COPY t FROM STDIN`, "4"+line))
	must(t, unicode.CopyIn(`COPY t FROM STDIN (ENCODING 'WIN1252')`, "5"+line))
	unicode.Want(`SELECT café, tags[1], tags[2], doc ->> 0, raw::text, count(*) FROM t GROUP BY 1, 2, 3, 4, 5`,
		strings.Join([]string{word, word, "<nil>", word, raw, "5"}, " "))

	equal(t, "the export", c.CopyOut(`COPY (SELECT * FROM t WHERE id = 1) TO STDOUT (HEADER)`), "id\tcaf\xe9\ttags\tdoc\traw\n1"+line)
	for _, format := range []int16{pgx.TextFormatCode, pgx.BinaryFormatCode} {
		result := c.PgConn().ExecParams(t.Context(), `SELECT * FROM t WHERE id = 1`, nil, nil, nil, []int16{format}).Read()
		must(t, result.Err)
		equal(t, "the column's name", result.FieldDescriptions[1].Name, "caf\xe9")
		equal(t, "the converted texts", bytes.Count(bytes.Join(result.Rows[0], nil), []byte(sent)), 3)
	}

	harness.WantError(t, c.Try("SELECT * FROM \"\xe9t\xe9\""), "42P01", "\xe9t\xe9")
	harness.WantError(t, c.Try("SELECT '\x81'"), "22P05", "0x81")
	harness.WantError(t, c.CopyIn(`COPY t (id, tags) FROM STDIN`, "6\t{}\n7\t{\x81}\n"), "22P05", "line 2")
	c.Do(`SET client_encoding = latin1`)
	harness.WantError(t, c.Try(`SELECT * FROM t`), "22P05", "0xe2 0x82 0xac", "LATIN1")
	harness.WantError(t, c.Try(`DELETE FROM t RETURNING tags`), "22P05", "U+20AC")
	unicode.Want(`SELECT count(*) FROM t`, "5")
}
