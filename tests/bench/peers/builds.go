package main

import (
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// otherBuilds returns a loaded server for each --beside, in the order of the flags.
func (b *benchmark) otherBuilds() []*reference {
	for _, binary := range b.Beside[len(b.others):] {
		trial.Progress("starting %s", binary)
		s := &reference{Tidal: trial.StartTidal(b.t, binary), events: b.data.EventCount}
		s.LoadItems(b.data, false)
		s.Do("CHECKPOINT")
		s.LoadEvents(b.data, true)
		b.settle(s)
		b.others = append(b.others, s)
	}
	return b.others
}

// twins is one side's work, done by each of the other builds.
type twins struct {
	ours    *trial.Side
	sides   []*trial.Side
	servers []*reference
}

// twins copies a side of ours that has not run yet.
func (b *benchmark) twins(ours *trial.Side, statement string) twins {
	t := twins{ours: ours, servers: b.otherBuilds()}
	for i, server := range t.servers {
		side := server.Side(ours.Name+" of "+b.Beside[i], statement, ours.Requests)
		side.MinRows = ours.MinRows
		if ours.Beside != nil {
			side.Beside = trial.SignalStream(server.URL, ours.Beside.Statement, ours.Beside.Requests)
		}
		t.sides = append(t.sides, side)
	}
	return t
}

// withTwins lists the twins' sides, and then the peers.
func withTwins(all []twins, peers ...*trial.Side) []*trial.Side {
	var sides []*trial.Side
	for _, t := range all {
		sides = append(sides, t.sides...)
	}
	return slices.Concat(sides, peers)
}

// countSignals tells each server how many signals it acknowledged, given how many a request holds.
func (t twins) countSignals(each int) {
	for i, side := range t.sides {
		t.servers[i].events += side.Answered * each
		if side.Beside != nil {
			t.servers[i].events += side.Beside.Answered * trial.SignalsPerBatch
		}
	}
}

func (b *benchmark) printTwins(work string, t twins, batch int) {
	for i, side := range t.sides {
		row{
			work: work, ours: figures(t.ours, batch), peer: "`" + b.Beside[i] + "`", theirs: figures(side, batch),
			ratio: fmt.Sprintf("%.1f%%", 100*t.ours.PerSecond()/side.PerSecond()),
		}.print()
	}
}
