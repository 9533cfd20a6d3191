package rows

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The seeds differ from run to run, so no one can choose keys that collide. Nothing stored or returned depends on them.
var (
	stringSeed = maphash.MakeSeed()
	intSeed    = rand.Uint64()
)

func hashValue(v schema.Value) uint32 {
	if v.Type().Form() == schema.IntForm {
		return hashInt(v.Int())
	}
	return hashString(v.Str())
}

func hashInt(n int64) uint32 {
	const goldenRatio = 0x9e3779b97f4a7c15
	high, low := bits.Mul64(uint64(n)^intSeed, goldenRatio)
	return uint32((high ^ low) * goldenRatio >> 32)
}

func hashString(s string) uint32 { return uint32(maphash.String(stringSeed, s)) }
