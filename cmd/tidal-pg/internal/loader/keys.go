package loader

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
)

// keySet holds the sorted hashes of a table's keys in COPY's text format. It only serves to count events without an item.
type keySet []uint64

func readKeys(ctx context.Context, conn *pgx.Conn, table *layout.Table) (keySet, error) {
	var keys keySet
	_, err := conn.PgConn().CopyTo(ctx, &keys, fmt.Sprintf("COPY %s (%s) TO STDOUT", layout.Quote(table.Name), layout.Quote(table.Key().Name)))
	slices.Sort(keys)
	return keys, err
}

// Write takes one row, as the server sends each in a message of its own.
func (s *keySet) Write(row []byte) (int, error) {
	*s = append(*s, xxhash.Sum64(bytes.TrimSuffix(row, []byte("\n"))))
	return len(row), nil
}

func (s keySet) has(key string) bool {
	_, found := slices.BinarySearch(s, xxhash.Sum64String(key))
	return found
}
