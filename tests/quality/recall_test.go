package quality

import (
	"context"
	"testing"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/datasets"
	"github.com/tidal-pg/tidal-pg/tests/harness"
)

type testServer struct{ *harness.Server }

func (s testServer) Addresses() (url, metrics string) { return s.URL(), s.MetricsAddress }

func (s testServer) Restart(context.Context) error {
	s.Stop()
	s.Server.Restart()
	return nil
}

func TestVectorSearchKeepsItsRecallThroughFiltersChurnAndRestart(t *testing.T) {
	t.Parallel()
	set := datasets.GloVe(t)
	if underRaceDetector() {
		set = datasets.Vectors{Base: set.Base[:500], Queries: set.Queries[:20]}
	}
	recalls, err := VectorRecall(t.Context(), testServer{harness.Start(t)}, set.Base, set.Queries, load.Full)
	if err != nil || len(recalls) != 3 {
		t.Fatalf("%d stages, and the error %v", len(recalls), err)
	}
	for _, recall := range recalls {
		t.Log(recall)
		if err := recall.Miss(); err != nil {
			t.Error(err)
		}
	}
}
