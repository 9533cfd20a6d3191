package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
)

type selectFlags struct {
	SelectMemory   size     `env:"TIDAL_SELECT_MEMORY" default:"1GB" help:"The memory for the sorts, joins and aggregates of all running SELECTs."`
	SelectMaxRows  count    `env:"TIDAL_SELECT_MAX_ROWS" default:"5000000" help:"The most rows in the result of a SELECT. COPY (query) has no such limit."`
	SelectMaxBytes size     `env:"TIDAL_SELECT_MAX_BYTES" default:"512MB" help:"The most memory that the result of a SELECT may take."`
	SelectTimeout  duration `env:"TIDAL_SELECT_TIMEOUT" default:"5m" help:"The longest that a SELECT may run."`
}

func (f *selectFlags) limits() analytic.Limits {
	return analytic.Limits{
		MemoryBytes: int64(f.SelectMemory),
		ResultRows:  int(f.SelectMaxRows),
		ResultBytes: int64(f.SelectMaxBytes),
		Timeout:     time.Duration(f.SelectTimeout),
	}
}

// size is a positive number of bytes, written with one of PostgreSQL's units, each 1024 times the last.
type size int64

func (s *size) UnmarshalText(text []byte) error {
	digits := strings.TrimRight(string(text), "kKMGTB ")
	shift, known := map[string]int{"KB": 10, "MB": 20, "GB": 30, "TB": 40}[strings.ToUpper(strings.TrimSpace(string(text[len(digits):])))]
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || !known || n <= 0 || n > math.MaxInt64>>shift {
		return fmt.Errorf("%q is not a size, such as 512MB or 4GB", text)
	}
	*s = size(n << shift)
	return nil
}
