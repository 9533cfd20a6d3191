package ranking

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// ExplainTiming checks the options and reports whether times are wanted.
func ExplainTiming(options []sqlish.Option) (timing bool, err error) {
	timing = true
	for _, option := range options {
		switch option.Name.Text {
		case "timing":
			timing, err = bind.OptionBool(option)
		case "verbose", "costs", "buffers", "settings", "summary", "wal": // tools send these; they add nothing here
			_, err = bind.OptionBool(option)
		case "format":
			if !strings.EqualFold(option.Value, "text") {
				err = fault.Errorf(option.Offset, schema.Unsupported, "EXPLAIN supports only FORMAT text")
			}
		default:
			err = fault.Errorf(option.Name.Offset, schema.Syntax, `unrecognized EXPLAIN option "%s"`, option.Name.Text)
		}
		if err != nil {
			return false, err
		}
	}
	return timing, nil
}

func describeLevel(ranked *rank.Result, timed bool) string {
	line := "Level: " + ranked.Level.String()
	if timed {
		line += fmt.Sprintf("  (waited=%.3f ms)", result.Milliseconds(ranked.Waited))
	}
	return line
}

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
		return fmt.Sprintf("%s (actual rows=%d time=%.3f ms)", line, stage.Rows, result.Milliseconds(stage.Took))
	default:
		return fmt.Sprintf("%s (actual rows=%d)", line, stage.Rows)
	}
}

// Explain adds the lines of EXPLAIN about the last ranking to out.
func (k *Ranker) Explain(out *result.Builder, analyzed, timing bool) {
	out.Add(schema.NewText(describeLevel(&k.Result, analyzed && timing)))
	for _, stage := range k.Result.Stages {
		out.Add(schema.NewText(describeStage(stage, analyzed, timing)))
	}
}
