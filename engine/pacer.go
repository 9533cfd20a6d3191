package engine

import (
	"context"
	"errors"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
)

// maxLockedRead is how long a read may run before a waiting writer sends it off to a snapshot.
const maxLockedRead = 10 * time.Millisecond

// errDetach ends a read of the live state so that it can start again on a snapshot.
var errDetach = errors.New("read moves to a snapshot")

// pacer implements [rank.Pacer] for one read.
type pacer struct {
	ctx        context.Context
	lock       *stateLock // held for reading, or nil
	firstPause time.Time
	// personal is set if the read looks at users or at neighbours.
	personal bool
	// slow is set if the read is likely to take more than some tens of microseconds.
	slow bool
	// gated is set if the read holds a slot of the gate.
	gated bool
	read  load.Read
}

func (p *pacer) Pause() error {
	sliceOver := p.gated && p.read.SliceOver()
	switch {
	case p.lock != nil && (sliceOver || p.holdsUpWriter()):
		return errDetach
	case p.lock != nil:
	case sliceOver:
		if err := p.read.MakeWay(p.ctx); err != nil {
			p.gated = false
			return err
		}
	case p.gated:
		p.read.Breathe()
	}
	return p.ctx.Err()
}

func (p *pacer) holdsUpWriter() bool {
	if p.firstPause.IsZero() {
		p.firstPause = time.Now()
	}
	return p.lock.wanted.Load() && time.Since(p.firstPause) > maxLockedRead
}

func (p *pacer) Long() error {
	if p.lock != nil {
		return errDetach
	}
	return p.ctx.Err()
}
