package text

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
)

// stepsPerPause is about 50 µs of work, where a step is reading or looking up one posting.
const stepsPerPause = 2048

// pacer calls a search's Pause as work is done, pays its account, and remembers the first error.
type pacer struct {
	pause   func() error
	account *memory.Account
	steps   int
	err     error
}

// spend counts work and reports whether the search may go on.
func (p *pacer) spend(steps int) bool {
	p.steps += steps
	if p.steps >= stepsPerPause {
		p.rest()
	}
	return p.err == nil
}

// take pays for memory and reports whether the search may go on.
func (p *pacer) take(bytes int) bool {
	if p.err == nil {
		p.err = p.account.Take(bytes)
	}
	return p.err == nil
}

func (p *pacer) rest() {
	p.steps = 0
	if p.pause != nil && p.err == nil {
		p.err = p.pause()
	}
}
