// Command indexes measures the text index beside Lucene and the vector index beside hnswlib, each in its own process
// and without a network. The two sides take turns, so that noise falls on both. It prints a Markdown table, and exits
// with 1 if an answer is wrong or a peer fails. A peer that is not installed is skipped by name.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
)

type options struct {
	Items   int    `default:"1000000" help:"How many titles are indexed. Vectors are as many, up to 20,000."`
	Queries int    `default:"1000" help:"Queries in a round."`
	Rounds  int    `default:"9" help:"How often each side runs the queries."`
	Builds  int    `default:"3" help:"How often each side builds its graph."`
	Python  string `default:"/usr/bin/python3" help:"The Python that has hnswlib. Debian builds it without AVX; pip builds it for this CPU."`
	Only    string `default:"all" enum:"all,text,vector" help:"Which index to measure: ${enum}."`
}

// Validate is called by kong.
func (o options) Validate() error {
	const mostQueries = 10_000 // Fashion-MNIST has no more
	if o.Items < limit || o.Queries < 1 || o.Queries > mostQueries || o.Rounds < 1 || o.Builds < 1 {
		return fmt.Errorf("--items must be at least %d, --queries from 1 to %d, and --rounds and --builds at least 1",
			limit, mostQueries)
	}
	return nil
}

// limit is how many rows every query asks for.
const limit = 10

func main() {
	var opts options
	parser := kong.Parse(&opts, kong.Name("indexes"))
	log.SetFlags(log.Ltime)
	parser.FatalIfErrorf(opts.run())
}

func (o options) run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := os.MkdirTemp("", "tidal-indexes-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Print("| Work | tidal-pg | Peer | Ratio | Target |\n|---|---|---|---|---|\n")
	if o.Only != "vector" {
		if err := o.compareText(ctx, dir); err != nil {
			return err
		}
	}
	if o.Only != "text" {
		return o.compareVectors(ctx, dir)
	}
	return nil
}
