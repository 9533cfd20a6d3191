package text

// stepsPerPause is about 50 µs of work, where a step is reading or looking up one posting.
const stepsPerPause = 2048

// pacer calls a search's Pause as work is done, and remembers its error.
type pacer struct {
	pause func() error
	steps int
	err   error
}

// spend counts work and reports whether the search may go on.
func (p *pacer) spend(steps int) bool {
	p.steps += steps
	if p.steps >= stepsPerPause {
		p.rest()
	}
	return p.err == nil
}

func (p *pacer) rest() {
	p.steps = 0
	if p.pause != nil && p.err == nil {
		p.err = p.pause()
	}
}
