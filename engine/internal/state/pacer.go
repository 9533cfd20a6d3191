package state

import (
	"context"

	"github.com/tidal-pg/tidal-pg/load"
)

// pacer implements the rank package's Pacer for one read.
type pacer struct {
	ctx  context.Context
	loan Loan
	// gated is set while the read holds slot, a place behind the gate.
	gated bool
	slot  load.Read
}

func (p *pacer) Pause() error {
	switch {
	case !p.gated:
	case p.slot.SliceOver():
		p.stay()
		if err := p.slot.MakeWay(p.ctx); err != nil {
			p.gated = false
			return err
		}
	case p.loan.reader.pace == long: // the writer may be waiting for any other
		p.slot.Breathe()
	}
	return p.ctx.Err()
}

func (p *pacer) Long() error {
	p.stay()
	return p.ctx.Err()
}

// Context is for waits in which the read must not give up its slot, since others may be waiting for it.
func (p *pacer) Context() context.Context { return p.ctx }

func (p *pacer) stay() {
	if l := &p.loan; l.reader.pace != long {
		l.table.stay(l.version, &l.reader)
	}
}
