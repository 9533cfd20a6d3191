package selection

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/listing"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// valueBytes is the size of a [schema.Value].
const valueBytes = 32

// source is where a relation of a SELECT gets its rows.
type source interface {
	// reads returns the table whose data they are, or nil.
	reads() *schema.Table
	open(ctx context.Context, r *reading, scan dialect.Scan) (analytic.Source, error)
}

func sourceOf(r *dialect.Relation) source {
	if s, ok := r.Source.(source); ok {
		return s
	}
	return systemSource{}
}

// reading is what one execution of a SELECT has read. Every mention of a table, or of its companions, sees one moment.
type reading struct {
	reader    *Reader
	args      []schema.Value
	system    *catalog.Catalog
	snapshots map[*schema.Table]*engine.Snapshot
	whole     map[*dialect.Relation]analytic.Source
}

func (r *reading) open(ctx context.Context, scan dialect.Scan) (analytic.Source, error) {
	if opened, ok := r.whole[scan.Relation]; ok {
		return opened, nil
	}
	if err := cmp.Or(ctx.Err(), r.reader.Env.Account.Take(lookupBytes(scan.Lookup, r.args))); err != nil {
		return analytic.Source{}, err
	}
	opened, err := sourceOf(scan.Relation).open(ctx, r, scan)
	if scan.Lookup == nil && scan.Bound == nil {
		if r.whole == nil {
			r.whole = make(map[*dialect.Relation]analytic.Source)
		}
		r.whole[scan.Relation] = opened
	}
	return opened, err
}

// lookupBytes is about what it takes to list a lookup's keys.
func lookupBytes(lookup *dialect.Lookup, args []schema.Value) (bytes int) {
	if lookup == nil {
		return 0
	}
	for _, operand := range lookup.Values {
		bytes += valueBytes
		if v := valueOf(operand, args); v.Type().IsArray() {
			for range v.Elements() {
				bytes += 2 * valueBytes
			}
		}
	}
	return bytes
}

func (r *reading) close() {
	for _, s := range r.snapshots {
		if s != nil {
			s.Close()
		}
	}
}

func (r *reading) snapshot(t *schema.Table) (s *engine.Snapshot, err error) {
	if r.snapshots == nil {
		r.snapshots = make(map[*schema.Table]*engine.Snapshot)
	}
	if r.snapshots[t] == nil {
		r.snapshots[t], err = r.reader.Tx.Snapshot(t)
	}
	return r.snapshots[t], err
}

// systemSource is a relation of pg_catalog or information_schema.
type systemSource struct{}

func (systemSource) reads() *schema.Table { return nil }

func (systemSource) open(_ context.Context, r *reading, scan dialect.Scan) (analytic.Source, error) {
	rows := r.system.Rows(scan.Relation)
	return analytic.Source{Rows: len(rows), Values: slices.Concat(rows...)}, nil
}

// listedSource has the rows of a SHOW.
type listedSource struct{ list listing.Listing }

func (listedSource) reads() *schema.Table { return nil }

func (s listedSource) open(ctx context.Context, r *reading, _ dialect.Scan) (analytic.Source, error) {
	var out result.Builder
	err := s.list.Rows(ctx, listing.Request{
		DB: r.reader.DB, Catalog: r.reader.Tx.Catalog(), Identity: r.reader.Identity, Activity: r.reader.Activity, Now: r.reader.Env.Now, Out: &out,
	})
	return analytic.Source{Rows: out.Rows, Values: out.Values}, err
}

// storedSource is a table or one of its companions.
type storedSource struct{ relation *relation.Relation }

func (s storedSource) reads() *schema.Table { return s.relation.Table }

func (s storedSource) open(ctx context.Context, r *reading, scan dialect.Scan) (analytic.Source, error) {
	snapshot, err := r.snapshot(s.relation.Table)
	if err != nil {
		return analytic.Source{}, err
	}
	return s.relation.Source(ctx, snapshot, scan, r.args, r.reader.Env.Now)
}

// rankedSource is a RETRIEVE or SEARCH, in brackets or saved as a view.
type rankedSource struct {
	ranking *ranking.Statement
	view    string
}

func (s rankedSource) reads() *schema.Table { return s.ranking.Table }

func (s rankedSource) open(ctx context.Context, r *reading, scan dialect.Scan) (analytic.Source, error) {
	err := r.reader.Ranker.Run(ctx, s.ranking, rank.Request{})
	if err != nil && s.view != "" {
		err = fault.Within(err, `view "%s"`, s.view)
	}
	if err != nil {
		return analytic.Source{}, err
	}
	ranked := analytic.Source{Rows: r.reader.Ranker.Result.Rows}
	for row := range r.reader.Ranker.Rows(s.ranking) {
		if err := r.reader.Env.Account.Take(2 * valueBytes * len(row)); err != nil {
			return analytic.Source{}, err
		}
		ranked.Values = append(ranked.Values, row[:len(scan.Relation.Columns)]...)
	}
	return ranked, nil
}
