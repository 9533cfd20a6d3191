package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// inputs is the [expr.Source] of a run. It hands each feature to the stage that knows it.
type inputs struct {
	*workspace
	person     *person
	trend      *trend
	matches    *matches
	projection *projection
}

func (in *inputs) Column(column int, rows []uint32, out *schema.Batch) {
	in.view.Rows.Column(column, rows, out)
}

func (in *inputs) Signal(read schema.Read, rows []uint32, out []float64) {
	in.readSignal(read, rows, out)
}

func (in *inputs) Feature(f expr.Feature, rows []uint32, out *schema.Batch) {
	if f != expr.FeatureCreated { // which is read like a column
		out.Reset(f.Type(), len(rows))
	}
	switch f {
	case expr.FeatureCreated:
		in.view.Rows.Created(rows, out)
	case expr.FeatureBM25, expr.FeatureSimilarity, expr.FeatureRelevance:
		in.matches.feature(f, rows, out)

	case expr.FeatureSeen:
		in.person.seen(rows, out)
	case expr.FeatureFollowed:
		in.person.followed(rows, out)
	case expr.FeatureCreatorAffinity:
		in.person.creatorAffinity(rows, out.Floats)
	case expr.FeatureCoEngagement:
		in.person.coEngagement(rows, out.Floats)
	case expr.FeaturePreference:
		in.person.preference(rows, out.Floats)
	case expr.FeatureSessionAffinity:
		in.person.visit.affinity(in.view, rows, out.Floats)

	case expr.FeaturePopularity:
		in.trend.popularity(rows, out.Floats)
	case expr.FeatureFreshness:
		in.trend.freshness(rows, out.Floats)
	case expr.FeatureCoEngagementTrust:
		in.trust(users.ByCoEngagement, out.Floats)
	case expr.FeatureCreatorTrust:
		in.trust(users.ByCreator, out.Floats)
	case expr.FeaturePreferenceTrust:
		in.trust(users.ByTaste, out.Floats)

	case expr.FeatureRank:
		in.projection.ranks(rows, out.Ints)
	case expr.FeatureScore:
		in.projection.scores(rows, out)
	case expr.FeatureNextCursor:
		in.projection.cursors(rows, out)
	case expr.FeatureLevel:
		repeat(schema.NewText(in.projection.strategy.level.String()), len(rows), out)
	case expr.FeatureSession:
		repeat(in.projection.sessionSummary, len(rows), out)
	case expr.FeatureTotalCandidates:
		repeat(schema.NewInt(schema.Int8, int64(in.scoredRows)), len(rows), out)
	case expr.FeatureConstraintsSatisfied:
		repeat(schema.NewBool(!in.projection.page.broken), len(rows), out)
	case expr.FeatureWarnings:
		repeat(in.projection.warnings(), len(rows), out)
	}
}

func (in *inputs) trust(e users.Evidence, out []float64) {
	trust := in.view.Users.Trust(e)
	for i := range out {
		out[i] = trust
	}
}

func repeat(v schema.Value, rows int, out *schema.Batch) {
	for i := range rows {
		out.Set(i, v)
	}
}
