package crash

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
)

// harm is one way to damage a file or folder.
type harm struct {
	path   string
	kind   string
	offset int
}

const (
	flipped   = "flipped"
	truncated = "truncated"
	removed   = "removed"
)

func (h harm) inflict(fs vfs.FS) error {
	if h.kind == removed {
		return fs.RemoveAll(h.path)
	}
	data, err := readFile(fs, h.path)
	if err != nil {
		return err
	}
	if h.kind == flipped {
		data[h.offset] ^= 1 << (h.offset % 8)
	} else {
		data = data[:h.offset]
	}
	file, err := fs.Create(h.path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}

// isNamedBy reports whether an error tells the operator where to look.
func (h harm) isNamedBy(err error) bool {
	text, name := err.Error(), path.Base(h.path)
	switch {
	case h.kind == removed && strings.HasSuffix(name, ".wal"):
		return strings.Contains(text, logDir) && strings.Contains(text, "missing")
	case strings.HasPrefix(h.path, logDir+"/"):
		return strings.Contains(text, h.path) && strings.Contains(text, "offset")
	case h.kind == removed && strings.HasSuffix(name, ".sst"):
		return strings.Contains(text, "file "+strings.TrimSuffix(name, ".sst"))
	case strings.HasPrefix(name, "marker."):
		return strings.Contains(text, storeDir) && strings.Contains(text, "marker")
	default:
		return strings.Contains(text, name)
	}
}

func readFile(fs vfs.FS, name string) ([]byte, error) {
	file, err := fs.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

// harms lists ways to damage everything under dir.
func (w *world) harms(t *testing.T, dir string) (all []harm) {
	names, err := w.files.List(dir)
	must(t, err)
	slices.Sort(names)
	for _, name := range names {
		name = path.Join(dir, name)
		all = append(all, harm{path: name, kind: removed})
		if name == logDir || name == storeDir {
			all = append(all, w.harms(t, name)...)
			continue
		}
		data, err := readFile(w.files, name)
		must(t, err)
		used := len(bytes.TrimRight(data, "\x00"))
		if used == 0 {
			continue
		}
		all = append(all, harm{name, truncated, 0}, harm{name, truncated, used - 1}, harm{name, flipped, used - 1})
		for range size(1, 6) {
			all = append(all, harm{name, truncated, w.random.IntN(used)})
		}
		for range size(3, 30) {
			all = append(all, harm{name, flipped, w.random.IntN(used)})
		}
	}
	return all
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *world) copyFiles() *vfs.MemFS {
	return w.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: w.random})
}

// commitWithoutCheckpoints leaves commits that only the log holds.
func (w *world) commitWithoutCheckpoints(t *testing.T) {
	for range 25 {
		wave, err := w.author().wave()
		must(t, err)
		w.send(wave, false)
		must(t, errors.Join(w.refusals...))
	}
}

// crashAtRest cuts the power once the log has noted in HEAD how far it is synced.
func (w *world) crashAtRest(t *testing.T) {
	const segmentAt, offsetAt = 12, 20
	atRest := func() bool {
		head, err := readFile(w.files, path.Join(logDir, "HEAD"))
		must(t, err)
		newest, err := readFile(w.files, fmt.Sprintf("%s/%020d.wal", logDir, binary.LittleEndian.Uint64(head[segmentAt:])))
		must(t, err)
		return len(bytes.TrimRight(newest, "\x00")) <= int(binary.LittleEndian.Uint64(head[offsetAt:]))
	}
	for deadline := time.Now().Add(time.Minute); !atRest(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("an idle log did not replace HEAD")
		}
	}
	remains := w.copyFiles()
	must(t, w.close())
	w.files = remains
}

func TestDamageIsReportedAndNeverServed(t *testing.T) {
	for name, live := range map[string]func(*testing.T, *world){
		"stopped": func(t *testing.T, w *world) {
			must(t, errors.Join(w.steps(60), w.close()))
		},
		"crashed": func(t *testing.T, w *world) {
			must(t, w.steps(60))
			w.commitWithoutCheckpoints(t)
			w.crashAtRest(t)
		},
		"crashed before any checkpoint": func(t *testing.T, w *world) {
			w.commitWithoutCheckpoints(t)
			w.crashAtRest(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := range size(1, 3) {
				w := newWorld(seed)
				w.segmentBytes = 16 << 10
				must(t, w.open(fault{}))
				live(t, w)
				w.tryEveryHarm(t)
			}
		})
	}
}

// tables lists the store's data files.
func (w *world) tables(t *testing.T) []string {
	names, err := w.files.List(storeDir)
	if !errors.Is(err, os.ErrNotExist) {
		must(t, err)
	}
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".sst") })
}

func (w *world) tryEveryHarm(t *testing.T) {
	sound, harms, reported := w.files, w.harms(t, dataDir), 0
	for _, h := range harms {
		w.files = sound
		w.files = w.copyFiles()
		must(t, h.inflict(w.files))
		tables := w.tables(t)
		err := w.restart()
		if err == nil {
			continue
		}
		if strings.Contains(h.path, "MANIFEST") && !slices.Equal(w.tables(t), tables) {
			t.Errorf("%v: a refused start changed the tables from %v to %v", h, tables, w.tables(t))
		}
		reported++
		if errors.Is(err, errWrongState) || !h.isNamedBy(err) {
			t.Errorf("%v: %.400v", h, err)
		}
	}
	t.Logf("of %d kinds of damage, %d were reported and the rest did no harm", len(harms), reported)
}

func TestDamagedHistoryIsAnErrorWhenRead(t *testing.T) {
	const events = 60_000 // several chunks, which make up most of the largest file
	w := newWorld(0)
	must(t, w.open(fault{}))
	w.send([]commit{w.author().alone(w.author().createTable("songs"))}, false)
	w.send([]commit{w.author().alone(w.author().alterTable("songs"))}, false)
	d := w.author().begin(0)
	must(t, d.put("songs", 0))
	def := d.def("songs")
	for range events {
		_, err := d.tx.Signal(def, &engine.Event{Signal: def.Signals[0].Name, Item: key(0), Weight: w.random.Float64()})
		must(t, err)
	}
	must(t, errors.Join(d.commit("load").run(t.Context()), w.close()))

	// Pebble looks for the flipped bit from the start of a block, which takes seconds unless it is early.
	h, largest := harm{kind: flipped, offset: 100}, int64(0)
	for _, name := range w.tables(t) {
		info, err := w.files.Stat(path.Join(storeDir, name))
		must(t, err)
		if info.Size() > largest {
			h.path, largest = path.Join(storeDir, name), info.Size()
		}
	}
	must(t, errors.Join(h.inflict(w.files), w.open(fault{})))
	defer func() { must(t, w.close()) }()
	def = w.db.Catalog().Tables[0]
	snapshot, partsErr := w.db.Snapshot(def)
	must(t, partsErr)
	for part := range snapshot.EventParts() {
		partsErr = errors.Join(partsErr, snapshot.Events(part, func(*engine.Event) {}))
	}
	for _, err := range []error{partsErr, w.db.ScanEvents(t.Context(), def, func(*engine.Event) error { return nil })} {
		t.Log(err)
		if !strings.Contains(fmt.Sprint(err), h.path) {
			t.Errorf("%v: the read did not name the file", h)
		}
	}
}
