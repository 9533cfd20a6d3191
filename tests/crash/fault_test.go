package crash

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const stepsPerFault = 30

// meetFault runs a history on a disk that fails, checks the database while it runs, and checks it after a restart.
func (w *world) meetFault(f fault, want schema.Kind) (*disk, error) {
	if err := w.open(f); err != nil && !errors.Is(err, f.err) {
		return nil, err
	}
	faulty := w.disk
	var err error
	if w.db != nil {
		if err = w.steps(stepsPerFault); err == nil {
			err = w.checkRefusals(f.err, want)
		}
	}
	if closeErr := w.close(); err != nil || closeErr != nil && !w.disk.hasStruck() {
		return nil, errors.Join(err, closeErr)
	}
	if w.random.IntN(2) == 0 {
		w.files = w.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: pick(w.random, 0, 50), RNG: w.random})
	}
	return faulty, w.restart()
}

func (w *world) checkRefusals(cause error, want schema.Kind) error {
	if _, _, err := w.check(nil); err != nil {
		return fmt.Errorf("before the restart: %w", err)
	}
	status := w.db.Status()
	if w.checkpointErr != nil && !errors.Is(status.CheckpointErr, cause) {
		return fmt.Errorf("a checkpoint failed with %q, and the status gives: %w", w.checkpointErr.Error(), status.CheckpointErr)
	}
	if len(w.refusals) == 0 {
		return nil
	}
	later := w.author().createPolicy().run(context.Background())
	for _, err := range append([]error{status.WriteErr, later}, w.refusals...) {
		// A reservation of keys whose outcome is unknown has written nothing for its client.
		inDoubt := schema.IsKind(err, schema.OutcomeUnknown) || schema.IsKind(err, schema.Unavailable)
		if !schema.IsKind(err, want) && (want != schema.DiskFull || !inDoubt) {
			return fmt.Errorf("a refusal or the status is of the wrong kind: %w", err)
		}
	}
	return nil
}

func TestAFailingDiskRefusesWritesAndLosesNothing(t *testing.T) {
	for _, c := range []struct {
		name  string
		fault fault
		want  schema.Kind
	}{
		{"one operation fails", fault{err: syscall.EIO}, schema.IOFailure},
		{"the disk fills", fault{err: syscall.ENOSPC, lasting: true}, schema.DiskFull},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			struck, refused := map[phase]int{}, 0
			for seed := range size(1, 2) {
				for f := c.fault; ; f.after += size(7, 1) {
					w := newWorld(seed)
					faulty, err := w.meetFault(f, c.want)
					if err != nil {
						t.Fatalf("seed %d, operation %d: %v", seed, f.after, err)
					}
					if !faulty.hasStruck() {
						break
					}
					struck[faulty.struck]++
					refused += w.foundWhole + w.foundAbsent
				}
			}
			t.Logf("faults: %v; %d commits refused", struck, refused)
			if refused == 0 {
				t.Error("no commit was refused")
			}
		})
	}
}
