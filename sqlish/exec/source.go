package exec

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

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
	conn      *Conn
	system    *catalog.Catalog
	snapshots map[*schema.Table]*engine.Snapshot
	whole     map[*dialect.Relation]analytic.Source
}

func (r *reading) open(ctx context.Context, scan dialect.Scan) (analytic.Source, error) {
	if opened, ok := r.whole[scan.Relation]; ok {
		return opened, nil
	}
	opened, err := sourceOf(scan.Relation).open(ctx, r, scan)
	if scan.Lookup == nil {
		if r.whole == nil {
			r.whole = make(map[*dialect.Relation]analytic.Source)
		}
		r.whole[scan.Relation] = opened
	}
	return opened, err
}

func (r *reading) snapshot(t *schema.Table) (s *engine.Snapshot, err error) {
	if r.snapshots == nil {
		r.snapshots = make(map[*schema.Table]*engine.Snapshot)
	}
	if r.snapshots[t] == nil {
		r.snapshots[t], err = r.conn.db.Snapshot(t)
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

// shownSource has the rows of a SHOW.
type shownSource struct{ show *plan }

func (shownSource) reads() *schema.Table { return nil }

func (s shownSource) open(ctx context.Context, r *reading, _ dialect.Scan) (analytic.Source, error) {
	c := r.conn
	err := s.show.run(ctx, c)
	shown := analytic.Source{Rows: c.result.Rows, Values: c.values}
	c.values, c.result.Values, c.result.Rows = nil, nil, 0
	return shown, err
}

// rankedSource is a RETRIEVE or SEARCH, in brackets or saved as a view.
type rankedSource struct {
	ranking *ranking
	view    string
}

func (s rankedSource) reads() *schema.Table { return s.ranking.table }

func (s rankedSource) open(ctx context.Context, r *reading, scan dialect.Scan) (analytic.Source, error) {
	err := s.ranking.fetch(ctx, r.conn, rank.Request{})
	if err != nil && s.view != "" {
		err = within(err, `view "%s"`, s.view)
	}
	if err != nil {
		return analytic.Source{}, err
	}
	ranked := analytic.Source{Rows: r.conn.ranked.Rows}
	for row := range slices.Chunk(r.conn.ranked.Values, len(s.ranking.plan.Columns())) {
		ranked.Values = append(ranked.Values, row[:len(scan.Relation.Columns)]...)
	}
	return ranked, nil
}
