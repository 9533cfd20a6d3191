package exec

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // so that zones work on a host without a zone database
)

const maxZoneOffsetHours = 15

var (
	// posixZone matches an offset such as GMT-05:30 or <+02>-02, whose sign counts westward.
	posixZone = regexp.MustCompile(`^(?:[A-Za-z]{3,}|<[-+:\w]+>)?([-+]?)(\d{1,2})(?::([0-5]\d))?$`)
	zoneWord  = regexp.MustCompile(`[a-z]+`)

	errUnknownZone = errors.New("it takes a name such as 'Europe/Paris' or 'UTC', or a number of hours east of UTC")
)

// parseZone returns the spelling of a time zone that loadZone takes.
func parseZone(value string) (string, error) {
	if hours, err := strconv.ParseFloat(value, 64); err == nil && math.Abs(hours) <= maxZoneOffsetHours {
		return fixedZoneName(time.Duration(hours * float64(time.Hour))), nil
	}
	capitalised := zoneWord.ReplaceAllStringFunc(strings.ToLower(value), func(word string) string {
		return strings.ToUpper(word[:1]) + word[1:]
	})
	for _, name := range []string{value, strings.ToUpper(value), capitalised} {
		if _, err := loadZone(name); err == nil {
			return name, nil
		}
	}
	return "", errUnknownZone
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

func loadZone(name string) (*time.Location, error) {
	match := posixZone.FindStringSubmatch(name)
	if match == nil {
		if name == "" || name == "Local" { // Go's names for UTC and for the host's zone
			return nil, errUnknownZone
		}
		return time.LoadLocation(name)
	}
	west, err := time.ParseDuration(match[1] + match[2] + "h" + cmp.Or(match[3], "0") + "m")
	if err != nil || west.Abs() >= (maxZoneOffsetHours+1)*time.Hour {
		return nil, errUnknownZone
	}
	return time.FixedZone(name, -int(west.Seconds())), nil
}
