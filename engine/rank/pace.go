package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// pauseRows is how many rows are handled between pauses.
	pauseRows = 2048
	// longRows is how many rows make a scan long.
	longRows = 16_384
	// bytesPerRow is how much text takes as long to compare or hash as a row takes to handle.
	bytesPerRow = 128
)

// Pacer lets whoever runs a plan interrupt it. An error from either method ends the run and is returned.
type Pacer interface {
	// Pause is called after every few tens of microseconds of work.
	Pause() error
	// Long is called before work that is sure to take long.
	Long() error
}

// pace stands between a run and its [Pacer]. The stages report the rows that they handle here, and expressions and
// the indexes pause here, so whatever must be checked now and then while a run lasts belongs in [pace.Pause].
type pace struct {
	pacer    Pacer
	unpaused int // rows
	// failure is the first refusal of time or memory. A loop that cannot return it may just stop, since the run ends with it.
	failure error
}

// worked counts rows, and pauses if enough have been handled since the last pause.
func (p *pace) worked(rows int) error {
	p.note(rows)
	if p.unpaused < pauseRows {
		return p.failure
	}
	p.unpaused = 0
	return p.Pause()
}

// handles counts one value, by the length of its text, and reports whether the run goes on.
func (p *pace) handles(v schema.Value) bool { return p.worked(1+len(v.Str())/bytesPerRow) == nil }

// fail ends the run with err, unless that is nil or it has failed already.
func (p *pace) fail(err error) {
	if p.failure == nil {
		p.failure = err
	}
}

// note counts rows, and leaves the pause to the next call of [pace.worked].
func (p *pace) note(rows int) { p.unpaused += rows }

// expect announces a scan of so many rows.
func (p *pace) expect(rows int) error {
	if rows <= longRows {
		return nil
	}
	return p.pacer.Long()
}

// Pause is for expressions and indexes, which count their own work.
func (p *pace) Pause() error {
	if p.pacer != nil && p.failure == nil {
		p.failure = p.pacer.Pause()
	}
	return p.failure
}
