package main

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	minBareRatio   = 0.65
	minLiveRatio   = 2.5
	minSearchRatio = 30
	minLookupRatio = 0.8
	minForYouRate  = 3000
	maxFeedP99     = 5 * time.Millisecond
	maxForYouP99   = 10 * time.Millisecond
	// minSignalRate allows for the batches in flight when a round ends.
	minSignalRate = 0.95 * trial.SignalsPerSecond
)

func fullPages(side *trial.Side) *trial.Side {
	side.MinRows = trial.PageRows
	return side
}

func (b *benchmark) feedSides() []*trial.Side {
	requests := trial.Reads(b.t, b.data.AnyCategory)
	return []*trial.Side{
		fullPages(b.tidal().Side("popular", trial.Popular, requests)),
		fullPages(b.tidal().Side("trending", trial.Trending, requests)),
	}
}

func (b *benchmark) feedTwins(ours []*trial.Side) []twins {
	return []twins{b.twins(ours[0], trial.Popular), b.twins(ours[1], trial.Trending)}
}

func (b *benchmark) quietFeeds() {
	ours := b.feedSides()
	others := b.feedTwins(ours)
	process, url := startBare(b.t, b.tidal().Conn, b.data.Categories()[0])
	bare := fullPages(&trial.Side{Name: "bare server", PID: process.PID(), Dial: trial.Dialer(url, trial.Popular), Requests: ours[0].Requests})
	b.compare(b.tidal().Tidal, trial.FeedClients, ours, withTwins(others, bare)...)
	for i, side := range ours {
		work := "`" + side.Name + "`, no writes"
		versus(work, side, "bare pgproto3", bare, 1, minBareRatio).print()
		b.printTwins(work, others[i], 1)
	}
}

func (b *benchmark) liveFeeds() {
	server, ours := b.tidal(), b.feedSides()
	batches := b.data.Batches(trial.NewRand(), trial.SignalsPerBatch, b.data.ZipfItem).Pipelines(b.t, true)
	signals := trial.SignalStream(server.URL, trial.UserSignal, batches)
	for _, side := range ours {
		side.Name += "-live"
		side.Beside = signals
	}
	others := b.feedTwins(ours)
	var theirs *trial.Side
	if pg := b.postgres(); pg != nil {
		theirs = fullPages(pg.side(postgresFeed, ours[0].Requests))
		theirs.Beside = trial.SignalStream(pg.URL(), pg.signal, batches)
		defer func() { pg.events += theirs.Beside.Answered * trial.SignalsPerBatch }()
	}
	b.compare(server.Tidal, trial.FeedClients, ours, withTwins(others, theirs)...)
	server.events += signals.Answered * trial.SignalsPerBatch
	for i, profile := range []string{"popular", "trending"} {
		work := fmt.Sprintf("`%s` under %d signals/s", profile, trial.SignalsPerSecond)
		versus(work, ours[i], "PostgreSQL", theirs, 1, minLiveRatio).
			wantP99(ours[i], maxFeedP99).want("signals keep up", ours[i].SignalRate() >= minSignalRate).print()
		others[i].countSignals(0)
		b.printTwins(work, others[i], 1)
	}
}

func (b *benchmark) forYou() {
	b.personalFeed("`for_you`", "for_you", b.tidal().Tidal, trial.FeedClients)
}

func (b *benchmark) personalFeed(work, name string, server *trial.Tidal, clients int) {
	b.checkForYou(server.Conn)
	side := fullPages(server.Side(name, trial.ForYou, trial.Reads(b.t, b.data.AnyUser)))
	b.compare(server, clients, []*trial.Side{side})
	row{work: fmt.Sprintf("%s, %d clients", work, clients), ours: figures(side, 1)}.
		want(fmt.Sprintf("≥ %d/s", minForYouRate), side.PerSecond() >= minForYouRate).wantP99(side, maxForYouP99).print()
}

func (b *benchmark) search() {
	server := b.tidal()
	b.checkSearch(server.Conn, trial.Search)
	ours := server.Side("search", trial.Search, trial.Reads(b.t, b.data.AnyWords))
	var theirs *trial.Side
	if pg := b.postgres(); pg != nil {
		b.checkSearch(pg.conn, postgresSearch)
		theirs = pg.side(postgresSearch, ours.Requests)
	}
	b.compare(server.Tidal, trial.FeedClients, []*trial.Side{ours}, theirs)
	versus("Two-word search lifted by engagement", ours, "PostgreSQL", theirs, 1, minSearchRatio).print()
}

// lookups sends both servers what an ORM does to read one object.
func (b *benchmark) lookups() {
	const lookup = `SELECT "v"."id", "v"."title", "v"."creator_id", "v"."category", "v"."published" FROM "videos" AS "v" WHERE "v"."id" = %s LIMIT 21`
	const distinct = 200_000
	random := trial.NewRand()
	anyKey := func(r *rand.Rand) []string { return []string{strconv.Itoa(1 + r.IntN(b.data.ItemCount))} }
	queries := make([]rig.Request, distinct)
	for i := range queries {
		var err error
		queries[i], err = rig.NewQuery(fmt.Sprintf(lookup, anyKey(random)[0]))
		trial.Must(b.t, err)
	}
	server, prepared := b.tidal(), fmt.Sprintf(lookup, "$1")
	for i, requests := range [][]rig.Request{trial.Requests(b.t, random, distinct, anyKey), queries} {
		form := []string{"prepared", "literal"}[i]
		ours := server.Side("lookup-"+form, prepared, requests)
		ours.MinRows = 1
		var theirs *trial.Side
		if pg := b.postgres(); pg != nil {
			theirs = pg.side(prepared, requests)
			theirs.MinRows = 1
		}
		b.compare(server.Tidal, trial.FeedClients, []*trial.Side{ours}, theirs)
		versus("SELECT by key, "+form, ours, "PostgreSQL", theirs, 1, minLookupRatio).print()
	}
}
