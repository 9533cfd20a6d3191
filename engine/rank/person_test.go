package rank

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/load"
)

func TestAUsersFunctionsFollowTheirEventsAndAreZeroWithoutAUser(t *testing.T) {
	f := newFixture(t)
	f.insert("a", 0, 2, 0)
	f.insert("b", 0, 0, 5)
	f.insert("a", 0, 3, 4)
	f.insert("c", 0)
	// The like is of ordinary strength, and the skip, worth -3, is as strong against.
	f.send(event{signal: like, row: 0, weight: 1, user: "ann"}, event{signal: skip, row: 1, weight: 1.5, user: "ann"})
	f.view.Users.Relate("ann", users.Follows, schema.NewText("c"), true)
	oneIf := func(function string) *expr.Node {
		return expr.Case(nil, []expr.When{{Condition: call(function), Result: number("1.0")}}, number("0.0"))
	}
	// The later event fades the earlier: an affinity to 0.98, and a taste, which it moves by half, to 0.95.
	const leaning, x, y = 0.98, 0.95, -0.5
	length := math.Hypot(x, y)
	for value, want := range map[*expr.Node]func(uint32) float64{
		oneIf("followed"):        listed(0, 0, 0, 1),
		oneIf("seen"):            listed(1, 1, 0, 0),
		call("creator_affinity"): listed(leaning/(leaning+3), -1.0/(1+3), leaning/(leaning+3), 0),
		call("preference"):       listed(x/length, y/length, (0.6*x+0.8*y)/length, 0),
	} {
		f.wantValues(value, Conditions{User: "ann"}, want)
		f.wantValues(value, Conditions{}, listed(0, 0, 0, 0))
	}
}

// pairedFixture has two rows for each of ann's last likes: the one she liked, and the next, which one other user liked
// just after it. It returns the co-engagement with her likes of each such next row, counting only her latest.
func pairedFixture(t *testing.T, liked uint32) (f *fixture, coEngagement func(row, latest uint32) float64) {
	f = newFixture(t)
	for i := range liked {
		seed, partner := f.insert("a", 0), f.insert("a", 0)
		f.likes(fmt.Sprint("other", i), seed, partner)
		f.likes("ann", seed)
	}
	return f, func(row, latest uint32) float64 {
		const fading, engagements, prior = 0.85, 2, 10
		since := liked - 1 - row/2
		if since >= latest {
			return 0
		}
		weights := (1 - math.Pow(fading, float64(latest))) / (1 - fading)
		return math.Pow(fading, float64(since)) / weights / (engagements + prior)
	}
}

func TestCoEngagementIsExactInWhereAndReturningAtEveryLevel(t *testing.T) {
	const liked = reducedSeeds + 3
	f, want := pairedFixture(t, liked)
	unseen := Query{Where: []*expr.Node{call(expr.OpNot, call("seen"))}}
	for level := range load.Level(load.Levels) {
		c := Conditions{User: "ann", Level: level}
		f.wantPartners(f.run(unseen, call("co_engagement"), Request{Limit: MaxLimit}, c), liked, want)
		paired := Query{Where: append(slices.Clip(unseen.Where), call(expr.OpGt, call("co_engagement"), number("0")))}
		f.wantPage(paired, Request{Limit: 2}, c, 1, 3)
	}
}

func TestUnderLoadAnOrderTakesCoEngagementFromTheLastFewLikes(t *testing.T) {
	const liked = reducedSeeds + 3
	f, want := pairedFixture(t, liked)
	query := Query{Where: []*expr.Node{call(expr.OpNot, call("seen"))}, Order: []SortKey{{Expr: call("co_engagement")}}}
	query.Sources = []Source{{Kind: Top, Expr: call("co_engagement")}}
	for level, latest := range map[load.Level]uint32{load.Full: liked, load.ReducedCandidates: reducedSeeds} {
		scores := f.run(query, expr.Column("_score"), Request{Limit: MaxLimit}, Conditions{User: "ann", Level: level})
		f.wantPartners(scores, latest, want)
	}
}

// wantPartners checks the co-engagement of the rows of [pairedFixture] that ann has not seen.
func (f *fixture) wantPartners(got []schema.Value, latest uint32, want func(row, latest uint32) float64) {
	f.Helper()
	for i := range f.view.Rows.End() / 2 {
		if row := 2*i + 1; math.Abs(got[i].Float()-want(row, latest)) > 1e-9 {
			f.Errorf("from %d likes, row %d has %s, want %g", latest, row, got[i], want(row, latest))
		}
	}
}

func TestEachTrustReadsItsOwnRecord(t *testing.T) {
	f := newFixture(t)
	f.insert("a", 0)
	var overall users.Overall
	overall.Record.Trials = [...]float64{users.ByCoEngagement: 90, users.ByCreator: 90, users.ByTaste: 90}
	overall.Record.Lead = [...]float64{users.ByCoEngagement: 75, users.ByCreator: 15, users.ByTaste: -40}
	for function, want := range map[string]float64{"co_engagement_trust": 0.8, "creator_trust": 0.2, "preference_trust": 0} {
		f.view.Users = users.New(new(paged.Epoch), users.Overall{})
		f.wantValues(call(function), Conditions{}, listed(0.5))
		f.view.Users = users.New(new(paged.Epoch), overall)
		f.wantValues(call(function), Conditions{}, listed(want))
	}
}
