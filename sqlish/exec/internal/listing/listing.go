// Package listing has the rows of SHOW TABLES and its like, most of which SELECT also reads as the schema tidal. A new
// listing is one entry in its table. It keeps no state, so any number of goroutines may call it.
package listing

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

// Listing is a relation that describes the schema or the server.
type Listing struct {
	Columns []result.Column
	// ReadsData is set if it must come after the connection's own writes.
	ReadsData bool
	Rows      func(context.Context, Request) error
}

// Request is one reading of a listing.
type Request struct {
	DB *engine.DB
	// Catalog is the schema as the connection sees it.
	Catalog  *schema.Catalog
	Identity *rights.Identity
	Activity *activity.Registry
	Now      schema.Time
	// Table is the one table that the statement asked about, or nil.
	Table *sqlish.Relation
	Out   *result.Builder
}

// Of returns the listing that SHOW calls what.
func Of(what sqlish.Listing) Listing { return listings[what] }

var listings = map[sqlish.Listing]Listing{
	sqlish.ListTables: {Rows: ofTables(listTables), Columns: []result.Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "columns", Type: schema.Text},
		{Name: "signals", Type: schema.TextArray},
		{Name: "language", Type: schema.Text},
		{Name: "event_retention", Type: schema.Text},
	}},
	sqlish.ListSignals: {Rows: ofTables(listSignals), Columns: []result.Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "signal_name", Type: schema.Text},
		{Name: "half_lives", Type: schema.TextArray},
		{Name: "value", Type: schema.Float8},
		{Name: "deduplicate", Type: schema.Bool},
		{Name: "once_per_user", Type: schema.Bool},
		{Name: "every", Type: schema.Text},
		{Name: "seen_for", Type: schema.Text},
	}},
	sqlish.ListProfiles: {Rows: ofTables(listProfiles), Columns: []result.Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "profile_name", Type: schema.Text},
		{Name: "built_in", Type: schema.Bool},
		{Name: "definition", Type: schema.Text},
	}},
	sqlish.ListViews:    {Rows: listViews, Columns: viewColumns},
	sqlish.ListRoles:    {Rows: listRoles, Columns: roleColumns},
	sqlish.ListPolicies: {Rows: listPolicies, Columns: policyColumns},
	sqlish.ListSessions: {Rows: listSessions, Columns: SessionColumns, ReadsData: true},
	// It does not count as a read, which would wait for the connection's own writes to reach the disk.
	sqlish.ListLoad:           {Rows: showLoad, Columns: loadColumns},
	sqlish.ListCluster:        {Rows: showCluster, Columns: clusterColumns},
	sqlish.ListActivity:       {Rows: listActivity, Columns: activityColumns},
	sqlish.ListStatements:     {Rows: listStatements, Columns: statementColumns},
	sqlish.ListStandingOrders: {Rows: listStandingOrders, Columns: standingOrderColumns},
	sqlish.ListDigest:         {Rows: showDigest, Columns: digestColumns, ReadsData: true},
}

// tableLister adds the rows about tables. With one, the statement asked about that table alone.
type tableLister func(add func(row ...schema.Value), tables []*schema.Table, one bool)

func ofTables(list tableLister) func(context.Context, Request) error {
	return func(_ context.Context, r Request) error {
		if r.Table == nil {
			list(r.Out.Add, r.Catalog.Tables, false)
			return nil
		}
		t, err := relation.FindTable(r.Catalog, *r.Table)
		if err == nil {
			list(r.Out.Add, []*schema.Table{t}, true)
		}
		return err
	}
}
