package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	signalClients = 32
	pipelineDepth = 100
	idleTime      = 10 * time.Second
)

// upkeep compares two servers that start from the same data, of which one is asked for the ten formulas.
func (b *benchmark) upkeep() {
	plain := &server{Tidal: b.Clone(), t: b.t, data: b.data, events: b.events}
	defer plain.Discard()
	before, plainBefore := b.SteadyRSS(), plain.RSS()

	reads := &trial.Stream{URL: b.URL, Statement: trial.Popular, Connections: len(formulas), PerSecond: float64(len(formulas))}
	for _, o := range formulas {
		if o.values != nil { // one value, for one standing order
			o.keys, o.values = strings.ReplaceAll(o.keys, parameter, o.values[0]), nil
		}
		f := everywhere(o)
		b.warm(f)
		b.check(f)
		request, err := rig.NewQuery(f.statement(pageColumns))
		trial.Must(b.t, err)
		reads.Requests = append(reads.Requests, request)
	}

	trial.Progress("resting for %s", idleTime)
	cpu, plainCPU := trial.CPU(b.PID()), trial.CPU(plain.PID())
	time.Sleep(idleTime)
	cpu, plainCPU = trial.CPU(b.PID())-cpu, trial.CPU(plain.PID())-plainCPU
	after, plainAfter := b.RSS(), plain.RSS()

	printHeader("Two servers, restarted on the same data. While signals arrive, one is asked for each of ten formulas once a second.",
		"Figure", "Asked for none", "Asked for ten", "Ratio")
	printRow("Resident memory at rest, before", trial.Megabytes(plainBefore), trial.Megabytes(before), percent(float64(before)/float64(plainBefore)))
	printRow("Resident memory at rest, after", trial.Megabytes(plainAfter), trial.Megabytes(after), percent(float64(after)/float64(plainAfter)))
	ofCore := func(cpu time.Duration) string { return fmt.Sprintf("%.1f%%", 100*cpu.Seconds()/idleTime.Seconds()) }
	printRow("Share of a core, idle for "+idleTime.String(), ofCore(plainCPU), ofCore(cpu), "")
	printRow("Standing orders after that", plain.standingOrders(), b.standingOrders(), "")

	b.signals("signal", 1, plain, reads)
	b.signals("pipeline", pipelineDepth, plain, reads)
	printRow("Standing orders after the signals", plain.standingOrders(), b.standingOrders(), "")
	plain.WantEvents(plain.events)
}

func (b *benchmark) signals(name string, depth int, plain *server, reads *trial.Stream) {
	requests := b.data.Batches(trial.NewRand(), depth, b.data.ZipfItem).Pipelines(b.t, false)
	without, with := plain.Side(name, trial.Signal, requests), b.Side(name+"-ten-orders", trial.Signal, requests)
	with.Beside = reads
	// The disk makes these rates noisier than those of reads.
	rounds := trial.Rounds{Round: 2 * b.Round, Rounds: 2 * b.Rounds}
	rounds.Alternate(b.t, signalClients, without, with)
	b.ProfileSide(b.Pprof, with, signalClients, rounds.Round)
	plain.events += without.Answered * depth
	b.events += with.Answered * depth

	signalRate := func(side *trial.Side) string { return fmt.Sprintf("%.0f/s", side.PerSecond()*float64(depth)) }
	printRow(fmt.Sprintf("Durable SIGNALs, %d at a time, %d clients, Zipf keys", depth, signalClients),
		signalRate(without), signalRate(with), shareOf(with, without))
}

// standingOrders says how many there are and what they hold, or why the server cannot tell.
func (s *server) standingOrders() string {
	var count, bytes int64
	err := s.Conn.QueryRow(s.t.Context(), "SELECT count(*), coalesce(sum(bytes), 0)::bigint FROM tidal.standing_orders").Scan(&count, &bytes)
	if err != nil {
		trial.Progress("tidal.standing_orders: %v", err)
		return "not listed"
	}
	return fmt.Sprintf("%d, in %s", count, trial.Megabytes(bytes))
}
