package dialect

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestConditionsOnATimeBoundItsScan(t *testing.T) {
	now := schema.TimeOf(time.Date(2026, 1, 10, 0, 0, 0, 0, time.UTC))
	for where, want := range map[string]string{
		`at > now() - interval '1 hour'`:               "from -1h0m0s",
		`current_timestamp - '1 day'::interval >= at`:  "to 0s",
		`at BETWEEN $1 AND $1 + interval '5 minutes'`:  "to 5m0s, from 0s",
		`at < '2026-01-09'`:                            "to 0s",
		`at > now() OR at < now() - interval '1 hour'`: "",
		`NOT at > now()`:                               "",
		`at + interval '1 hour' > now()`:               "",
	} {
		var got []string
		for bound := mustTranslate(t, "SELECT id FROM items WHERE "+where, schema.Timestamptz).Scans[0].Bound; bound != nil; bound = bound.Next {
			at, _ := bound.Time([]schema.Value{schema.NewTime(now)}, now)
			got = append(got, fmt.Sprint(map[bool]string{false: "from ", true: "to "}[bound.Upper], at.Std().Sub(now.Std())))
		}
		if got := strings.Join(got, ", "); got != want {
			t.Errorf("%s gives the bounds %q, want %q", where, got, want)
		}
	}
}
