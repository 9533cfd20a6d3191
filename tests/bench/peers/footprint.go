package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	minCopyRate      = 1_000_000
	minUserCopyRate  = 200_000
	maxResidentBytes = 1_500_000_000
	maxVectorBytes   = 1_000_000_000
	maxIdleBytes     = 40_000
	maxRestart       = 10 * time.Second
	maxHybridP99     = 15 * time.Millisecond

	idleConnections = 2000
	vectorClients   = 4
	copyProfileTime = 5 * time.Second
)

// reference is tidal-pg with the whole workload.
type reference struct {
	*trial.Tidal
	events       int // how many it has acknowledged
	copied       row
	steady, peak int64
}

func (b *benchmark) tidal() *reference {
	if b.loaded != nil {
		return b.loaded
	}
	s := &reference{Tidal: trial.StartTidal(b.t, b.Binary), events: b.data.EventCount}
	s.copied = b.load(s.Tidal, true)
	b.settle(s)
	b.loaded = s
	return s
}

// settle lets a server that has just been loaded come to rest, and checks its feeds.
func (b *benchmark) settle(s *reference) {
	s.steady, s.peak = s.SteadyRSS(), s.PeakRSS()
	b.checkFeeds(s.Conn, trial.Popular+b.asLoaded(), b.oracle().popular)
	b.checkFeeds(s.Conn, trial.Trending+b.asLoaded(), b.oracle().trending)
}

func (b *benchmark) asLoaded() string { return fmt.Sprintf(" AT '%d'", b.data.Now.Unix()) }

// load fills a server, and returns the row for the COPY of its events.
func (b *benchmark) load(server *trial.Tidal, users bool) row {
	name, work, target := "copy", "COPY into `T.events`, without users", minCopyRate
	if users {
		name, work, target = "copy-users", "COPY into `T.events`, with users", minUserCopyRate
	}
	trial.Progress("tidal-pg: the items took %s", trial.Seconds(server.LoadItems(b.data, false)))
	server.Do("CHECKPOINT")
	trial.Progress("tidal-pg: loading %d events", b.data.EventCount)
	copies := slices.Collect(b.data.EventCopies(users))
	var elapsed, cpu time.Duration
	send := func() {
		before := trial.CPU(server.PID())
		elapsed = trial.Send(b.t, server.Conn, slices.Values(copies))
		cpu = trial.CPU(server.PID()) - before
	}
	if b.wants("copy") {
		server.Profile(b.Pprof, name, copyProfileTime, send)
	} else {
		send()
	}
	rate := float64(b.data.EventCount) / elapsed.Seconds()
	r := row{work: work, ours: fmt.Sprintf("%.0f/s · CPU %s", rate, cpuEach(cpu, b.data.EventCount))}
	return r.want(fmt.Sprintf("≥ %d/s", target), rate >= float64(target))
}

func (b *benchmark) copyEvents() {
	server := trial.StartTidal(b.t, b.Binary)
	copied := b.load(server, false)
	server.WantEvents(b.data.EventCount)
	server.Discard()
	copied.print()
	b.tidal().copied.print()
}

func (b *benchmark) memory() {
	s := b.tidal()
	resident("Resident memory with the events, steady", s.steady, maxResidentBytes).print()
	row{work: "Resident memory, peak while loading", ours: trial.Megabytes(s.peak)}.print()
	each := b.idleBytes()
	row{work: "An idle connection that has run a feed", ours: fmt.Sprintf("%.1f KB", float64(each)/1e3)}.
		want(fmt.Sprintf("≤ %d KB", maxIdleBytes/1000), each <= maxIdleBytes).print()
}

func resident(work string, bytes, limit int64) row {
	return row{work: work, ours: trial.Megabytes(bytes)}.want("≤ "+trial.Megabytes(limit), bytes <= limit)
}

// idleBytes uses a nearly empty server, because the free pages of a large heap would hide the connections.
func (b *benchmark) idleBytes() int64 {
	server := trial.StartTidal(b.t, b.Binary)
	defer server.Discard()
	server.LoadItems(trial.NewData(trial.PageRows), false)
	request := trial.Requests(b.t, trial.NewRand(), 1, b.data.AnyCategory)[0]
	// The first half pays for what is allocated once.
	var resident [2]int64
	for i := range resident {
		pool, err := rig.ConnectPool(b.t.Context(), server.URL, trial.Popular, idleConnections/2)
		trial.Must(b.t, err)
		defer pool.Close()
		for _, conn := range pool {
			_, err := conn.Do(request)
			trial.Must(b.t, err)
		}
		resident[i] = server.RSS()
	}
	return (resident[1] - resident[0]) / (idleConnections / 2)
}

func (b *benchmark) restart() {
	s := b.tidal()
	b.crash("Restart after `kill -9`", s.Tidal, s.events)
}

func (b *benchmark) crash(work string, server *trial.Tidal, events int) {
	elapsed := server.Crash()
	r := row{work: work, ours: fmt.Sprintf("%s, then %s resident", trial.Seconds(elapsed), trial.Megabytes(server.RSS()))}
	server.WantEvents(events)
	r.want("< "+trial.Seconds(maxRestart), elapsed < maxRestart).print()
}

func (b *benchmark) vectors() {
	without := b.tidal().steady
	b.retire()
	server := trial.StartTidal(b.t, b.Binary)
	defer server.Discard()
	start := time.Now()
	server.LoadItems(b.data, true)
	trial.Progress("tidal-pg: indexing the vectors")
	trial.Must(b.t, rig.AwaitIndexing(b.t.Context(), server.MetricsAddress))
	row{work: "Generating, loading and indexing items with 128-d vectors", ours: trial.Seconds(time.Since(start))}.print()
	server.LoadEvents(b.data, true)
	resident("Resident memory that the vectors add", server.SteadyRSS()-without, maxVectorBytes).print()

	b.personalFeed("`for_you` with vectors", "for_you-vectors", server, vectorClients)
	hybrid := fullPages(server.Side("hybrid", trial.Hybrid, trial.Reads(b.t, b.data.AnyWordsAndVector)))
	b.compare(server, vectorClients, []*trial.Side{hybrid})
	row{work: fmt.Sprintf("Hybrid search, %d clients", vectorClients), ours: figures(hybrid, 1)}.wantP99(hybrid, maxHybridP99).print()
	b.crash("Restart after `kill -9`, with vectors", server, b.data.EventCount)
	pending, err := rig.Metric(b.t.Context(), server.MetricsAddress, "tidal_vectors_pending")
	trial.Must(b.t, err)
	trial.Progress("tidal-pg: %.0f vectors wait to be indexed after the restart", pending)
}
