package engine_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// allocated returns how many bytes the process allocates while task runs, garbage included.
func allocated(task func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	task()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestAPageOfLongRowsIsNeverHeldWhole(t *testing.T) {
	if harness.Racing() {
		t.Skip("the race detector makes pools drop their buffers")
	}
	const rows, rowBytes, spareBytes = 8, 15 << 20, 64 << 20
	dir := t.TempDir()
	f := newFixture(t, func(o *engine.Options) {
		o.FS, o.Dir, o.CheckpointInterval = nil, filepath.Join(dir, "first"), time.Hour
	})
	video := func(id int64) []schema.Value {
		values := f.video(id, "long")
		values[categoryColumn] = schema.NewText(strings.Repeat(fmt.Sprint(id), rowBytes))
		return values
	}
	for id := range int64(rows) {
		f.write(func(tx *engine.Tx) { f.must(tx.Insert(f.table(), video(id))) })
	}
	backup, err := os.Create(filepath.Join(dir, "backup"))
	f.must(err)
	defer backup.Close()
	within := func(name string, most int, task func()) {
		if got := allocated(task); got > most {
			t.Errorf("%s allocated %d MiB, want at most %d", name, got>>20, most>>20)
		}
	}
	within("a checkpoint and a backup", spareBytes, func() { f.must(f.db.Backup(backup)) })
	_, err = backup.Seek(0, io.SeekStart)
	f.must(errors.Join(err, f.db.Close()))
	f.opts.Dir = filepath.Join(dir, "second")
	within("a restore", spareBytes, func() { f.must(engine.Restore(f.opts, backup)) })
	within("a start", rows*rowBytes+spareBytes, f.open)
	f.write(func(tx *engine.Tx) {
		for id := range int64(rows) {
			if f.get(tx, id).Values[categoryColumn] != video(id)[categoryColumn] {
				t.Errorf("row %d differs", id)
			}
		}
	})
}
