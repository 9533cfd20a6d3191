package crash

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
)

// A cluster relies on this: its nodes start from different checkpoints, and must then stay the same.
func TestACheckpointAndTheLogAfterItGiveTheLiveDigest(t *testing.T) {
	const rounds, stepsPerRound = 8, 10
	for seed := range size(4, 60) {
		w := newWorld(seed)
		if err := w.open(fault{}); err != nil {
			t.Fatal(err)
		}
		seen := map[string]bool{}
		for round := range rounds {
			stepErr := w.steps(stepsPerRound)
			position, live, liveErr := w.db.Digest(t.Context())
			twin, err := engine.Open(engine.Options{Dir: dataDir, FS: w.files.CrashClone(vfs.CrashCloneCfg{}), Clock: w.moment().now.Std})
			if err := errors.Join(stepErr, liveErr, err); err != nil {
				t.Fatal(err)
			}
			twinPosition, recovered, err := twin.Digest(t.Context())
			if err := errors.Join(err, twin.Close()); err != nil {
				t.Fatal(err)
			}
			if twinPosition > position {
				continue // upkeep wrote a record in between
			}
			seen[live] = true
			if recovered != live {
				t.Fatalf("seed %d, round %d: %s at %d, but %s at %d after recovery", seed, round, live, position, recovered, twinPosition)
			}
		}
		if err := w.close(); err != nil || len(seen) < rounds/2 {
			t.Fatalf("seed %d: %d different digests in %d rounds: %v", seed, len(seen), rounds, err)
		}
	}
}
