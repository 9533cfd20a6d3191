// Command tidal-pg runs a database for ranking content that speaks the PostgreSQL protocol.
//
// This package holds flags and wiring only, one file for each subcommand.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
)

type commands struct {
	Serve   serveCommand   `cmd:"" help:"Run the server."`
	Demo    demoCommand    `cmd:"" help:"Show a feed, a burst of signals and a search on a temporary server."`
	Import  importCommand  `cmd:"" help:"Load a file of items or events into a running server."`
	Backup  backupCommand  `cmd:"" help:"Copy a running server's data to a file."`
	Restore restoreCommand `cmd:"" help:"Make a data folder from a backup."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal starts a clean shutdown; a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	parser := newParser(ctx, &commands{})
	arguments := os.Args[1:]
	if len(arguments) == 0 {
		arguments = []string{"--help"}
	}
	if arguments[0] == "serve" {
		unmapFreedMemory()
	}
	command, err := parser.Parse(arguments)
	parser.FatalIfErrorf(err)
	parser.FatalIfErrorf(command.Run())
}

func newParser(ctx context.Context, into *commands) *kong.Kong {
	return kong.Must(into,
		kong.Name("tidal-pg"),
		kong.Description("A database for ranking content that speaks the PostgreSQL protocol."),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
}
