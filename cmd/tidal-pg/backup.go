package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/backup"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/client"
)

// standardStream is the file name that stands for standard input or output.
const standardStream = "-"

type clientFlags struct {
	URL string `placeholder:"URL" help:"The server, as postgres://user@host:port. Without it, libpq's PG* variables, then tidal@127.0.0.1:5433."`
}

type backupCommand struct {
	File   string      `arg:"" help:"The file to write, or - for standard output."`
	Client clientFlags `embed:""`
}

func (backupCommand) Help() string {
	return `The copy holds every write acknowledged before it began, and the server goes on taking writes. It needs an admin.

Examples:

  tidal-pg backup monday.tidal
  tidal-pg backup --url postgres://tidal@db.example.com:5433 - | gzip > monday.tidal.gz`
}

func (c *backupCommand) Run(ctx context.Context) error {
	if info, err := os.Stdout.Stat(); c.File == standardStream && err == nil && info.Mode()&os.ModeCharDevice != 0 {
		return errors.New("standard output is a terminal or a device: pipe the backup somewhere, or name a file")
	}
	conn, err := client.Connect(ctx, c.Client.URL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	var size int64
	if c.File == standardStream {
		size, err = backup.Stream(ctx, conn.PgConn(), os.Stdout)
	} else {
		size, err = backup.Save(ctx, conn.PgConn(), c.File)
	}
	if err != nil {
		return fmt.Errorf("no backup was made: %w", err)
	}
	_, err = fmt.Fprintf(os.Stderr, "wrote and verified a backup of %d bytes\n", size)
	return err
}
