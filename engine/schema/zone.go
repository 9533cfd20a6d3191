package schema

import (
	"path"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // zone names must work on a host without a zone database
)

const maxZoneNameBytes = 255

// abbreviationHours gives the offsets of the zone abbreviations that have one common meaning.
var abbreviationHours = map[string]int64{
	"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "ZULU": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
	"MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"ADT": -3, "AST": -4, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
	"AKDT": -8, "AKST": -9, "HST": -10,
}

// zones caches the zones that input has named, because loading one reads a file.
var zones = struct {
	sync.RWMutex
	byName map[string]*time.Location
}{byName: make(map[string]*time.Location)}

// LookupZone returns the zone of an abbreviation or of a name in the IANA database, or nil.
func LookupZone(name string) *time.Location {
	if hours, ok := abbreviationHours[strings.ToUpper(name)]; ok {
		return time.FixedZone("", int(hours*int64(time.Hour/time.Second)))
	}
	return namedZone(name)
}

// namedZone is [LoadZone] for a name within a value, which must mean the same on every host.
func namedZone(name string) *time.Location {
	if name == "Local" || strings.Contains(name, "//") {
		return nil
	}
	return LoadZone(name)
}

// LoadZone returns the zone of the IANA database that is called name as it stands, in capitals, or with a capital for
// each word. "Local" is the host's zone. It returns nil if there is none.
func LoadZone(name string) *time.Location {
	if name == "" || len(name) > maxZoneNameBytes {
		return nil
	}
	if zone := loadExactZone(name); zone != nil {
		return zone
	}
	if zone := loadExactZone(titleCase(name)); zone != nil {
		return zone
	}
	return loadExactZone(strings.ToUpper(name))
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
