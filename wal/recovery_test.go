package wal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/zeebo/blake3"
)

func pathOf(first Position) string {
	return testDir + "/" + segmentName(first)
}

func readFile(t *testing.T, fs vfs.FS, path string) []byte {
	t.Helper()
	file, err := fs.Open(path)
	must(t, err)
	defer file.Close()
	data, err := io.ReadAll(file)
	must(t, err)
	return data
}

// edited returns a copy of fs in which edit has changed one file.
func edited(t *testing.T, fs *vfs.MemFS, path string, edit func([]byte) []byte) *vfs.MemFS {
	t.Helper()
	clone := fs.CrashClone(vfs.CrashCloneCfg{})
	data := edit(readFile(t, clone, path))
	file, err := clone.Create(path, vfs.WriteCategoryUnspecified)
	must(t, err)
	_, err = file.Write(data)
	must(t, errors.Join(err, file.Close()))
	return clone
}

// logged writes one frame for each record, and returns the files as a power cut
// and as Close would leave them.
func logged(t *testing.T, segmentBytes int64, records ...string) (crashed, closed *vfs.MemFS) {
	t.Helper()
	closed = vfs.NewCrashableMem()
	log, _ := openOn(closed, segmentBytes).must(t, 0)
	write(t, log, records...)
	crashed = closed.CrashClone(vfs.CrashCloneCfg{})
	must(t, log.Close())
	return crashed, closed
}

func wantDamage(t *testing.T, fs vfs.FS, after Position, file string, offset int) {
	t.Helper()
	_, err := openOn(fs, 0)(after, &recorder{})
	var damage *CorruptionError
	if !errors.As(err, &damage) || damage.File != file || damage.Offset != int64(offset) {
		t.Fatalf("got %v, want damage in %s at %d", err, file, offset)
	}
}

// oneByteFrame is the size of a frame that holds one record of one byte.
const oneByteFrame = frameHeaderBytes + 2

func TestPowerCutAtAnyOperationKeepsEveryAcknowledgedRecord(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 1))
		h := history{disk: vfs.NewCrashableMem()}
		for range 8 {
			h.runUntilCut(t, rng)
		}
	}
}

// history is what a log must hold across power cuts.
type history struct {
	disk    *vfs.MemFS
	sent    []string // by position
	acked   int
	covered int
}

// runUntilCut recovers and writes, and loses power at a random file operation.
func (h *history) runUntilCut(t *testing.T, rng *rand.Rand) {
	disk := h.disk
	tear := vfs.CrashCloneCfg{UnsyncedDataPercent: rng.IntN(101), RNG: rand.New(rand.NewPCG(rng.Uint64(), 2))}
	var countdown atomic.Int32
	countdown.Store(1 + rng.Int32N(150))
	powered := func() bool { return countdown.Load() > 0 }
	log, replayed := openOn(errorfs.Wrap(disk, errorfs.InjectorFunc(func(errorfs.Op) error {
		if countdown.Add(-1) == 0 {
			h.disk = disk.CrashClone(tear)
		}
		return nil
	})), 30_000).must(t, Position(h.covered))

	recovered := h.covered + len(replayed.records)
	if recovered < h.acked || recovered > len(h.sent) {
		t.Fatalf("recovered %d records, of %d acknowledged and %d sent", recovered, h.acked, len(h.sent))
	}
	wantRecords(t, replayed, h.sent[h.covered:recovered]...)
	if powered() {
		h.sent = h.sent[:recovered]
		h.acked = recovered
	}
	for powered() {
		var last ticket
		for range 1 + rng.IntN(3) {
			record := fmt.Sprint(rng.Uint64(), strings.Repeat("x", rng.IntN(6000)))
			h.sent = append(h.sent, record)
			last = enqueue(log, record)
		}
		must(t, <-last)
		if powered() {
			h.acked = len(h.sent)
		}
		if rng.IntN(6) == 0 {
			h.covered += rng.IntN(h.acked - h.covered + 1)
			must(t, log.Trim(Position(h.covered)))
		}
	}
	must(t, log.Close())
}

func TestReplayedRecordIsDurableBeforeItIsApplied(t *testing.T) {
	mem := vfs.NewCrashableMem()
	log, _ := openOn(skippedSyncs{mem}, 0).must(t, 0)
	write(t, log, "only in the page cache")
	var cut vfs.FS
	second, err := openOn(mem, 0)(0, &recorder{beforeApply: func() error {
		cut = mem.CrashClone(vfs.CrashCloneCfg{})
		return nil
	}})
	must(t, err)
	must(t, second.Close())
	_, replayed := openOn(cut, 0).must(t, 0)
	wantRecords(t, replayed, "only in the page cache")
}

// skippedSyncs leaves frames as a process killed before its sync would.
type skippedSyncs struct{ vfs.FS }

type unsyncedFile struct{ vfs.File }

func (fs skippedSyncs) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.OpenReadWrite(name, category, opts...)
	return unsyncedFile{file}, err
}

func (unsyncedFile) SyncData() error { return nil }

func TestAnySubsetOfTheLastWriteIsCutOff(t *testing.T) {
	const blocks = 4
	crashed, _ := logged(t, 0, "a", strings.Repeat("torn", (blocks-1)*pageBytes/4))
	for lost := 1; lost < 1<<blocks; lost++ {
		fs := edited(t, crashed, pathOf(1), func(data []byte) []byte {
			for block := range blocks {
				if lost&(1<<block) != 0 {
					clear(data[max(block*pageBytes, headerBytes+oneByteFrame) : (block+1)*pageBytes])
				}
			}
			return data
		})
		log, _ := openOn(fs, 0).must(t, 0)
		write(t, log, "b")
		must(t, log.Close())
		_, replayed := openOn(fs, 0).must(t, 0)
		wantRecords(t, replayed, "a", "b")
		if bytes.Contains(readFile(t, fs, pathOf(1)), []byte("torn")) {
			t.Fatal("the torn frame's bytes are still in the file")
		}
	}
}

func TestFramesInsideATornRecordAreNotTakenForFrames(t *testing.T) {
	mem := vfs.NewCrashableMem()
	log, _ := openOn(mem, 0).must(t, 0)
	write(t, log, "a")
	write(t, log, string(readFile(t, mem, pathOf(1))))
	fs := edited(t, mem, pathOf(1), func(data []byte) []byte {
		clear(data[headerBytes+oneByteFrame:][:frameHeaderBytes])
		return data
	})
	_, replayed := openOn(fs, 0).must(t, 0)
	wantRecords(t, replayed, "a")
}

func TestFlippedBitInSyncedDataIsReportedWithFileAndOffset(t *testing.T) {
	crashed, closed := logged(t, 0, "a", "b", "c")
	rolled, _ := logged(t, headerBytes+2*oneByteFrame, "a", "b", "c")
	for name, c := range map[string]struct {
		fs    *vfs.MemFS
		path  string
		bytes int
	}{
		"before a valid frame": {crashed, pathOf(1), headerBytes + 2*oneByteFrame},
		"in a closed log":      {closed, pathOf(1), headerBytes + 3*oneByteFrame},
		"in an older segment":  {rolled, pathOf(1), headerBytes + 2*oneByteFrame},
		"in HEAD":              {closed, testDir + "/" + headName, headerBytes},
	} {
		t.Run(name, func(t *testing.T) {
			for at := range c.bytes {
				fs := edited(t, c.fs, c.path, func(data []byte) []byte {
					data[at] ^= 1 << (at % 8)
					return data
				})
				start := 0
				if at >= headerBytes {
					start = at - (at-headerBytes)%oneByteFrame
				}
				wantDamage(t, fs, 0, c.path, start)
			}
		})
	}
}

func TestTruncatedClosedLogIsDamage(t *testing.T) {
	const end = headerBytes + oneByteFrame
	_, closed := logged(t, 0, "a", "b")
	wantDamage(t, edited(t, closed, pathOf(1), func(data []byte) []byte { return data[:end] }), 0, pathOf(1), end)
}

func TestMissingSegmentIsDamageUnlessCovered(t *testing.T) {
	crashed, _ := logged(t, 1, "a", "b", "c")
	without := func(first Position) vfs.FS {
		fs := crashed.CrashClone(vfs.CrashCloneCfg{})
		must(t, fs.Remove(pathOf(first)))
		return fs
	}
	wantDamage(t, without(1), 0, pathOf(2), 0)
	wantDamage(t, without(2), 0, pathOf(1), headerBytes+oneByteFrame)
	wantDamage(t, without(3), 0, pathOf(3), 0)
	_, replayed := openOn(without(2), 0).must(t, 2)
	wantRecords(t, replayed, "c")
}

func TestLogThatEndsBeforeTheCheckpointIsDamage(t *testing.T) {
	_, closed := logged(t, 0, "a")
	wantDamage(t, closed, 2, pathOf(1), headerBytes+oneByteFrame)
	wantDamage(t, vfs.NewMem(), 1, testDir, 0)
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	_, closed := logged(t, 0, "a")
	fs := edited(t, closed, pathOf(1), func(data []byte) []byte {
		binary.LittleEndian.PutUint32(data[versionOffset:], 2)
		sum := blake3.Sum256(data[:headerChecksumOffset])
		copy(data[headerChecksumOffset:headerBytes], sum[:])
		return data
	})
	if _, err := openOn(fs, 0)(0, &recorder{}); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Fatalf("got %v, want a refusal of version 2", err)
	}
}

// FuzzFrame checks that a frame reads back, that it does not once it is
// overwritten or moved, and that no payload can crash the decoder.
func FuzzFrame(f *testing.F) {
	f.Add([]byte("one,two,,three"), []byte{0xff, 0xff, 0xff, 0x7f}, uint16(frameLengthOffset))
	f.Add([]byte{}, []byte{}, uint16(0))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1}, []byte{1}, uint16(40))
	f.Fuzz(func(t *testing.T, content, patch []byte, at uint16) {
		const salt = 0x0123456789abcdef
		_, _ = splitRecords(nil, content)
		records := bytes.Split(content, []byte(","))
		file, err := vfs.NewMem().Create("frame", vfs.WriteCategoryUnspecified)
		must(t, err)
		end, err := new(frameWriter).write(file, 0, salt, 7, records)
		must(t, err)
		original := make([]byte, end)
		_, err = file.ReadAt(original, 0)
		must(t, err)

		data := slices.Concat(original, original)
		copy(data[int64(at)%end:end], patch)
		reader := frameReader{file: bytes.NewReader(data), size: 2 * end, salt: salt}
		got, err := reader.read(0)
		if intact := bytes.Equal(data[:end], original); intact != (err == nil) {
			t.Fatalf("intact: %v, but read gives %v", intact, err)
		}
		if err == nil && (got.first != 7 || got.end != end || !slices.EqualFunc(got.records, records, bytes.Equal)) {
			t.Fatalf("read %+v, want %q", got, records)
		}
		if found, err := reader.hasFrameFrom(1); found || err != nil {
			t.Fatalf("a moved frame was found: %v, %v", found, err)
		}
	})
}
