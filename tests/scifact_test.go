package tests

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/quality"
)

func TestSearchRanksSciFactWell(t *testing.T) {
	if testing.Short() {
		t.Skip("it measures quality")
	}
	t.Parallel()
	const leastNDCG = 0.68
	dir := harness.Data(t, "scifact")
	score, err := quality.SciFact(t.Context(), harness.Start(t).Connect(t).Conn, dir)
	must(t, err)
	t.Logf("nDCG@10 = %.4f", score.NDCG)
	equal(t, "the number of documents", score.Documents, 5183)
	equal(t, "the number of queries", score.Queries, 300)
	if score.NDCG < leastNDCG {
		t.Errorf("nDCG@10 is under %.2f", leastNDCG)
	}
}
