package rank

const (
	// pauseRows is how many rows are handled between pauses.
	pauseRows = 2048
	// longRows is how many rows make a scan long.
	longRows = 16_384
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
}

// worked counts rows, and pauses if enough have been handled since the last pause.
func (p *pace) worked(rows int) error {
	p.note(rows)
	if p.unpaused < pauseRows {
		return nil
	}
	p.unpaused = 0
	return p.Pause()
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
	if p.pacer == nil {
		return nil
	}
	return p.pacer.Pause()
}
