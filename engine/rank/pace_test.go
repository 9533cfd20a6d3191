package rank

import (
	"errors"
	"testing"
)

func TestPacePausesOnceForEachStretchOfRows(t *testing.T) {
	var pacer countingPacer
	p := pace{pacer: &pacer}
	for range 3 * pauseRows {
		p.note(1)
		if err := p.worked(1); err != nil {
			t.Fatal(err)
		}
	}
	if pacer.pauses != 6 {
		t.Errorf("%d pauses, want 6", pacer.pauses)
	}
	pacer.err = errors.New("stop")
	if err := p.expect(longRows); err != nil {
		t.Errorf("a short scan was announced: %v", err)
	}
	if !errors.Is(p.expect(longRows+1), pacer.err) || !errors.Is(p.worked(pauseRows), pacer.err) {
		t.Error("the pacer's error was lost")
	}
}
