package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	mixName = "mix"
	// requestsPerPercent lets a query that is a tenth of the traffic use all of its drawn parameters.
	requestsPerPercent = drawnSets / 10
)

// mixShares is what an app would send, in percent of the requests.
var mixShares = []struct {
	query   string
	percent int
	what    string
}{
	{"trending", 20, "a chart of the whole catalogue"},
	{"hot", 20, "a chart of one category"},
	{"category", 15, "the app's own formula in one category"},
	{"for_you", 28, "with vectors"},
	{"personal", 2, "the app's own personal formula, which scans"},
	{"search", 10, "two words"},
	{"hybrid", 5, "two words and a vector"},
}

func describeMix() string {
	var shares []string
	for _, share := range mixShares {
		shares = append(shares, fmt.Sprintf("%d%% %s (%s)", share.percent, share.query, share.what))
	}
	return strings.Join(shares, ", ")
}

func trafficNames() string {
	names := mixName
	for _, q := range queries {
		names += "," + q.name
	}
	return names
}

// part is a query's share of the traffic.
type part struct {
	query
	percent int
	sets    [][]string
}

// traffic is the mix, or one query alone.
type traffic []part

// newTraffic takes one of [trafficNames].
func newTraffic(name string, w *workload.Workload) (traffic, error) {
	var t traffic
	add := func(name string, percent int) {
		q := queries[slices.IndexFunc(queries, func(q query) bool { return q.name == name })]
		t = append(t, part{query: q, percent: percent, sets: q.parameters(w)})
	}
	if name == mixName {
		for _, share := range mixShares {
			add(share.query, share.percent)
		}
	} else {
		add(name, 100)
	}
	if slices.ContainsFunc(t, func(p part) bool { return len(p.sets) == 0 }) {
		return nil, fmt.Errorf("nothing fills a page of %d rows: use more --items", pageRows)
	}
	return t, nil
}

func (t traffic) needsVectors() bool {
	return slices.ContainsFunc(t, func(p part) bool { return p.vectors })
}

func (t traffic) statements() []string {
	var statements []string
	for _, p := range t {
		statements = append(statements, p.statement)
	}
	return statements
}

// requests returns each part's share of requests, in a random order.
func (t traffic) requests() ([]rig.Request, error) {
	var requests []rig.Request
	for statement, p := range t {
		for i := range p.percent * requestsPerPercent {
			request, err := rig.NewMixedRequest(statement, p.sets[i%len(p.sets)]...)
			if err != nil {
				return nil, err
			}
			requests = append(requests, request)
		}
	}
	rand.New(rand.NewPCG(workloadSeed, 1)).Shuffle(len(requests), func(i, j int) { requests[i], requests[j] = requests[j], requests[i] })
	return requests, nil
}
