package crash

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

const (
	cutsPerHistory = 20
	// maxSteps ends a run whose fault has not come, with a clean shutdown.
	maxSteps = 60
)

// reach is how many operations into each phase a cut may fall.
var reach = map[phase]int{
	inCommit: 50, inCheckpoint: 40, inCompaction: 8, inSwitch: 30, inTrim: 3, inRecovery: 45, inShutdown: 25,
}

// tally counts what the histories have met.
type tally struct {
	sync.Mutex
	cuts                                         map[phase]int
	kills, acknowledged, foundWhole, foundAbsent int
}

// runUntilCut opens the database, checks it, and works until the power fails.
func (w *world) runUntilCut() error {
	target := pick(w.random, append(slices.Sorted(maps.Keys(reach)), inCommit, inCheckpoint, inRecovery)...)
	err := w.open(fault{
		phase: target, after: w.random.IntN(reach[target]), err: errNoPower, lasting: true,
		survival: pick(w.random, 0, 0, 30, 50, 80, 100),
	})
	steps := maxSteps
	if target == inRecovery || target == inShutdown {
		steps /= 6
	}
	switch {
	case !w.disk.powered():
		err = nil
	case err == nil:
		if err = w.settle(); err == nil {
			err = w.steps(steps)
		}
	}
	closeErr := w.close()
	if w.disk.powered() {
		return errors.Join(err, closeErr)
	}
	return err
}

func (w *world) cutRepeatedly(total *tally) error {
	for cuts := 0; cuts < cutsPerHistory; {
		if err := w.runUntilCut(); err != nil {
			return fmt.Errorf("after %d cuts: %w", cuts, err)
		}
		total.Lock()
		switch {
		case w.disk.powered():
		case w.random.IntN(3) == 0:
			total.kills++ // only the process dies, and what it had not synced is left for a later cut to take
		default:
			w.files = w.disk.remains
			total.cuts[w.disk.struck]++
			cuts++
		}
		total.Unlock()
	}
	err := w.restart()
	total.Lock()
	defer total.Unlock()
	total.acknowledged += w.acknowledged
	total.foundWhole += w.foundWhole
	total.foundAbsent += w.foundAbsent
	return err
}

func TestPowerCutsLoseAndDoubleNothing(t *testing.T) {
	total := tally{cuts: map[phase]int{}}
	histories := size(4, 100)
	var running sync.WaitGroup
	var next atomic.Int64
	for range runtime.GOMAXPROCS(0) {
		running.Go(func() {
			for seed := int(next.Add(1)); seed <= histories && !t.Failed(); seed = int(next.Add(1)) {
				if err := newWorld(seed).cutRepeatedly(&total); err != nil {
					t.Errorf("seed %d, %v", seed, err)
				}
			}
		})
	}
	running.Wait()
	if t.Failed() {
		return
	}
	t.Logf("%d power cuts: %v, and %d kills", histories*cutsPerHistory, total.cuts, total.kills)
	t.Logf("%d commits acknowledged; of the others, %d were found whole and %d absent or without effect",
		total.acknowledged, total.foundWhole, total.foundAbsent)
	for p := range reach {
		if *long && total.cuts[p] == 0 {
			t.Errorf("no cut fell in a %s", p)
		}
	}
}

func TestAMissingSyncIsCaught(t *testing.T) {
	for _, c := range []struct {
		name, suffix string
		want         error
	}{
		{"log", ".wal", errWrongState},
		{"store", "staging.tmp", errUnopenable},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range 20 {
				w := newWorld(seed)
				w.deafTo = c.suffix
				if err := w.cutRepeatedly(&tally{cuts: map[phase]int{}}); errors.Is(err, c.want) {
					t.Logf("seed %d, %v", seed, err)
					return
				}
			}
			t.Fatalf("no history ended in %q", c.want)
		})
	}
}
