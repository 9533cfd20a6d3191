package engine_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

func TestADamagedMemberDoesNotLeaveItsCluster(t *testing.T) {
	f := newFixture(t)
	f.insert(1, 2)
	f.must(f.db.Close())
	st, err := store.Open(f.fs, "data", nil)
	f.must(err)
	f.must(errors.Join(st.SetMembership([]byte("{}")), st.Close(), f.fs.RemoveAll("data/wal")))
	names, err := f.fs.List("data/store")
	f.must(err)
	slices.Sort(names)
	flip := func(name string) {
		file, err := f.fs.OpenReadWrite("data/store/"+name, vfs.WriteCategoryUnspecified)
		f.must(err)
		info, err := file.Stat()
		f.must(err)
		at, b := int64(9), make([]byte, 1) // in a table's first block, or a MANIFEST's last record
		if strings.HasPrefix(name, "MANIFEST") {
			at = info.Size() - at
		}
		_, readErr := file.ReadAt(b, at)
		_, err = file.WriteAt([]byte{b[0] ^ 1}, at)
		f.must(errors.Join(readErr, err, file.Close()))
	}
	for _, name := range []string{names[slices.IndexFunc(names, func(n string) bool { return strings.HasSuffix(n, ".sst") })], "MANIFEST-000001"} {
		flip(name)
		if err := engine.Leave(f.opts); err == nil || !strings.Contains(err.Error(), name) {
			t.Fatalf("with %s damaged, leaving gives %v", name, err)
		}
		flip(name)
	}
	f.must(engine.Leave(f.opts))
	f.open()
	if views := f.views(); len(views) != 2 {
		t.Fatalf("the rows are %v", views)
	}
}
