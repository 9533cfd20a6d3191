package rank

import (
	"math"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestFusionGivesOneOverSixtyPlusThePlaceInEachList(t *testing.T) {
	plan := &Plan{search: true, sources: []source{{kind: textMatches}, {kind: vectorMatches}}}
	m := matches{strategy: &strategy{plan: plan}}
	m.textRanks.reset(0)
	m.vectorRanks.reset(0)
	m.fuse([]scored{{row: 2}}, &m.textRanks)
	m.fuse([]scored{{row: 2}, {row: 0}}, &m.textRanks) // a longer list keeps the places already given
	m.fuse([]scored{{row: 0}, {row: 1}}, &m.vectorRanks)
	var out schema.Batch
	out.Reset(schema.Float8, 3)
	m.feature(expr.FeatureRelevance, []uint32{0, 1, 2}, &out)
	for row, want := range []float64{1.0/62 + 1.0/61, 1.0 / 62, 1.0 / 61} {
		if math.Abs(out.Floats[row]-want) > 1e-12 {
			t.Errorf("row %d has %g, want %g", row, out.Floats[row], want)
		}
	}
}
