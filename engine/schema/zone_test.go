package schema

import (
	"testing"
	"time"
)

func summerOffset(zone *time.Location) string {
	if zone == nil {
		return "none"
	}
	return time.Date(2024, time.July, 1, 0, 0, 0, 0, zone).Format("-07:00")
}

func TestZonesAreFoundInAnyCaseAndAbbreviationsAreFixed(t *testing.T) {
	for name, want := range map[string][2]string{ // by LoadZone, and by LookupZone
		"Europe/Paris": {"+02:00", "+02:00"}, "america/new_york": {"-04:00", "-04:00"}, "est5edt": {"-04:00", "-04:00"},
		"cet": {"+02:00", "+01:00"}, "PST": {"none", "-08:00"}, "utc": {"+00:00", "+00:00"},
		"": {"none", "none"}, "Mars/Olympus": {"none", "none"}, "../UTC": {"none", "none"}, "UTC+3": {"none", "none"},
	} {
		if got := [2]string{summerOffset(LoadZone(name)), summerOffset(LookupZone(name))}; got != want {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
	}
	if LoadZone("Local") != time.Local || LookupZone("Local") != nil {
		t.Error("Local must be the host's zone, except within a value")
	}
}
