// Command overload measures what the server does at a multiple of its capacity, with and without degradation.
//
// It sends a mix of the reads of an app, or one of them alone. It loads the reference workload, measures full-quality
// capacity in a closed loop, and searches with open loops for the multiple of it that a freshly started server sustains.
// The traffic is then sent at one multiple to each of three configurations. It prints Markdown tables, can draw a chart,
// and exits with 1 if a configuration that degrades misses its target.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

type options struct {
	Binary        string        `default:"bin/tidal-pg" help:"The server to measure."`
	Query         []string      `default:"mix" enum:"${queries}" help:"What to send, each in a run of its own: ${queries}. The mix is ${mix}."`
	Compare       bool          `default:"true" negatable:"" help:"End by sending --factor times the capacity to three configurations."`
	Items         int           `default:"100000" help:"The size of the workload."`
	Factor        float64       `default:"2" help:"The load, as a multiple of full-quality capacity."`
	Duration      time.Duration `default:"30s" help:"How long the load lasts."`
	Probe         time.Duration `default:"10s" help:"How long each load lasts in the search for the multiple that is sustained. A second of backlog passes, so 10s reads up to a tenth high."`
	Grace         time.Duration `default:"5s" help:"How long answers are waited for after that."`
	LatencyTarget time.Duration `default:"20ms" help:"The server's --latency-target in the pooled run."`
	Chart         string        `placeholder:"FILE" help:"Where to write the chart, as SVG."`
	Pprof         bool          `help:"Start the servers with --pprof, and show their logs, which give the address."`
}

// Validate is called by the flag parser.
func (o *options) Validate() error {
	if o.Items <= 0 || !(o.Factor > 0) || min(o.Duration, o.Probe) < time.Second || o.Grace < 0 {
		return errors.New("--items and --factor must be positive, --duration and --probe at least 1s, and --grace not negative")
	}
	return nil
}

func main() {
	var opts options
	parser := kong.Parse(&opts, kong.Name("overload"), kong.Vars{"queries": trafficNames(), "mix": describeMix()})
	parser.FatalIfErrorf(run(opts))
}

func run(opts options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var failures []error
	for _, name := range opts.Query {
		if err := runQuery(ctx, opts, name); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return errors.Join(failures...)
}

func runQuery(ctx context.Context, opts options, name string) error {
	dir, err := os.MkdirTemp("", "tidal-pg-overload-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b, err := newBenchmark(opts, name, dir)
	if err != nil {
		return err
	}

	fmt.Fprintf(os.Stderr, "%s: loading %d items and measuring capacity\n", name, opts.Items)
	base, err := b.measureBaseline(ctx)
	if err != nil {
		return err
	}
	sustained, err := b.sustained(ctx, base.capacity)
	if err != nil {
		return err
	}
	fmt.Println(b.report(base, sustained))
	if !opts.Compare {
		return nil
	}
	return b.compare(ctx, base)
}

func (b *benchmark) compare(ctx context.Context, base baseline) error {
	opts := b.options
	var results []result
	for _, s := range scenarios(opts.LatencyTarget) {
		fmt.Fprintf(os.Stderr, "%s: %.0f requests a second for %s\n", s.name, opts.Factor*base.capacity, opts.Duration)
		r, err := b.overload(ctx, s, opts.Factor*base.capacity, opts.Duration)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		results = append(results, r)
	}

	fmt.Println(comparison(opts, base, results))
	if opts.Chart != "" {
		if err := os.WriteFile(opts.Chart, []byte(chart(opts, base, results)), 0o644); err != nil {
			return err
		}
	}
	var misses []error
	for _, r := range results {
		misses = append(misses, r.miss())
	}
	return errors.Join(misses...)
}
