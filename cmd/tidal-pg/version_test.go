package main

import (
	"regexp"
	"runtime/debug"
	"testing"
)

func TestVersionIsTheReleaseAndTheCommitIfKnown(t *testing.T) {
	defer func(before string) { commit = before }(commit)
	for stamp, want := range map[string]string{
		"":             `^\d+\.\d+\.\d+(\+[0-9a-f]{12}(\.dirty)?)?$`,
		"0123456789ab": `^\d+\.\d+\.\d+\+0123456789ab$`,
	} {
		commit = stamp
		if got := version(); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("with the stamp %q the version is %q, want %s", stamp, got, want)
		}
	}
}

func TestRecordedCommitIsShortenedAndMarksUncommittedChanges(t *testing.T) {
	hash := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef0123456789abcdef01234567"}
	modified := debug.BuildSetting{Key: "vcs.modified", Value: "true"}
	for want, settings := range map[string][]debug.BuildSetting{
		"":                   {modified},
		"0123456789ab":       {hash, {Key: "vcs.modified", Value: "false"}},
		"0123456789ab.dirty": {modified, hash},
	} {
		if got := recordedCommit(settings); got != want {
			t.Errorf("%v gave %q, want %q", settings, got, want)
		}
	}
}
