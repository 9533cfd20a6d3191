package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
)

func TestANewerFormatIsRefusedByName(t *testing.T) {
	fs := vfs.NewMem()
	if _, err := vfs.Clone(vfs.Default, fs, "../tests/testdata/format-1/data", "data"); err != nil {
		t.Fatal(err)
	}
	file, err := fs.Create("data/FORMAT", vfs.WriteCategoryUnspecified)
	if err != nil {
		t.Fatal(err)
	}
	fmt.Fprintln(file, "tidal-pg data format 3")
	file.Close()
	if _, err := engine.Open(engine.Options{Dir: "data", FS: fs}); err == nil || !strings.Contains(err.Error(), "format version 3") {
		t.Fatalf("got %v", err)
	}
}
