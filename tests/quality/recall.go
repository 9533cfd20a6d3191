package quality

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// Server is a running server that can be restarted on the same data.
type Server interface {
	// Addresses returns the connection string, and the host and port of /metrics. A restart may change them.
	Addresses() (url, metrics string)
	Restart(ctx context.Context) error
}

// Filter keeps a share of the rows.
type Filter struct {
	Share float64
	// Far keeps a part of the space away from the query. Otherwise the rows are a random choice.
	Far bool
}

// Filters are those that recall is measured under.
var Filters = []Filter{
	{Share: 1},
	{Share: 0.1}, {Share: 0.01}, {Share: 0.001},
	{Share: 0.1, Far: true}, {Share: 0.01, Far: true}, {Share: 0.001, Far: true},
}

func (f Filter) String() string {
	switch {
	case f.Share == 1:
		return "unfiltered"
	case f.Far:
		return fmt.Sprintf("%g%% far", 100*f.Share)
	}
	return fmt.Sprintf("%g%%", 100*f.Share)
}

// Recall is what searches found at one stage of the table's life, and one level.
type Recall struct {
	Stage string
	Level load.Level
	// ByFilter is recall@10.
	ByFilter map[Filter]float64
	// Unsound counts pages that were not min(LIMIT, matches) distinct rows, all live and matching.
	Unsound int
	// Lost counts live rows that a search for their own vector did not return. It is measured only at the full level.
	Lost int
}

// Miss says how the figures fall short of their targets, or returns nil.
func (r Recall) Miss() error {
	if r.Unsound > 0 || r.Lost > 0 {
		return fmt.Errorf("%s, %s: %d pages are short or hold a wrong row, and %d rows are not found by their own vector",
			r.Stage, r.Level, r.Unsound, r.Lost)
	}
	for _, filter := range Filters {
		if r.Level == load.Full && r.ByFilter[filter] < TargetRecall {
			return fmt.Errorf("%s, %s: recall@10 is %.3f, under %.2f", r.Stage, filter, r.ByFilter[filter], TargetRecall)
		}
	}
	return nil
}

// recallRun is a table of vectors being measured.
type recallRun struct {
	*space
	server Server
	conn   *pgx.Conn
}

// VectorRecall loads base and searches for the queries at each level: as loaded, after half the rows are deleted and
// replaced, and after a restart. Each stage waits until every vector is in the graph.
func VectorRecall(ctx context.Context, server Server, base, queries [][]float32, levels ...load.Level) ([]Recall, error) {
	r := &recallRun{space: newSpace(base, queries), server: server}
	if err := r.connect(ctx); err != nil {
		return nil, err
	}
	defer func() { _ = r.conn.Close(ctx) }() // the restart replaces the connection
	stages := []struct {
		name  string
		enter func(context.Context) error
	}{{"loaded", r.create}, {"half replaced", r.replaceHalf}, {"restarted", r.restart}}

	var recalls []Recall
	for _, stage := range stages {
		if err := stage.enter(ctx); err != nil {
			return nil, fmt.Errorf("%s: %w", stage.name, err)
		}
		_, metrics := server.Addresses()
		if err := rig.AwaitIndexing(ctx, metrics); err != nil {
			return nil, err
		}
		for _, level := range levels {
			recall, err := r.measure(ctx, stage.name, level)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", stage.name, err)
			}
			recalls = append(recalls, recall)
		}
	}
	_, err := r.conn.Exec(ctx, `DROP TABLE points`)
	return recalls, err
}

func (r *recallRun) connect(ctx context.Context) error {
	url, _ := r.server.Addresses()
	conn, err := pgx.Connect(ctx, url)
	if err == nil {
		r.conn = conn
	}
	return err
}

func (r *recallRun) create(ctx context.Context) error {
	const schema = `CREATE TABLE points (id bigint PRIMARY KEY, lot integer, region integer, embedding vector(%d))`
	if _, err := r.conn.Exec(ctx, fmt.Sprintf(schema, len(r.points[0].vector))); err != nil {
		return err
	}
	return r.insert(ctx, r.points)
}

func (r *recallRun) insert(ctx context.Context, points []point) error {
	rows := pgx.CopyFromSlice(len(points), func(i int) ([]any, error) {
		return []any{points[i].key, points[i].lot, points[i].region, points[i].vector}, nil
	})
	_, err := r.conn.CopyFrom(ctx, pgx.Identifier{"points"}, []string{"id", "lot", "region", "embedding"}, rows)
	return err
}

func (r *recallRun) replaceHalf(ctx context.Context) error {
	deleted, added := r.replaceLots()
	if _, err := r.conn.Exec(ctx, `DELETE FROM points WHERE id = ANY($1)`, deleted); err != nil {
		return err
	}
	return r.insert(ctx, added)
}

func (r *recallRun) restart(ctx context.Context) error {
	if err := r.conn.Close(ctx); err != nil {
		return err
	}
	if err := r.server.Restart(ctx); err != nil {
		return err
	}
	return r.connect(ctx)
}

func (r *recallRun) measure(ctx context.Context, stage string, level load.Level) (Recall, error) {
	recall := Recall{Stage: stage, Level: level, ByFilter: map[Filter]float64{}}
	if _, err := r.conn.Exec(ctx, setLevel(level)); err != nil {
		return recall, err
	}
	for _, filter := range Filters {
		allWanted, allFound := 0, 0
		for query, vector := range r.queries {
			where, bounds, matches := r.predicate(filter, query)
			rows, _ := r.conn.Query(ctx, nearest(where), append([]any{vector}, bounds...)...) // the rows hold the error
			page, err := collectKeys(rows, level)
			if err != nil {
				return recall, err
			}
			wanted, found, sound := r.judge(query, matches, page)
			allWanted += wanted
			allFound += found
			if !sound {
				recall.Unsound++
			}
		}
		recall.ByFilter[filter] = float64(allFound) / float64(allWanted)
	}
	var err error
	if level == load.Full {
		recall.Lost, err = r.countLost(ctx)
	}
	return recall, err
}

// predicate returns the filter for one query, as a clause with its parameters and as a function.
func (r *recallRun) predicate(filter Filter, query int) (where string, bounds []any, matches func(*point) bool) {
	width := max(1, int(filter.Share*float64(len(r.points))))
	switch {
	case filter.Share == 1:
		return "", nil, func(*point) bool { return true }
	case filter.Far:
		first := r.farthestRegions(query, width)
		return `WHERE region >= $2 AND region < $3`, []any{first, first + width},
			func(p *point) bool { return p.region >= first && p.region < first+width }
	}
	first := query * width % (len(r.points) - width + 1)
	return `WHERE lot >= $2 AND lot < $3`, []any{first, first + width},
		func(p *point) bool { return p.lot >= first && p.lot < first+width }
}

func (r *recallRun) countLost(ctx context.Context) (lost int, err error) {
	for points := range slices.Chunk(r.points, pipelineStatements) {
		batch := &pgx.Batch{}
		for _, p := range points {
			batch.Queue(nearest(""), p.vector).Query(func(rows pgx.Rows) error {
				page, err := collectKeys(rows, load.Full)
				if !slices.Contains(page, p.key) {
					lost++
				}
				return err
			})
		}
		if err := r.conn.SendBatch(ctx, batch).Close(); err != nil {
			return 0, err
		}
	}
	return lost, nil
}

func nearest(where string) string {
	return fmt.Sprintf(`SEARCH points VECTOR $1 %s LIMIT %d RETURNING id`, where, depth)
}
