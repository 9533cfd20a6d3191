package posix

import (
	"testing"
	"time"
)

func TestAnOffsetCountsWestward(t *testing.T) {
	for _, c := range []struct {
		name, offset string
		inRange      bool
	}{
		{"UTC+3", "-03:00", true}, {"GMT-05:30", "+05:30", true}, {"<+02>-02", "+02:00", true}, {"7", "-07:00", true},
		{"-15:59", "+15:59", true}, {"UTC+16", "-16:00", false}, {"1:75", "-02:15", false},
		{"UTC", "none", false}, {"A+1", "none", false}, {"+123", "none", false},
	} {
		zone, inRange := Zone(c.name)
		got := "none"
		if zone != nil {
			got = time.Unix(0, 0).In(zone).Format("-07:00")
		}
		if got != c.offset || inRange != c.inRange {
			t.Errorf("%s: got %s, %t; want %s, %t", c.name, got, inRange, c.offset, c.inRange)
		}
	}
}
