package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/quality"
)

func dataSet(name string) (string, error) {
	root := os.Getenv("TIDAL_TEST_DATA")
	if root == "" {
		return "", fmt.Errorf("set TIDAL_TEST_DATA to a folder that holds %s", name)
	}
	return filepath.Join(root, name), nil
}

func (e *evaluation) sciFact(ctx context.Context) error {
	dir, err := dataSet("scifact")
	if err != nil {
		return err
	}
	conn, err := e.server.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	score, err := quality.SciFact(ctx, conn, dir)
	if err != nil {
		return err
	}
	printTable(fmt.Sprintf("SciFact, %d queries. Target: %g.", score.Queries, quality.TargetNDCG), "Method", "nDCG@10")
	printRow("`SEARCH`", figure(score.NDCG))
	printRow("Lucene 8, with Snowball and stop words (quoted)", "0.687")
	printRow("BM25 with neither (quoted)", "0.663")
	return atLeast("nDCG@10", score.NDCG, quality.TargetNDCG)
}

// replay asks for_you at each level, and the other feeds.
func (e *evaluation) replay(ctx context.Context, history *quality.History, feeds ...quality.Feed) (map[quality.Feed]float64, error) {
	conn, err := e.server.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	for _, level := range e.levels {
		feeds = append(feeds, quality.ForYou.At(level))
	}
	return history.Replay(ctx, conn, e.Profile, feeds...)
}

func (e *evaluation) movieLens(ctx context.Context) error {
	dir, err := dataSet("ml-latest-small")
	if err != nil {
		return err
	}
	history, err := quality.MovieLens(dir)
	if err != nil {
		return err
	}
	rates, err := e.replay(ctx, history, quality.Popular, quality.MostPopular)
	if err != nil {
		return err
	}
	printTable(fmt.Sprintf("MovieLens, %d questions. Target: %g.", history.Questions(), quality.TargetHitRate), "Method", "HR@10")
	for _, level := range e.levels {
		printRow(fmt.Sprintf("`for_you` at `%s`", level), figure(rates[quality.ForYou.At(level)]))
	}
	printRow("Decayed popularity, unseen", figure(rates[quality.Popular]))
	printRow("Most popular, unseen", figure(rates[quality.MostPopular]))
	printRow("EASE, retrained every 10,000 ratings (quoted)", "0.086")
	printRow("The same from the last 10 likes (quoted)", "0.090")
	if !slices.Contains(e.levels, load.Full) {
		return nil
	}
	return atLeast("HR@10", rates[quality.ForYou], quality.TargetHitRate)
}

func (e *evaluation) news(ctx context.Context) error {
	columns := []string{"Variant", "Questions", "`popular`, unseen"}
	for _, level := range e.levels {
		columns = append(columns, fmt.Sprintf("`for_you` at `%s`", level))
	}
	printTable(fmt.Sprintf("Generated news, seed %d: HR@10. Target: %g of `popular`.", e.Seed, quality.TargetOfTrend),
		append(columns, "With its own EXPLORE")...)
	var misses []error
	for _, variant := range quality.NewsVariants {
		if len(e.Variant) > 0 && !slices.Contains(e.Variant, variant.Name) {
			continue
		}
		history := variant.Generate(e.Seed)
		rates, err := e.replay(ctx, history, quality.Popular, quality.ForYouExploring)
		if err != nil {
			return fmt.Errorf("%s: %w", variant.Name, err)
		}
		share := func(feed quality.Feed) float64 { return rates[feed] / rates[quality.Popular] }
		cell := func(feed quality.Feed) string {
			return fmt.Sprintf("%s (%.1f%%)", figure(rates[feed]), 100*share(feed))
		}
		cells := []string{variant.Name, strconv.Itoa(history.Questions()), figure(rates[quality.Popular])}
		for _, level := range e.levels {
			cells = append(cells, cell(quality.ForYou.At(level)))
		}
		printRow(append(cells, cell(quality.ForYouExploring))...)
		if slices.Contains(e.levels, load.Full) {
			misses = append(misses, atLeast(variant.Name+": the share of popular's HR@10", share(quality.ForYou), quality.TargetOfTrend))
		}
	}
	return errors.Join(misses...)
}

func (e *evaluation) recall(ctx context.Context, name string, base, queries [][]float32) error {
	recalls, err := quality.VectorRecall(ctx, e.server, base, queries, e.levels...)
	if err != nil {
		return err
	}
	columns := []string{"Stage", "Level"}
	for _, filter := range quality.Filters {
		columns = append(columns, filter.String())
	}
	const title = "%s, %d rows and %d queries: recall@10 against an exact search. Target: %g."
	printTable(fmt.Sprintf(title, name, len(base), len(queries), quality.TargetRecall), append(columns, "Unsound pages", "Lost rows")...)
	var misses []error
	for _, r := range recalls {
		cells := []string{r.Stage, "`" + r.Level.String() + "`"}
		for _, filter := range quality.Filters {
			cells = append(cells, figure(r.ByFilter[filter]))
		}
		lost := "not measured"
		if r.Level == load.Full {
			lost = strconv.Itoa(r.Lost)
		}
		printRow(append(cells, strconv.Itoa(r.Unsound), lost)...)
		misses = append(misses, r.Miss())
	}
	return errors.Join(misses...)
}
