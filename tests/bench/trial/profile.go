package trial

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// Profile does the work and, unless dir is empty, saves there a CPU profile over the duration from its start.
func (s *Tidal) Profile(dir, name string, duration time.Duration, work func()) {
	if dir == "" {
		work()
		return
	}
	saved := make(chan error, 1)
	go func() {
		path := fmt.Sprintf("/debug/pprof/profile?seconds=%.0f", max(duration.Seconds(), 1))
		profile, err := rig.Fetch(s.t.Context(), s.MetricsAddress, path)
		if err == nil {
			err = errors.Join(os.MkdirAll(dir, 0o755), os.WriteFile(filepath.Join(dir, name+".pprof"), profile, 0o644))
		}
		saved <- err
	}()
	work()
	Must(s.t, <-saved)
}

// ProfileSide saves a CPU profile unless dir is empty. It takes a round that is not measured, since profiling has a cost.
func (s *Tidal) ProfileSide(dir string, side *Side, clients int, round time.Duration) {
	if dir == "" {
		return
	}
	extra := *side
	extra.Result = Result{}
	s.Profile(dir, side.Name, round, func() { extra.Run(s.t, clients, round) })
	side.Answered = extra.Answered
}
