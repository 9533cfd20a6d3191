package store

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	memberStore    = testDir + "/" + pebbleName
	memberManifest = memberStore + "/MANIFEST-000001"
	memberWitness  = testDir + "/" + witnessName
)

// newMember returns a member's folder with one checkpoint, and the offset of its record in the MANIFEST.
func newMember(t *testing.T) (disk *vfs.MemFS, lastRecord int) {
	disk = vfs.NewMem()
	s := mustOpen(t, disk, testDir)
	must(t, s.SetMembership([]byte("{}")))
	c := s.Begin(always)
	must(t, errors.Join(c.Put(onePart, 0, []byte("page")), c.flush()))
	lastRecord = len(content(t, disk, memberManifest))
	must(t, errors.Join(c.Commit(7, keepOne, nil), s.Close()))
	return disk, lastRecord
}

func content(t *testing.T, disk vfs.FS, path string) []byte {
	data, err := readIfPresent(disk, path)
	must(t, err)
	return data
}

func withFile(t *testing.T, disk vfs.FS, path string, data []byte) vfs.FS {
	changed := vfs.NewMem()
	_, err := vfs.Clone(disk, changed, testDir, testDir)
	data = slices.Clone(data) // under the race detector, a MemFS scrambles what it is given to write
	must(t, errors.Join(err, replaceFile(changed, changed.PathDir(path), changed.PathBase(path), data)))
	return changed
}

func tables(disk vfs.FS) []string {
	names, _ := disk.List(memberStore)
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".sst") })
}

func wantRefusal(t *testing.T, disk vfs.FS, mention string) {
	t.Helper()
	before := tables(disk)
	s, err := Open(disk, testDir, nil)
	if err == nil {
		t.Fatalf("it opens at position %d (%v)", s.Position(), s.Close())
	}
	if !strings.Contains(err.Error(), mention) || !slices.Equal(tables(disk), before) {
		t.Fatalf("got %v with the tables %v, want %q with %v", err, tables(disk), mention, before)
	}
}

func TestAMemberRefusesAnyFlippedBitInItsLastCheckpointsRecord(t *testing.T) {
	disk, last := newMember(t)
	manifest := content(t, disk, memberManifest)
	for _, format := range []int{2, 1} {
		if format == 1 {
			must(t, disk.Remove(memberWitness))
		}
		for bit := 8 * last; bit < 8*len(manifest); bit++ {
			flipped := slices.Clone(manifest)
			flipped[bit/8] ^= 1 << (bit % 8)
			wantRefusal(t, withFile(t, disk, memberManifest, flipped), "MANIFEST")
		}
	}
}

func TestAMemberTellsALostCheckpointFromOneThatACrashCutShort(t *testing.T) {
	disk, last := newMember(t)
	manifest := content(t, disk, memberManifest)
	for length := last; length < len(manifest); length += 3 {
		cut := withFile(t, disk, memberManifest, manifest[:length])
		wantRefusal(t, cut, "lost a checkpoint")
		crashed, unwitnessed := withFile(t, cut, memberWitness, encodeWitness(0)), cut
		must(t, unwitnessed.Remove(memberWitness))
		for _, disk := range []vfs.FS{crashed, unwitnessed} {
			if position := mustOpen(t, disk, testDir).Position(); position != 0 {
				t.Fatalf("cut at %d: position %d", length, position)
			}
		}
	}
}

func TestAMemberRefusesOtherDamageByName(t *testing.T) {
	disk, _ := newMember(t)
	witness := content(t, disk, memberWitness)
	wantRefusal(t, withFile(t, disk, memberWitness, bytes.Replace(witness, []byte("7"), []byte("6"), 1)), witnessName)
	for _, name := range append(tables(disk), "MANIFEST-000001", "marker.manifest.000001.MANIFEST-000001", "") {
		damaged := withFile(t, disk, memberWitness, witness)
		must(t, damaged.RemoveAll(damaged.PathJoin(memberStore, name)))
		wantRefusal(t, damaged, memberStore)
	}
}

func TestAReplacementThatACrashCameBetweenIsFinished(t *testing.T) {
	disk, _ := newMember(t)
	must(t, errors.Join(disk.Rename(memberStore, testDir+"/"+incomingName), disk.MkdirAll(testDir+"/"+outgoingName, folderMode)))
	if position := mustOpen(t, disk, testDir).Position(); position != 7 {
		t.Fatalf("position %d", position)
	}
}
