package rank

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

func (f *fixture) engagement(row uint32, strength float32) sessions.Engagement {
	return sessions.Engagement{Table: f.view.Def.ID, Key: schema.AppendValue(nil, key(row)), Strength: strength}
}

func TestSessionAffinityIsTheMeanOfAudienceCreatorAndVector(t *testing.T) {
	f := newFixture(t)
	f.insert("a", 0, 1, 0)
	f.insert("b", 0)
	f.insert("a", 0, 3, 4)
	f.insert("c", 0, -1, 0)
	f.likes("bob", 0, 2)
	elsewhere := f.engagement(3, 1)
	elsewhere.Table++
	session := &sessions.Session{Engaged: []sessions.Engagement{f.engagement(0, 3), elsewhere, f.engagement(1, -1)}}
	const shared = 1.0 / (1 + 10) // one pair, of a row with one engagement
	audience := []float64{0, 0, shared / (shared + 0.05), 0}
	creator := []float64{0.75, -0.25, 0.75, 0}
	cosine := []float64{1, 0, 0.6, -1}
	affinity := call("session_affinity")
	f.wantValues(affinity, Conditions{Session: session}, func(row uint32) float64 {
		return (audience[row] + creator[row] + cosine[row]) / 3
	})

	session.Engaged = []sessions.Engagement{f.engagement(1, 1)} // which has no vector, so that there are two kinds
	f.wantValues(affinity, Conditions{Session: session}, listed(0, 0.5, 0, 0))
	f.wantValues(affinity, Conditions{}, listed(0, 0, 0, 0))
}
