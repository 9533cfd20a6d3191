package layout

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Table is a table on the server.
type Table struct {
	Name    string
	Columns []Column
	Signals []string
}

// Column is a column on the server.
type Column struct {
	Name string
	Type schema.Type
	Key  bool
}

var (
	// listedColumn matches one definition in the listing of SHOW TABLES.
	listedColumn = regexp.MustCompile(`("(?:[^"]|"")+"|\w+) ((?:'[^']*'|[^,'])+)(?:, |$)`)

	// typeNames has the types by the first word of their names, and by the short names that --type takes too.
	typeNames = func() map[string]schema.Type {
		names := map[string]schema.Type{
			"varchar": schema.Text, "character": schema.Text, "text[]": schema.TextArray, "int": schema.Int4,
			"float8": schema.Float8, "timestamptz": schema.Timestamptz,
		}
		for t := range schema.Types() {
			word, _, _ := strings.Cut(t.String(), " ")
			if _, taken := names[word]; !taken && t.Info().Storable {
				names[word] = t
			}
		}
		return names
	}()
)

// leadingType reads the type at the start of a column's definition.
func leadingType(definition string) (schema.Type, bool) {
	if strings.HasPrefix(definition, "timestamp with time zone") {
		return schema.Timestamptz, true
	}
	word, _, _ := strings.Cut(strings.ReplaceAll(definition, "(", " "), " ")
	t, known := typeNames[word]
	return t, known
}

// Tables returns the server's tables by name.
func Tables(ctx context.Context, conn *pgx.Conn) (map[string]*Table, error) {
	rows, err := conn.Query(ctx, "SHOW TABLES")
	if err != nil {
		return nil, err
	}
	tables := map[string]*Table{}
	var name, columns string
	var signals pgtype.FlatArray[string]
	_, err = pgx.ForEachRow(rows, []any{&name, &columns, &signals, nil, nil}, func() error {
		table := &Table{Name: name, Signals: slices.Clone(signals)}
		for _, match := range listedColumn.FindAllStringSubmatch(columns, -1) {
			t, known := leadingType(match[2])
			if !known {
				t = schema.Text // the server reads such values itself
			}
			column := match[1]
			if column[0] == '"' {
				column = strings.ReplaceAll(column[1:len(column)-1], `""`, `"`)
			}
			options, _, _ := strings.Cut(match[2], "'")
			table.Columns = append(table.Columns, Column{Name: column, Type: t, Key: strings.Contains(options, "PRIMARY KEY")})
		}
		if !slices.ContainsFunc(table.Columns, func(c Column) bool { return c.Key }) {
			return fmt.Errorf("the server lists no key for table %q", name)
		}
		tables[name] = table
		return nil
	})
	return tables, err
}

// Key returns the primary key.
func (t *Table) Key() Column {
	return t.Columns[slices.IndexFunc(t.Columns, func(c Column) bool { return c.Key })]
}
