package harness

import (
	"os"
	"path/filepath"
	"testing"
)

// Data returns the folder of a public data set under $TIDAL_TEST_DATA, or skips the test if it is not there.
func Data(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("TIDAL_TEST_DATA")
	if root == "" {
		Lacking(t, "set TIDAL_TEST_DATA to the absolute path of a folder that holds "+name)
	}
	dir := filepath.Join(root, name)
	if _, err := os.Stat(dir); err != nil {
		Lacking(t, err.Error())
	}
	return dir
}

// Lacking skips the test, or fails it in CI, where a skip would go unnoticed.
func Lacking(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
