package quality

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// racePrefix is how many questions are asked under the race detector, where the server is many times slower.
const racePrefix = 200

// replayed returns the HR@10 of for_you and of popular, and whether they are of the whole history.
func replayed(t *testing.T, history *History) (forYou, popular float64, whole bool) {
	t.Helper()
	if underRaceDetector() {
		history = history.Prefix(racePrefix)
	}
	rates, err := history.Replay(t.Context(), harness.Start(t).Connect(t).Conn, "", ForYou, Popular)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("HR@10 is %.4f for for_you and %.4f for popular", rates[ForYou], rates[Popular])
	if rates[ForYou] == 0 || rates[Popular] == 0 {
		t.Fatal("a feed never held the item")
	}
	return rates[ForYou], rates[Popular], !underRaceDetector()
}

func TestForYouPredictsLikesOnMovieLens(t *testing.T) {
	t.Parallel()
	history, err := MovieLens(harness.Data(t, "ml-latest-small"))
	if err != nil {
		t.Fatal(err)
	}
	if forYou, _, whole := replayed(t, history); whole && forYou < TargetHitRate {
		t.Errorf("HR@10 is under %g", TargetHitRate)
	}
}

func TestForYouKeepsUpWithTrendsOnSparseNews(t *testing.T) {
	t.Parallel()
	for _, variant := range NewsVariants {
		if variant.Name != "week" && variant.Name != "noise-trend-hours" {
			continue
		}
		t.Run(variant.Name, func(t *testing.T) {
			if forYou, popular, whole := replayed(t, variant.Generate(1)); whole && forYou < TargetOfTrend*popular {
				t.Errorf("for_you has under %g of popular's HR@10", TargetOfTrend)
			}
		})
	}
}

func TestAQuestionSeesThePastButNotTheFuture(t *testing.T) {
	t.Parallel()
	h := &History{schema: movieLensSchema}
	for id := range 2 * depth {
		h.write(`INSERT INTO items (id) VALUES ($1)`, id)
	}
	// Without events ties go to the lower keys, so this one is on a page only after its like.
	const item = depth + 5
	h.ask("ann", item, newsStart)
	h.signal("like", item, "bob", newsStart)
	h.ask("ann", item, newsStart)
	rates, err := h.Replay(t.Context(), harness.Start(t).Connect(t).Conn, "", Popular)
	if err != nil || rates[Popular] != 0.5 {
		t.Errorf("HR@10 is %g, with the error %v", rates[Popular], err)
	}
}
