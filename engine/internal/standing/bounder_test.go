package standing

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
)

func TestPlacingRowsEndsByItselfOnceItHasTakenTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b bounder
		b.begin(t.Context(), nil, Table{Ledger: ledger.New(new(paged.Epoch), 0)}, 0, 0)
		for _, want := range []error{nil, errTooCostly} {
			time.Sleep(graceTime * 2 / 3)
			if err := b.env.Spend(0); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})
}
