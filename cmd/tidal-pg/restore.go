package main

import (
	"context"
	"fmt"
	"os"

	"github.com/tidal-pg/tidal-pg/engine"
)

type restoreCommand struct {
	File  string `arg:"" help:"The backup, or - for standard input."`
	Data  folder `env:"TIDAL_DATA" default:"./tidal-data" placeholder:"FOLDER" help:"The data folder to make; it must be missing or empty (default: ${default})."`
	Check bool   `help:"Only verify the backup."`
}

func (restoreCommand) Help() string {
	return `It checks every checksum, and never overwrites a data folder. Start a server on the new folder afterwards.

Examples:

  tidal-pg restore monday.tidal --data ./restored
  gunzip < monday.tidal.gz | tidal-pg restore --check -`
}

func (c *restoreCommand) Run(ctx context.Context) (err error) {
	file := os.Stdin
	if c.File != standardStream {
		if file, err = os.Open(c.File); err != nil {
			return err
		}
		defer file.Close()
	}
	defer context.AfterFunc(ctx, func() { _ = file.Close() })() // the next read then fails, and the folder is cleared
	outcome := "the backup is whole"
	if c.Check {
		err = engine.VerifyBackup(file)
	} else {
		outcome = fmt.Sprintf("verified the backup and restored it into %s", c.Data)
		err = engine.Restore(engine.Options{Dir: string(c.Data)}, file)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	_, err = fmt.Println(outcome)
	return err
}
