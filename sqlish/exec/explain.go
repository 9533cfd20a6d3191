package exec

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

var explainColumns = []Column{{Name: "QUERY PLAN", Type: schema.Text}}

func (b *binder) explain(tree *sqlish.Explain) (*plan, error) {
	query, ok := tree.Statement.(*sqlish.Rank)
	if !ok {
		return nil, errorAt(tree.Statement.Source().Offset, schema.Unsupported, "EXPLAIN supports only RETRIEVE and SEARCH")
	}
	timing, err := explainTiming(tree.Options)
	if err != nil {
		return nil, err
	}
	r, err := b.ranking(query)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, c *Conn) error {
		if err := r.fetch(ctx, c, rank.Request{Explain: !tree.Analyze, Analyze: tree.Analyze}); err != nil {
			return err
		}
		c.addRow(schema.NewText(describeLevel(&c.ranked, tree.Analyze && timing)))
		for _, stage := range c.ranked.Stages {
			c.addRow(schema.NewText(describeStage(stage, tree.Analyze, timing)))
		}
		return nil
	}
	return &plan{command: "EXPLAIN", effect: readsData, table: r.table, columns: explainColumns, run: run}, nil
}

// explainTiming checks the options and reports whether times are wanted.
func explainTiming(options []sqlish.Option) (timing bool, err error) {
	timing = true
	for _, option := range options {
		switch option.Name.Text {
		case "timing":
			timing, err = optionBool(option)
		case "verbose", "costs", "buffers", "settings", "summary", "wal": // tools send these; they add nothing here
			_, err = optionBool(option)
		case "format":
			if !strings.EqualFold(option.Value, "text") {
				err = errorAt(option.Offset, schema.Unsupported, "EXPLAIN supports only FORMAT text")
			}
		default:
			err = errorAt(option.Name.Offset, schema.Syntax, `unrecognized EXPLAIN option "%s"`, option.Name.Text)
		}
		if err != nil {
			return false, err
		}
	}
	return timing, nil
}

func describeLevel(result *rank.Result, timed bool) string {
	line := "Level: " + result.Level.String()
	if timed {
		line += fmt.Sprintf("  (waited=%.3f ms)", milliseconds(result.Waited))
	}
	return line
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func describeStage(stage rank.Stage, analyzed, timing bool) string {
	line := stage.Name
	if stage.Detail != "" {
		line += ": " + stage.Detail
	}
	budget := "none"
	if stage.Budget > 0 {
		budget = strconv.Itoa(stage.Budget)
	}
	line += "  (budget=" + budget + ")"
	switch {
	case !analyzed:
		return line
	case timing:
		return fmt.Sprintf("%s (actual rows=%d time=%.3f ms)", line, stage.Rows, milliseconds(stage.Took))
	default:
		return fmt.Sprintf("%s (actual rows=%d)", line, stage.Rows)
	}
}
