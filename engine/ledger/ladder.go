package ledger

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// tier is a step on a logarithmic scale: a float64's exponent and the first bits of its mantissa.
type tier int64

const (
	tierBits = 2 // four tiers to a doubling
	// maxTiers spans every float64 that an event's weight can decay to. Rows further below the top read as zero.
	maxTiers = 1300 << tierBits
)

func tierOf(x float64) tier { return tier(math.Float64bits(x) >> (mantissaBits - tierBits)) }

// decayTier returns the tier of scaled × 2^era. Every item decays at the same rate, so this never has to change
// between events.
func decayTier(scaled float64, era int64) tier { return tierOf(scaled) + tier(era<<tierBits) }

// opensTier reports whether n is the least whole number in its tier.
func opensTier(n uint64) bool { return bits.Len64(n)-bits.TrailingZeros64(n) <= tierBits+1 }

// ceiling returns a number above everything in the tier, as a mantissa and a power of two.
func (t tier) ceiling() (mantissa float64, exponent int64) {
	const steps = 1 << tierBits
	return 1 + float64(t&(steps-1)+1)/steps, int64(t>>tierBits) - exponentBias
}

// ladder keeps the rows of one measure in rough order.
//
// Every row whose measure is above zero is listed in the tier of its value or a higher one. When an event lifts a row
// it is appended to its new tier and left in the old; when a window moves on, nothing happens at all. A walk from the
// top therefore meets rows early or twice, but never late, and a sweep clears out the slack in the background.
//
// A heap or tree would give the exact order, at the price of several cache misses on each event and of touching every
// active row at each bucket boundary. A walk scores rows in full anyway, so all it needs is a bound on the rest.
type ladder struct {
	tiers  []listing // from the tier base up
	base   tier
	listed int
	owned  paged.Stamp

	// The last trim left trimmed rows in the tiers from trimmedFrom up, where untrimmed have been added since.
	trimmedFrom tier
	trimmed     int
	untrimmed   int
}

// listing is the rows of one tier. Its slices grow or are replaced, but never change, so snapshots share them.
type listing struct {
	rows []uint32
	tags []uint64 // of the first rows
}

func (l *ladder) place(epoch *paged.Epoch, t tier, row uint32) {
	if uint64(t-l.base) >= uint64(len(l.tiers)) || l.owned != epoch.Now() {
		if !l.reach(epoch, t) {
			return
		}
	}
	listed := &l.tiers[t-l.base]
	listed.rows = append(listed.rows, row)
	l.listed++
	if t >= l.trimmedFrom {
		l.untrimmed++
	}
}

func (l *ladder) own(epoch *paged.Epoch) {
	if l.owned != epoch.Now() {
		l.tiers = slices.Clone(l.tiers)
		l.owned = epoch.Now()
	}
}

// reach makes tier t writable, or reports that it is too far below the top to matter.
func (l *ladder) reach(epoch *paged.Epoch, t tier) bool {
	if len(l.tiers) == 0 {
		l.base, l.trimmedFrom = t, math.MinInt64
	}
	end := max(t+1, l.base+tier(len(l.tiers)))
	if t < end-maxTiers {
		return false
	}
	l.own(epoch)
	if t < l.base {
		l.tiers = append(make([]listing, l.base-t, end-t), l.tiers...)
		l.base = t
	}
	if sunk := end - maxTiers - l.base; sunk > 0 {
		l.tiers = l.tiers[min(sunk, tier(len(l.tiers))):]
		l.base += sunk
	}
	l.tiers = append(l.tiers, make([]listing, int(end-l.base)-len(l.tiers))...)
	return true
}
