// Package catalog generates pg_catalog and information_schema from the schema, in the shape that PostgreSQL 15 gives
// them, so that clients discover tables with the queries they always send.
//
// Nothing is stored: a [Catalog] describes one moment as one user sees it, and makes rows when they are read. It never
// shows a password's verifier. Any number of goroutines may use one.
//
// Its exported names serve the server and are not meant for users; they stay only for compatibility.
package catalog

import (
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// Sources is what a catalog is made from. The functions are called only if a query needs them, on any goroutine, and
// each may be nil.
type Sources struct {
	Schema *schema.Catalog
	// Relations returns the tables, their companions, the views and the relations of the schema tidal, with the OIDs
	// that [TableOID], [CompanionOID], [ViewOID] and [TidalOID] give them.
	Relations func() []*dialect.Relation
	// Items returns the number of a table's rows.
	Items    func(*schema.Table) int
	Settings func() []Setting
	// Activity returns the rows of SHOW ACTIVITY.
	Activity func() [][]schema.Value
	// Locks returns the advisory locks: the classid, objid, objsubid, pid, mode and granted of each.
	Locks func() [][]schema.Value
	User  string
	// Access is what User may do.
	Access schema.Access
	// Path has the schemas in which a name is looked for, after pg_catalog and before public.
	Path []string
	// Database is the name by which the client asked for the one database.
	Database string
}

// Setting is one of a connection's settings.
type Setting struct {
	Name  string
	Value string
	// Default is the value that RESET restores.
	Default     string
	Description string
	ReadOnly    bool
}

// Catalog describes the schema at one moment.
type Catalog struct {
	sources   Sources
	relations func() []*relation
	roles     func() []role
	objects   func() *directory
}

// New returns the catalog of s. It does no work until it is asked something.
func New(s Sources) *Catalog {
	c := &Catalog{sources: s}
	c.relations = sync.OnceValue(c.listRelations)
	c.roles = sync.OnceValue(c.listRoles)
	c.objects = sync.OnceValue(c.listObjects)
	return c
}

// Relation returns a relation of pg_catalog or information_schema. The caller must not change it, and must ask
// [Check] before reading it.
func (c *Catalog) Relation(schemaName, name string) (*dialect.Relation, bool) {
	if t := systemTables().byName[qualifiedName{schemaName, name}]; t != nil {
		return t.relation, true
	}
	return nil, false
}

// Check refuses the relations in which PostgreSQL keeps passwords. They have no rows here in any case.
func Check(r *dialect.Relation) error {
	if t := systemTables().byOID[r.OID]; t != nil && t.secret {
		return schema.Errorf(schema.Denied, "permission denied for table %s", r.Name).
			WithHint("No role may read passwords. pg_roles lists the roles.")
	}
	return nil
}

// Rows returns the rows of a relation that [Catalog.Relation] returned.
func (c *Catalog) Rows(r *dialect.Relation) [][]schema.Value {
	t := systemTables().byOID[r.OID]
	if t == nil || t.rows == nil {
		return nil
	}
	var rows [][]schema.Value
	t.rows(c, func(values ...schema.Value) { rows = append(rows, t.row(values)) })
	return rows
}
