package main

import (
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

// ordersPerBaseline is how many orders take turns with one measurement of popular.
const ordersPerBaseline = 4

func (b *benchmark) charts() {
	batches := b.data.Batches(trial.NewRand(), trial.SignalsPerBatch, b.data.ZipfItem).Pipelines(b.t, true)
	signals := trial.SignalStream(b.URL, trial.UserSignal, batches)
	printHeader(fmt.Sprintf("Pages of %d for %d clients, while %d signals a second arrive. Each share is of the `popular` above it.",
		trial.PageRows, trial.FeedClients, trial.SignalsPerSecond),
		"Order", "Pages/s", "Of `popular`", "p99", "Signals/s", "In a category: pages/s", "Of `popular`", "p99", "Signals/s")
	for some := range slices.Chunk(b.chosen(charts, formulas), ordersPerBaseline) {
		orders := slices.Concat([]order{popular}, some)
		whole, filtered := b.underSignals(signals, orders, everywhere), b.underSignals(signals, orders, b.inCategory)
		for i, o := range orders {
			printRow(slices.Concat([]string{"`" + o.name + "`"}, liveCells(whole[i], whole[0]), liveCells(filtered[i], filtered[0]))...)
			b.check(b.inCategory(o)) // again, now that its standing order has had signals to follow
		}
	}
	b.events += signals.Answered * trial.SignalsPerBatch
}

func (b *benchmark) underSignals(signals *trial.Stream, orders []order, ask func(order) feed) []*trial.Side {
	var sides []*trial.Side
	for _, o := range orders {
		side := b.side(ask(o), pageColumns)
		side.Beside = signals
		sides = append(sides, side)
	}
	b.compare(trial.FeedClients, sides)
	return sides
}

func liveCells(side, baseline *trial.Side) []string {
	return []string{rate(side), shareOf(side, baseline), p99(side), fmt.Sprintf("%.0f", side.SignalRate())}
}

func (b *benchmark) scale() {
	small := startServer(b.t, b.Binary, b.Items/10)
	defer small.Discard()
	printHeader("The median latency of a page, for one client.",
		"Order", fmt.Sprintf("%d items", small.data.ItemCount), fmt.Sprintf("%d items", b.Items), "Ratio")
	for _, o := range []order{hot, hackerNews, wilson, likeRate} {
		few, all := small.side(everywhere(o), pageColumns), b.side(everywhere(o), pageColumns)
		all.Name += "-alone"
		b.compare(1, []*trial.Side{all}, few)
		before, after := few.Latencies.Percentile(50), all.Latencies.Percentile(50)
		printRow("`"+o.name+"`", fmt.Sprintf("%d µs", before.Microseconds()), fmt.Sprintf("%d µs", after.Microseconds()),
			fmt.Sprintf("%.2f×", after.Seconds()/before.Seconds()))
	}
}
