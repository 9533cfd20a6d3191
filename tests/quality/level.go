package quality

import (
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/load"
)

func setLevel(level load.Level) string {
	return fmt.Sprintf(`SET tidal.min_degradation_level = '%s'`, level)
}

// collectKeys reads a page of keys, and refuses one that was served at another level than the one being measured.
func collectKeys(rows pgx.Rows, level load.Level) ([]int64, error) {
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (key int64, err error) {
		var served string
		if err := row.Scan(&key, &served); err != nil {
			return 0, err
		}
		if served != level.String() {
			return 0, fmt.Errorf("asked for a page at %s, but got one at %s", level, served)
		}
		return key, nil
	})
}
