package quality

import (
	"runtime/debug"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func underRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
