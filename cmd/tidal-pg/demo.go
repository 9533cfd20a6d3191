package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/demo"
	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wire"
)

type demoCommand struct {
	Keep bool `help:"Stay up afterwards until interrupted, and print the psql command that connects."`
}

func (*demoCommand) Help() string {
	return `It needs no files and no running server, picks a free port, and leaves nothing behind.

Examples:

  tidal-pg demo
  tidal-pg demo --keep`
}

func (c *demoCommand) Run(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "tidal-pg-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	logger := newLogger(slog.LevelWarn, textFormat)
	node, err := startNode(ctx, nodeOptions{
		address:  netip.MustParseAddrPort("127.0.0.1:0"),
		listen:   listen,
		storage:  engine.Options{Dir: dir, Logger: logger},
		protocol: wire.Options{Logger: logger},
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, node.stop()) }()

	url := fmt.Sprintf("postgres://tidal@%s/tidal", node.address)
	if err := demo.Run(ctx, url, os.Stdout); err != nil {
		return err
	}
	if !c.Keep {
		fmt.Println("To query this catalogue yourself, run: tidal-pg demo --keep")
		return nil
	}
	fmt.Printf("The server stays up until you press Ctrl-C, and its data is then removed. Connect with:\n\n  psql %s\n", url)
	return node.wait(ctx)
}
