package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/loader"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/values"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var (
	decimalMarks = map[string]values.Mark{"point": values.Point, "comma": values.Comma}
	quotings     = map[string]records.Quoting{"yes": records.Quoted, "no": records.Unquoted}
	dateOrders   = map[string]values.Order{"dmy": values.DayFirst, "mdy": values.MonthFirst, "ymd": values.YearFirst, "serial": values.Serial}
)

type importCommand struct {
	File   string `arg:"" optional:"" help:"CSV, TSV, JSON Lines or a JSON array, gzipped or not. Standard input if it is - or left out."`
	Table  string `required:"" placeholder:"NAME" help:"The table of items. A missing one is created from the data."`
	Events bool   `help:"The rows are events for the table's items."`
	Signal string `placeholder:"NAME" help:"The signal of every event, when no column gives it."`

	Key   string            `placeholder:"COLUMN" help:"The column that identifies the item."`
	Map   map[string]string `mapsep:"none" placeholder:"FROM=TO" help:"Rename a column, or leave it out with FROM=. Repeatable."`
	Split map[string]string `mapsep:"none" placeholder:"COLUMN=SEPARATOR" help:"Read a column as a list. Repeatable."`
	Type  map[string]string `mapsep:"none" placeholder:"COLUMN=TYPE" help:"Choose the type of a new table's column. Repeatable."`

	Delimiter  string   `placeholder:"TEXT" help:"What separates the fields: one character or several, or tab."`
	Quotes     string   `enum:"auto,yes,no" default:"auto" help:"Whether double quotes enclose fields (yes) or are plain text (no)."`
	Columns    []string `placeholder:"NAME" help:"The columns of a file that has no header."`
	HeaderLine int      `placeholder:"N" help:"The line of the header; what is above it is left out."`
	Encoding   string   `placeholder:"NAME" help:"The encoding of a file without a byte-order mark, such as windows-1251."`
	Decimal    string   `enum:"auto,point,comma" default:"auto" help:"The decimal mark: point or comma."`
	DateOrder  string   `enum:"auto,dmy,mdy,ymd,serial" default:"auto" help:"How to read 01/02/03: dmy, mdy or ymd; or serial for a spreadsheet's day numbers."`
	Timezone   string   `default:"UTC" help:"The zone of times that have no offset, such as Europe/Paris."`

	SkipBadRows string      `placeholder:"FILE" help:"Add the rows that cannot be stored to this file, and go on."`
	DryRun      bool        `help:"Print the statements and check the rows, but change nothing."`
	Force       bool        `help:"Import every event, even those that an earlier import stored."`
	Client      clientFlags `embed:""`
}

func (importCommand) Help() string {
	return `Items are upserted. Events count once: an import that was interrupted, or whose log has grown, goes on where it stopped.

Examples:

  tidal-pg import --table movies --split 'genres=|' movies.csv
  tidal-pg import --table movies --events --signal rating --map rating=weight ratings.csv
  tidal-pg import --table posts --dry-run --date-order dmy --timezone Europe/Berlin posts.csv
  cat clicks.jsonl.gz | tidal-pg import --table posts --events --skip-bad-rows bad.jsonl`
}

func (c *importCommand) Run(ctx context.Context) error {
	if c.Signal != "" && !c.Events {
		return errors.New("--signal is for events: add --events")
	}
	if c.File == "" {
		if term.IsTerminal(int(os.Stdin.Fd())) {
			return errors.New("name the file to import, or pipe it in")
		}
		c.File = standardStream
	}
	zone := schema.LoadZone(cmp.Or(c.Timezone, "UTC"))
	if zone == nil {
		return fmt.Errorf("--timezone takes a name such as Europe/Paris: unknown time zone %s", c.Timezone)
	}
	options := loader.Options{
		URL:    c.Client.URL,
		File:   c.File,
		Format: records.Options{Delimiter: c.Delimiter, Quoting: quotings[c.Quotes], Encoding: c.Encoding, Columns: c.Columns, HeaderLine: c.HeaderLine},
		Layout: layout.Options{
			Table: c.Table, Events: c.Events, Key: c.Key, Signal: c.Signal, Map: c.Map, Split: c.Split, Types: c.Type,
			Mark: decimalMarks[c.Decimal], Order: dateOrders[c.DateOrder], Zone: zone, SkipsBadRows: c.SkipBadRows != "",
		},
		BadRows:  c.SkipBadRows,
		DryRun:   c.DryRun,
		Force:    c.Force,
		Output:   os.Stdout,
		Terminal: os.Stderr,
	}
	options.Format.IsKey = options.Layout.IsKey
	return loader.Run(ctx, options)
}
