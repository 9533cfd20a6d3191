package schema

import (
	"encoding/binary"
	"path"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // zone names must work on a host without a zone database
)

const maxZoneNameBytes = 255

// abbreviationHours gives the offsets of the zone abbreviations that have one common meaning.
var abbreviationHours = map[string]float64{
	"Z": 0, "UTC": 0, "UCT": 0, "UT": 0, "GMT": 0, "ZULU": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "MET": 1, "MEST": 2,
	"EET": 2, "EEST": 3, "MSD": 4, "WAT": 1, "SAST": 2, "EAT": 3, "PKT": 5, "ICT": 7, "HKT": 8, "MYT": 8, "PHT": 8, "AWST": 8,
	"JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"BRT": -3, "NDT": -2.5, "NST": -3.5, "ADT": -3, "AST": -4, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7,
	"PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10,
}

// moscowStandard is what MSK has meant: three hours east of UTC, but four from March 2011 to October 2014. Unlike Moscow's
// zone it has no summer time. Go builds a zone with changes only from a file in the format of RFC 8536.
var moscowStandard = sync.OnceValue(func() *time.Location {
	const (
		headerBytes = 32 // with three counts that are zero
		hour        = 3600
	)
	file := append(make([]byte, 0, headerBytes), "TZif"...)[:headerBytes]
	for _, n := range []uint32{2, 2, uint32(len("MSK\x00")), 1_301_180_400, 1_414_274_400} { // the other counts, and the changes
		file = binary.BigEndian.AppendUint32(file, n)
	}
	file = append(file, 1, 0) // the offset that each change leads to
	for _, east := range []uint32{3 * hour, 4 * hour} {
		file = append(binary.BigEndian.AppendUint32(file, east), 0, 0)
	}
	zone, _ := time.LoadLocationFromTZData("MSK", append(file, "MSK\x00"...)) // a test reads it
	return zone
})

// zones caches the zones that input has named, because loading one reads a file.
var zones = struct {
	sync.RWMutex
	byName map[string]*time.Location
}{byName: make(map[string]*time.Location)}

// LookupZone returns the zone of an abbreviation or of a name in the IANA database, or nil.
func LookupZone(name string) *time.Location {
	upper := strings.ToUpper(name[:min(len(name), maxZoneNameBytes)])
	switch hours, isFixed := abbreviationHours[upper]; {
	case isFixed:
		return time.FixedZone("", int(hours*time.Hour.Seconds()))
	case upper == "MSK":
		return moscowStandard()
	case upper == "SGT":
		return LoadZone("Asia/Singapore")
	case name == "Local" || strings.Contains(name, "//"): // a value must mean the same on every host
		return nil
	default:
		return LoadZone(name)
	}
}

// LoadZone returns the zone of the IANA database that is called name as it stands, or with each part in capitals or with a
// capital for each word. "Local" is the host's zone. It returns nil if there is none.
func LoadZone(name string) *time.Location {
	if name == "" || len(name) > maxZoneNameBytes {
		return nil
	}
	if zone := loadExactZone(name); zone != nil {
		return zone
	}
	title := titleCase(name)
	area, place, _ := strings.Cut(title, "/")
	for _, spelling := range []string{title, strings.ToUpper(name), strings.ToUpper(area) + "/" + place, area + "/" + strings.ToUpper(place)} {
		if zone := loadExactZone(spelling); zone != nil {
			return zone
		}
	}
	return nil
}

func loadExactZone(name string) *time.Location {
	zones.RLock()
	zone := zones.byName[name]
	zones.RUnlock()
	if zone != nil {
		return zone
	}
	name = strings.Clone(name)
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil
	}
	// Leaving out other spellings of a path keeps the cache no larger than the database.
	if path.Clean(name) == name {
		zones.Lock()
		defer zones.Unlock()
		zones.byName[name] = zone
	}
	return zone
}

func titleCase(name string) string {
	title := []byte(strings.ToLower(name))
	for i, c := range title {
		if isLetter(c) && (i == 0 || !isLetter(title[i-1])) {
			title[i] &^= 0x20
		}
	}
	return string(title)
}

// offsetAt returns how many microseconds zone is ahead of UTC at an instant.
func offsetAt(micros int64, zone *time.Location) int64 {
	if zone == nil || zone == time.UTC {
		return 0
	}
	_, seconds := time.UnixMicro(micros).In(zone).Zone()
	return int64(seconds) * microsPerSecond
}

// instantOf returns when the clocks of zone show wall. As in PostgreSQL, a time shown twice is the later one, and a
// time that is skipped takes the offset from before the change.
func instantOf(wall int64, zone *time.Location) int64 {
	after := offsetAt(wall+microsPerDay, zone)
	if offsetAt(wall-after, zone) == after {
		return wall - after
	}
	return wall - offsetAt(wall-microsPerDay, zone)
}
