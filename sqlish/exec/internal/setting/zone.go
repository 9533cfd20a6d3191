package setting

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/internal/posix"
)

var (
	errUnknownZone  = errors.New("it takes a name such as 'Europe/Paris' or 'UTC', or a number of hours east of UTC")
	errZoneInterval = errors.New("an interval must be whole minutes, and less than 16 hours")
)

// parseZone returns the spelling of a time zone that loadZone takes.
func parseZone(value string) (string, error) {
	if hours, err := strconv.ParseFloat(value, 64); err == nil && math.Abs(hours) <= posix.MaxOffsetHours {
		return fixedZoneName(time.Duration(hours * float64(time.Hour))), nil
	}
	if quoted, ok := strings.CutPrefix(strings.ToLower(value), "interval "); ok {
		east, err := schema.Parse(schema.Interval, strings.Trim(quoted, "' "), nil)
		if minutes := east.Int() / time.Minute.Microseconds(); err != nil || east.Months() != 0 ||
			east.Int()%time.Minute.Microseconds() != 0 || max(minutes, -minutes)/60 > posix.MaxOffsetHours {
			return "", errZoneInterval
		}
		return fixedZoneName(time.Duration(east.Int()) * time.Microsecond), nil
	}
	zone, err := loadZone(value)
	if err != nil {
		return "", err
	}
	return zone.String(), nil
}

func fixedZoneName(east time.Duration) string {
	minutes := int(east.Abs().Round(time.Minute).Minutes())
	offset := fmt.Sprintf("%02d", minutes/60)
	if minutes%60 != 0 {
		offset += fmt.Sprintf(":%02d", minutes%60)
	}
	if east < 0 {
		return "<-" + offset + ">+" + offset
	}
	return "<+" + offset + ">-" + offset
}

// loadZone takes no abbreviation: as in PostgreSQL, a connection in CET follows that zone's summer time.
func loadZone(name string) (*time.Location, error) {
	if zone, inRange := posix.Zone(name); inRange {
		return zone, nil
	}
	if zone := schema.LoadZone(name); zone != nil && zone != time.Local {
		return zone, nil
	}
	return nil, errUnknownZone
}
