package main

import (
	_ "embed"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
)

// commitDigits is how much of a commit's hash a version shows, here and in the Makefile.
const commitDigits = 12

// release is kept in a file, so that a source tree without its history has a version, and make can read it.
//
//go:embed VERSION
var release string

// commit is set by the Makefile, since the toolchain records none under -buildvcs=false.
var commit string

type versionCommand struct{}

func (versionCommand) Help() string {
	return `It gives the release, with the commit after a "+" if that is known, then the Go version and the platform.

Examples:

  tidal-pg version`
}

func (versionCommand) Run() error {
	_, err := fmt.Printf("tidal-pg %s %s %s/%s\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

// version returns "0.1.0", "0.1.0+0123456789ab" or, with uncommitted changes, "0.1.0+0123456789ab.dirty".
func version() string {
	built := commit
	if info, ok := debug.ReadBuildInfo(); ok && built == "" {
		built = recordedCommit(info.Settings)
	}
	if built == "" {
		return strings.TrimSpace(release)
	}
	return strings.TrimSpace(release) + "+" + built
}

// recordedCommit returns the commit that the toolchain noted in a plain `go build`, or "".
func recordedCommit(settings []debug.BuildSetting) string {
	var hash, state string
	for _, setting := range settings {
		switch {
		case setting.Key == "vcs.revision":
			hash = setting.Value[:min(len(setting.Value), commitDigits)]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			state = ".dirty"
		}
	}
	if hash == "" {
		return ""
	}
	return hash + state
}
