package store

import (
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// Unhurried work goes on for a burst and then rests for restsPerBurst times as long.
const (
	burst         = time.Millisecond
	restsPerBurst = 3
	longestRest   = 50 * time.Millisecond
)

// throttle spreads work over time. At full speed, a checkpoint and the compactions and garbage that follow it take two
// cores for some seconds, and queries queue behind them.
type throttle struct {
	hurried func() bool
	mu      sync.Mutex
	since   time.Time
}

// step is called between small pieces of the work.
func (t *throttle) step() {
	t.mu.Lock()
	defer t.mu.Unlock()
	worked := time.Since(t.since)
	if worked < burst {
		return
	}
	if t.hurried() {
		runtime.Gosched()
	} else {
		time.Sleep(min(restsPerBurst*worked, longestRest))
	}
	t.since = time.Now()
}

// compactions returns a file system that takes a step at each write to one of Pebble's own tables.
func (t *throttle) compactions(fs vfs.FS) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileWrite && strings.HasSuffix(op.Path, ".sst") {
			t.step()
		}
		return nil
	}))
}
