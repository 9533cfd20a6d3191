package crash

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// dropRefused forgets the commits that were told of a full disk, which must never appear. Those that were told that
// their outcome is unknown stay in doubt.
func (w *world) dropRefused() error {
	var doubtful []commit
	for i, err := range w.refusals {
		switch {
		case schema.IsKind(err, schema.OutcomeUnknown):
			doubtful = append(doubtful, w.doubtful[i])
		case schema.IsKind(err, schema.DiskFull):
			w.foundAbsent++
		default:
			return fmt.Errorf("a refusal of the wrong kind: %w", err)
		}
	}
	w.doubtful, w.refusals = doubtful, nil
	return nil
}

// checkCut checks what a power cut would leave now, and leaves the database running.
func (w *world) checkCut() error {
	after := &world{random: w.random, segmentBytes: w.segmentBytes, latest: w.latest, model: w.model, doubtful: w.doubtful}
	after.wall.Store(w.wall.Load())
	after.files = w.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: pick(w.random, 0, 50, 100), RNG: w.random})
	return after.restart()
}

// fillAndFree starts on a disk that fills after so many operations, perhaps during the start, and then gets room again.
func (w *world) fillAndFree(operations int) (*disk, error) {
	err := w.open(fault{})
	if err == nil {
		err = w.steps(stepsPerFault / 2)
		killed := w.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: w.random})
		err = errors.Join(err, w.close())
		w.files = killed
	}
	if err != nil {
		return nil, err
	}
	if err := w.open(fault{err: syscall.ENOSPC, lasting: true, after: operations}); err != nil {
		return nil, err
	}
	for _, stage := range []struct {
		name string
		run  func() error
	}{
		{"as the disk fills", func() error { return errors.Join(w.steps(stepsPerFault), w.dropRefused()) }},
		{"a read of the full disk", func() error { _, _, err := w.check(nil); return err }},
		{"a power cut on the full disk", w.checkCut},
		{"once there is room", w.resume},
		{"a power cut after that", w.checkCut},
		{"a checkpoint", w.db.Checkpoint},
		{"a power cut after the checkpoint", w.checkCut},
	} {
		if err := stage.run(); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", stage.name, err), w.close())
		}
	}
	faulty := w.disk
	return faulty, errors.Join(w.close(), w.restart())
}

// resume expects every write to succeed. The first ends all doubt about earlier ones.
func (w *world) resume() error {
	w.disk.relieve()
	w.doubtful, w.checkpointErr = nil, nil
	w.send([]commit{w.author().createPolicy()}, false)
	err := w.steps(stepsPerFault / 6)
	return errors.Join(err, errors.Join(w.refusals...), w.db.Status().WriteErr)
}

func TestAFullDiskStartsServesReadsAndResumes(t *testing.T) {
	t.Parallel()
	struck, refused := map[phase]int{}, 0
	for seed := range size(1, 3) {
		for operations := 0; ; operations += size(11, 1) {
			w := newWorld(seed)
			faulty, err := w.fillAndFree(operations)
			if err != nil {
				t.Fatalf("seed %d, operation %d: %v", seed, operations, err)
			}
			if !faulty.hasStruck() {
				break
			}
			struck[faulty.struck]++
			refused += w.foundAbsent
		}
	}
	t.Logf("faults: %v; %d commits refused", struck, refused)
	if refused == 0 || struck[inRecovery] == 0 || struck[inCommit] == 0 {
		t.Error("the disk did not fill both before and after the start")
	}
}
