package jetstream

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/wal"
)

// archiverOf makes archives of several chunks that start with their position.
func archiverOf(position func() wal.Position) Archiver {
	return Archiver{
		Write: func(w io.Writer) (wal.Position, error) {
			at := position()
			_, err := fmt.Fprintln(w, at, strings.Repeat("x", 3*smallPayload))
			return at, err
		},
		Verify: readPosition,
	}
}

func baseArchiver() Archiver {
	return archiverOf(func() wal.Position { return testBase })
}

func readPosition(r io.Reader) (position wal.Position, err error) {
	_, err = fmt.Fscan(r, &position)
	return position, err
}

func (f *fixture) holdings() inventory {
	found, err := retry(bounded(f), func() (inventory, error) { return f.inventory(f.Context(), f.id) })
	must(f, err)
	return found
}

func TestAnIdleClusterSettlesAtTwoSnapshotsAndAnEmptyStream(t *testing.T) {
	f := newFixture(t)
	c := connect(t, Options{URLs: f.servers.URLs(), SnapshotInterval: 300 * time.Millisecond})
	c.deadUploadAge = time.Second
	must(t, c.bucketChain(c.chunkSubject(f.id.ID+"-dead")).sendPatiently(bounded(t), []byte("half")))
	a, b := f.open(c, testBase), f.open(c, testBase)
	var keepers sync.WaitGroup
	t.Cleanup(keepers.Wait)
	for _, n := range []*node{a, b} {
		keepers.Go(func() { n.KeepSnapshots(t.Context(), archiverOf(n.position)) })
	}
	for _, record := range []string{"a", strings.Repeat("b", 2*smallPayload)} {
		f.write(a, record)
		await(t, "the cluster to settle", func() bool {
			found := f.holdings()
			first, last := f.state()
			return len(found.archives) == 2 && found.archives[1].position == a.position() &&
				len(found.uploads) == 0 && first == last+1 && b.Status().Snapshot == a.position()
		})
	}
	var restored wal.Position
	must(t, f.LoadSnapshot(bounded(t), f.id, func(r io.Reader) (err error) {
		restored, err = readPosition(r)
		return err
	}))
	joined := f.open(f.Cluster, restored)
	f.write(a, "c")
	f.wantRecords(joined, "c")
}

func TestASnapshotCountsOnlyOnceVerified(t *testing.T) {
	f := newFixture(t)
	broken := errors.New("broken")
	archiver := baseArchiver()
	archiver.Verify = func(io.Reader) (wal.Position, error) {
		wantIs(t, f.LoadSnapshot(bounded(t), f.id, nil), ErrNoSnapshot)
		return 0, broken
	}
	wantIs(t, f.SaveSnapshot(bounded(t), f.id, archiver), broken)
	archiver.Verify = func(io.Reader) (wal.Position, error) { return testBase + 1, nil }
	wantError(t, f.SaveSnapshot(bounded(t), f.id, archiver), "reads back at")
	must(t, f.SaveSnapshot(bounded(t), NewIdentity(0), baseArchiver()))
	if found := f.holdings(); len(found.archives)+len(found.uploads) > 0 {
		t.Fatalf("the bucket holds %+v", found)
	}
}

func TestLoadFallsBackOnlyToSnapshotsThatTheStreamContinues(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	for _, record := range []string{"a", "b", "c"} {
		f.write(n, record)
		must(t, f.SaveSnapshot(bounded(t), f.id, archiverOf(n.position)))
	}
	must(t, f.trim(bounded(t), f.id, f.id.sequenceAfter(n.positions[1])))
	broken := errors.New("broken")
	var tried []wal.Position
	wantIs(t, f.LoadSnapshot(bounded(t), f.id, func(r io.Reader) error {
		position, err := readPosition(r)
		tried = append(tried, position)
		return errors.Join(err, broken)
	}), broken)
	if len(tried) != 2 || tried[0] != n.positions[2] || tried[1] != n.positions[1] {
		t.Fatalf("tried %v of %v", tried, n.positions)
	}
}

func TestASnapshotIsAnOrdinaryObjectWithADigest(t *testing.T) {
	f := newFixture(t)
	var want bytes.Buffer
	_, err := baseArchiver().Write(&want)
	must(t, err)
	must(t, f.SaveSnapshot(bounded(t), f.id, baseArchiver()))
	object := f.holdings().archives[0].object
	store, err := f.js.ObjectStore(bounded(t), f.options.Name)
	must(t, err)
	got, err := store.GetBytes(bounded(t), object.Name)
	must(t, err)
	if !bytes.Equal(got, want.Bytes()) {
		t.Fatalf("the client library read %d bytes of %d", len(got), want.Len())
	}
	object.Digest += "x"
	wantError(t, f.read(bounded(t), object, func(io.Reader) error { return nil }), "damaged")
}

func TestTrimmingSparesEveryRunThatSpansIt(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	f.write(n, "a")
	early, late := f.slowWriter(1), f.slowWriter(2)
	must(t, early.send(t, 'e'))
	must(t, late.send(t, 'x'))
	must(t, early.send(t, 'f'))
	must(t, early.send(t, 'g'))
	f.write(n, "b")
	covered := n.position()
	for _, data := range []byte("yz") {
		must(t, f.trim(bounded(t), f.id, f.id.sequenceAfter(covered)))
		must(t, late.send(t, data))
	}
	must(t, f.trim(bounded(t), f.id, f.id.sequenceAfter(covered)))
	if first, _ := f.state(); first != early.next.chunk.first {
		t.Fatalf("the stream starts at %d, and the earlier run at %d", first, early.next.chunk.first)
	}
	f.wantRecords(f.open(f.Cluster, covered), "xyz")
}

func TestTrimmingEndsAnAbandonedRunForGood(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	paused := f.slowWriter(1)
	must(t, paused.send(t, 'x'))
	must(t, paused.send(t, 'y'))
	f.write(n, "a")
	keep := f.id.sequenceAfter(n.position())
	impatient := connect(t, Options{URLs: f.servers.URLs(), WriteTimeout: time.Nanosecond})
	must(t, impatient.trim(bounded(t), f.id, keep))
	if first, _ := f.state(); first != keep {
		t.Fatalf("the stream starts at %d, not %d", first, keep)
	}
	wantIs(t, paused.send(t, 'z'), errChainBroken)
	f.write(n, "b")
	f.wantRecords(n, "a", "b")
}
