// Package selection binds a SELECT and opens what it reads: tables and their companions, rankings, views, listings
// and the system catalog. The package analytic then computes it, unless it only looks keys up.
// Within one execution every mention of a table sees
// one snapshot, with the transaction's own writes. A [Query] belongs to one goroutine at a time.
package selection

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/advisory"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/listing"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/write"
)

// Query is a bound SELECT. The Source of each relation that it reads is a [source].
type Query struct {
	query   *dialect.Query
	catalog *schema.Catalog
	// constants are the values of the last parameters, which a template has in place of the statement's literals.
	constants []schema.Value
	// Constant is set if it names no relation.
	Constant bool
}

// Bind binds a SELECT to one version of the schema, and gives types to the parameters that had none.
func Bind(ctx context.Context, db *engine.DB, tree *sqlish.Select, current *schema.Catalog, params *expr.Params) (*Query, error) {
	text := []byte(tree.Text)
	relations := make(map[[2]string]*dialect.Relation)
	for i, subquery := range tree.Rankings {
		// The translator sees a relation in place of each ranking, in as many bytes, so that positions hold.
		name := fmt.Sprintf("\x01%d", i)
		r, err := ranking.Bind(subquery.Rank, current, params)
		if err != nil {
			return nil, err
		}
		relations[[2]string{"", name}] = rankingRelation(r, subquery.IsValue)
		span := subquery.Rank.Span
		standIn := `TABLE"` + name + `"`
		copy(text[span.Offset-tree.Offset:], standIn+strings.Repeat(" ", len(span.Text)-len(standIn)))
	}
	find := func(schemaName, name string) (r *dialect.Relation, err error) {
		if schemaName == "" && tree.Path != nil {
			schemaName = tree.Path.SchemaOf(name)
		}
		key := [2]string{schemaName, name}
		if relations[key] == nil {
			relations[key], err = readableRelation(current, params.Meter, schemaName, name)
		}
		return relations[key], err
	}
	query, err := dialect.TranslateWithin(ctx, string(text), dialect.Env{Relation: find, Params: params.Types, Part: tree.Part}, db.NewAccount)
	if e, ok := errors.AsType[*schema.Error](err); ok && e.Position > 0 {
		moved := *e
		moved.Position += tree.Offset
		return nil, &moved
	}
	if err != nil {
		return nil, err
	}
	copy(params.Types, query.Params)
	return &Query{query: query, catalog: current, Constant: len(relations) == 0}, nil
}

func (q *Query) arguments(env *expr.Env) []schema.Value {
	if len(q.constants) == 0 {
		return env.Args
	}
	return slices.Concat(env.Args[:len(q.query.Params)-len(q.constants)], q.constants) // subqueries' values may follow the arguments
}

// Columns describes the rows that the query returns.
func (q *Query) Columns() []result.Column { return q.query.Columns[:q.width()] }

// Tables returns those whose data the query reads.
func (q *Query) Tables() (tables []*schema.Table) {
	for _, scan := range q.query.Scans {
		if t := sourceOf(scan.Relation).reads(); t != nil && !slices.Contains(tables, t) {
			tables = append(tables, t)
		}
	}
	return tables
}

// Scored returns the tables that the query ranks, and the others whose stats it reads.
func (q *Query) Scored() (ranked, counted []*schema.Table) {
	for _, scan := range q.query.Scans {
		if s, ok := scan.Relation.Source.(rankedSource); ok && !slices.Contains(ranked, s.reads()) {
			ranked = append(ranked, s.reads())
		}
	}
	for _, scan := range q.query.Scans {
		s, ok := scan.Relation.Source.(storedSource)
		if ok && s.relation.Kind == relation.Stats && !slices.Contains(ranked, s.reads()) && !slices.Contains(counted, s.reads()) {
			counted = append(counted, s.reads())
		}
	}
	return ranked, counted
}

// watchesServer reports whether the query reads what the server is doing, and no table.
func (q *Query) watchesServer() bool {
	watches := false
	for _, scan := range q.query.Scans {
		r := scan.Relation
		if sourceOf(r).reads() != nil {
			return false
		}
		watches = watches || r.Name == "pg_stat_activity" || r.Name == "pg_locks" || r.Name == "statements" || r.Name == "load"
	}
	return watches
}

// Reader is the connection for which a query is opened.
type Reader struct {
	DB       *engine.DB
	Tx       *engine.Tx
	Identity *rights.Identity
	Settings *setting.Values
	Ranker   *ranking.Ranker
	Activity *activity.Registry
	Locks    *advisory.Holder
	Writer   *write.Writer
	// Env has the arguments of the running statement.
	Env *expr.Env
	// Database and ProcessID are the names by which the client knows the database and its connection.
	Database  string
	ProcessID int32
}

// Open fixes what one execution reads: it takes the snapshots and runs the rankings. Whether or not it fails, done
// must follow.
func (q *Query) Open(ctx context.Context, r *Reader) (statement *analytic.Statement, done func(), err error) {
	path := relation.Schemas(r.visible(q.catalog), r.Settings.Path)
	read := &reading{reader: r, args: q.arguments(r.Env), system: r.systemCatalog(r.visible(q.catalog), path)}
	statement = &analytic.Statement{
		Query: q.query, Args: read.args, ProcessID: r.ProcessID, Urgent: q.watchesServer() && r.Identity.IsAdmin(),
		Account: r.Env.Account, NewAccount: r.DB.NewAccount,
		Context: dialect.Context{
			Zone: r.Env.Zone, Now: r.Env.Now, User: r.Settings.User(), Database: r.Database, Catalog: read.system, Path: path,
			HoldsLocks: r.Locks.HoldsAny(),
			Setting:    func(name string) (string, bool) { return r.Settings.Show(strings.ToLower(name)) },
		},
	}
	for _, scan := range q.query.Scans {
		source, err := read.open(ctx, scan)
		if err != nil {
			return nil, read.close, err
		}
		statement.Sources = append(statement.Sources, source)
	}
	return statement, read.close, nil
}

func (r *Reader) activityRows() (rows [][]schema.Value) {
	for _, s := range r.Activity.Visible(r.Identity) {
		rows = append(rows, listing.ActivityRow(s))
	}
	return rows
}

// visible hides the schema from a role that may not read. Functions such as pg_get_viewdef would describe it in a constant SELECT.
func (r *Reader) visible(current *schema.Catalog) *schema.Catalog {
	if r.Identity.Access() == schema.NoAccess {
		return &schema.Catalog{}
	}
	return current
}

func (r *Reader) systemCatalog(current *schema.Catalog, path []string) *catalog.Catalog {
	return catalog.New(catalog.Sources{
		Schema:    current,
		Relations: func() []*dialect.Relation { return allRelations(current, r.Env.Meter) },
		Items:     r.DB.Len,
		Settings:  r.Settings.Describe,
		Activity:  r.activityRows,
		Locks:     r.lockRows,
		User:      r.Settings.User(),
		Access:    r.Identity.Access(),
		Path:      path,
		Database:  r.Database,
	})
}
