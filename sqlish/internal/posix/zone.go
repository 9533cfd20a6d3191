// Package posix reads a time zone that is written as a POSIX offset. Any goroutine may call it.
package posix

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// MaxOffsetHours is the most whole hours by which a connection's zone may differ from UTC.
const MaxOffsetHours = 15

// offset matches an offset such as GMT-05:30 or <+02>-02.
var offset = regexp.MustCompile(`^([A-Za-z]{3,}|<[-+:\w]+>)?([-+]?)(\d{1,2})(?::(\d\d))?$`)

// Zone returns the zone of a POSIX offset such as UTC+3, whose sign counts westward, or nil if name is not one.
// inRange reports whether it has under 16 hours and under 60 minutes.
func Zone(name string) (zone *time.Location, inRange bool) {
	parts := offset.FindStringSubmatch(name)
	if parts == nil {
		return nil, false
	}
	hours, _ := strconv.Atoi(parts[3])
	minutes, _ := strconv.Atoi(parts[4])
	east := -(hours*60 + minutes) * 60
	if parts[2] == "-" {
		east = -east
	}
	return time.FixedZone(name, east), hours <= MaxOffsetHours && minutes < 60
}

// Abbreviation returns what a zone calls its time, given what package time says. For a [Zone] that is its whole name.
func Abbreviation(name string) string {
	if parts := offset.FindStringSubmatch(name); parts != nil && parts[1] != "" {
		return strings.Trim(parts[1], "<>")
	}
	return name
}
