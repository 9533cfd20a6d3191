package values

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

const (
	// A column with more different numbers than this, or with longer parts, holds quantities.
	maxVersions      = 1024
	maxVersionDigits = 4
)

// spellings finds versions that would be one number, such as 1.1 and 1.10.
type spellings struct {
	// first has the first spelling of each number.
	first map[string]string
	clash Example
	// quantities is set once the numbers do not look like versions.
	quantities bool
}

func (s *spellings) add(field records.Field, line int) {
	if s.quantities {
		return
	}
	major, minor, pointed := strings.Cut(field.Text, ".")
	version := isDigits(major) && (!pointed || isDigits(minor)) && max(len(major), len(minor)) <= maxVersionDigits
	if !version || field.Kind == records.Number || len(s.first) > maxVersions {
		*s = spellings{quantities: true}
		return
	}
	if strings.Trim(minor, "0") == "" {
		return
	}
	if s.first == nil {
		s.first = map[string]string{}
	}
	number := strings.TrimRight(field.Text, "0")
	if first, seen := s.first[number]; !seen {
		text := strings.Clone(field.Text) // or it would keep its whole line in memory
		s.first[text[:len(number)]] = text
	} else if first != field.Text {
		s.clash.keepFirst(line, field.Text)
	}
}
