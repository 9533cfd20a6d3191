package ledger

import (
	"math"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestTheOverallSumsAreThoseOfEveryEventAtAnyTime(t *testing.T) {
	start := schema.TimeOf(time.Date(2026, 6, 1, 5, 0, 0, 0, time.UTC))
	l := newTestLedger(new(paged.Epoch), Never)
	l.Add(Event{Row: 1, Weight: 2, At: start}, Event{Row: 2, Weight: 4, At: start.Add(-3 * day)})
	for _, later := range []time.Duration{0, 7 * time.Hour, 50 * time.Hour} {
		decay, total, count := l.Overall(0, start.Add(later))
		want := (2 + 4.0/8) * math.Exp2(-later.Hours()/24)
		if math.Abs(decay-want) > 1e-9 || total != 6 || count != 2 {
			t.Errorf("%s later: a decay of %g, want %g; a total of %g from %d events", later, decay, want, total, count)
		}
	}
}
