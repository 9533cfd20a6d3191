// Command eval measures the quality of ranking over the wire, on a server that it starts.
//
// It prints each figure beside its baselines as Markdown tables, and exits with 1 if one misses its target.
package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/quality"
)

type options struct {
	Protocols []string `arg:"" optional:"" enum:"scifact,movielens,news,glove,fashion" help:"Which of ${enum} to run; all by default."`
	Binary    string   `default:"bin/tidal-pg" help:"The server to measure."`
	Level     []string `enum:"full,reduced_candidates,coarse_aggregates,no_diversity" default:"full,reduced_candidates,coarse_aggregates,no_diversity" help:"The levels to measure feeds and recall at. Targets apply at full."`
	Profile   string   `placeholder:"DEFINITION" help:"Another for_you to try: what follows the table's name in CREATE PROFILE."`
	Variant   []string `placeholder:"NAME" help:"Which variants of the news stream to run; all by default."`
	Seed      uint64   `default:"1" help:"The seed of the news stream."`
}

// Validate is called by the flag parser.
func (o *options) Validate() error {
	var names []string
	for _, variant := range quality.NewsVariants {
		names = append(names, variant.Name)
	}
	for _, name := range o.Variant {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no variant %q: choose from %v", name, names)
		}
	}
	return nil
}

// evaluation is one protocol being run, with a server to itself.
type evaluation struct {
	options
	levels []load.Level
	server *server
}

var protocols = map[string]func(*evaluation, context.Context) error{
	"scifact":   (*evaluation).sciFact,
	"movielens": (*evaluation).movieLens,
	"news":      (*evaluation).news,
	"glove":     (*evaluation).gloVe,
	"fashion":   (*evaluation).fashionMNIST,
}

func main() {
	var opts options
	parser := kong.Parse(&opts, kong.Name("eval"))
	parser.FatalIfErrorf(run(opts))
}

func run(opts options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if len(opts.Protocols) == 0 {
		opts.Protocols = slices.Sorted(maps.Keys(protocols))
	}
	var failures []error
	for _, name := range opts.Protocols {
		start := time.Now()
		if err := runProtocol(ctx, opts, name); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
		}
		if ctx.Err() != nil {
			break
		}
		fmt.Fprintf(os.Stderr, "%s took %.1f s\n", name, time.Since(start).Seconds())
	}
	return errors.Join(failures...)
}

func runProtocol(ctx context.Context, opts options, name string) error {
	dir, err := os.MkdirTemp("", "tidal-pg-eval-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	e := &evaluation{options: opts, server: &server{binary: opts.Binary, dir: dir}}
	for level := range load.Level(load.Levels) {
		if slices.Contains(opts.Level, level.String()) {
			e.levels = append(e.levels, level)
		}
	}
	if err := e.server.start(ctx); err != nil {
		return err
	}
	return errors.Join(protocols[name](e, ctx), e.server.stop())
}
