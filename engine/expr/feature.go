package expr

import (
	"math/bits"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Feature is a value that the ranking pipeline supplies for each row.
type Feature uint8

// The features.
const (
	FeatureCreated Feature = iota
	FeatureRank
	FeatureScore
	FeatureBM25
	FeatureSimilarity
	FeatureRelevance
	FeatureNextCursor
	FeatureTotalCandidates
	FeatureConstraintsSatisfied
	FeatureWarnings
	FeatureSession
	FeatureLevel
	FeatureSeen
	FeatureFollowed
	FeatureCreatorAffinity
	FeatureCoEngagement
	FeaturePreference
	FeatureSessionAffinity
	FeaturePopularity
	FeatureFreshness
	FeatureCoEngagementTrust
	FeatureCreatorTrust
	FeaturePreferenceTrust
)

var features = [...]struct {
	name   string
	typ    schema.Type
	called bool // written as a function, not as a column
}{
	FeatureCreated:              {"created", schema.Timestamptz, true},
	FeatureRank:                 {"_rank", schema.Int8, false},
	FeatureScore:                {"_score", schema.Float8, false},
	FeatureBM25:                 {"_bm25", schema.Float8, false},
	FeatureSimilarity:           {"_similarity", schema.Float8, false},
	FeatureRelevance:            {"_relevance", schema.Float8, false},
	FeatureNextCursor:           {"_next_cursor", schema.Text, false},
	FeatureTotalCandidates:      {"_total_candidates", schema.Int8, false},
	FeatureConstraintsSatisfied: {"_constraints_satisfied", schema.Bool, false},
	FeatureWarnings:             {"_warnings", schema.TextArray, false},
	FeatureSession:              {"_session", schema.JSONB, false},
	FeatureLevel:                {schema.LevelColumn, schema.Text, false},
	FeatureSeen:                 {"seen", schema.Bool, true},
	FeatureFollowed:             {"followed", schema.Bool, true},
	FeatureCreatorAffinity:      {"creator_affinity", schema.Float8, true},
	FeatureCoEngagement:         {"co_engagement", schema.Float8, true},
	FeaturePreference:           {"preference", schema.Float8, true},
	FeatureSessionAffinity:      {"session_affinity", schema.Float8, true},
	FeaturePopularity:           {"popularity", schema.Float8, true},
	FeatureFreshness:            {"freshness", schema.Float8, true},
	FeatureCoEngagementTrust:    {"co_engagement_trust", schema.Float8, true},
	FeatureCreatorTrust:         {"creator_trust", schema.Float8, true},
	FeaturePreferenceTrust:      {"preference_trust", schema.Float8, true},
}

// Type returns the type of the feature's values.
func (f Feature) Type() schema.Type { return features[f].typ }

// String returns the feature as a query spells it, such as _score or seen().
func (f Feature) String() string {
	if features[f].called {
		return features[f].name + "()"
	}
	return features[f].name
}

// FeatureSet is a set of features; | and & combine sets.
type FeatureSet uint32

// Features returns the set of the given features.
func Features(members ...Feature) FeatureSet {
	var s FeatureSet
	for _, f := range members {
		s |= 1 << f
	}
	return s
}

func (s FeatureSet) first() Feature { return Feature(bits.TrailingZeros32(uint32(s))) }

// Has reports whether f is in the set.
func (s FeatureSet) Has(f Feature) bool { return s&(1<<f) != 0 }
