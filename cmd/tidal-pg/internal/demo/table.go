package demo

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// formatTable lays out a result in text format much as psql does, with numbers aligned to the right.
func formatTable(result *pgconn.Result) string {
	fields := result.FieldDescriptions
	names := make([][]byte, len(fields))
	widths := make([]int, len(fields))
	rules := make([]string, len(fields))
	for i, field := range fields {
		names[i] = []byte(field.Name)
		widths[i] = utf8.RuneCount(names[i])
		for _, row := range result.Rows {
			widths[i] = max(widths[i], utf8.RuneCount(row[i]))
		}
		rules[i] = strings.Repeat("-", widths[i]+2)
	}
	formatRow := func(row [][]byte) string {
		cells := make([]string, len(row))
		for i, value := range row {
			width := -widths[i]
			if isNumber(fields[i].DataTypeOID) {
				width = widths[i]
			}
			cells[i] = fmt.Sprintf(" %*s ", width, value)
		}
		return strings.TrimRight(strings.Join(cells, "|"), " ")
	}
	lines := []string{formatRow(names), strings.Join(rules, "+")}
	for _, row := range result.Rows {
		lines = append(lines, formatRow(row))
	}
	return strings.Join(lines, "\n") + "\n"
}

func isNumber(oid uint32) bool {
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.Float4OID, pgtype.Float8OID:
		return true
	default:
		return false
	}
}
