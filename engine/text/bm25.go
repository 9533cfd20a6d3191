package text

import "math"

const (
	saturation   = 1.2  // BM25's k1
	lengthEffect = 0.75 // BM25's b

	// pointsPerScore is the most that keeps the score of the longest query exact in a float64.
	pointsPerScore = 1 << 36
)

// points is a score in fixed point. Integer sums do not depend on their order, so a search may add up a row's terms
// in whatever order prunes best and still compare bounds and ties exactly. A match is worth at least one point.
type points int64

func (p points) score() float64 { return float64(p) / pointsPerScore }

// impact is all that BM25 needs of a posting, in a form that does not change with the average length. The score falls
// as any part rises, so the partwise least impact of some postings bounds them all, and for postings of one length
// the bound is reached.
type impact struct {
	rarity   float32 // 1 / frequency
	dilution float32 // length / frequency
	length   float32
}

// noImpact is the bound of no postings.
var noImpact = impact{math.MaxFloat32, math.MaxFloat32, math.MaxFloat32}

func newImpact(frequency, length float32) impact {
	rarity := 1 / frequency
	return impact{rarity: rarity, dilution: length * rarity, length: length}
}

// widen makes the bound i cover other.
func (i *impact) widen(other impact) {
	if other.rarity < i.rarity {
		i.rarity = other.rarity
	}
	if other.dilution < i.dilution {
		i.dilution = other.dilution
	}
	if other.length < i.length {
		i.length = other.length
	}
}

// scorer is BM25 for one term, phrase or prefix.
type scorer struct {
	ceiling     float64 // the points of an endless frequency
	perDilution float64
}

func (x *Index) newScorer(idf float64) scorer {
	return scorer{
		ceiling:     idf * (saturation + 1) * pointsPerScore,
		perDilution: saturation * lengthEffect * float64(x.documents) / x.weighCounts(x.fieldWords),
	}
}

// idf returns the inverse document frequency of something found in the given number of rows.
func (x *Index) idf(rows int) float64 {
	return math.Log1p((float64(x.documents-rows) + 0.5) / (float64(rows) + 0.5))
}

func (s scorer) points(i impact) points {
	// The conversions forbid fused multiply-adds, which could round a bound and a score differently.
	damping := float64(saturation*(1-lengthEffect)*float64(i.rarity)) + float64(s.perDilution*float64(i.dilution))
	return points(s.ceiling/(1+damping)) + 1
}
