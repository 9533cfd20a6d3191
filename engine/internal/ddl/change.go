// Package ddl works out what a schema statement makes of the catalog: a catalog goes in and a new one comes out. It
// touches no table's data and keeps no state, so any goroutine may call it.
package ddl

import "github.com/tidal-pg/tidal-pg/engine/schema"

// Action is stored in the log: never change one.
type Action string

// The actions.
const (
	CreateTable   Action = "create_table"
	DropTable     Action = "drop_table"
	AddColumn     Action = "add_column"
	CreateSignal  Action = "create_signal"
	DropSignal    Action = "drop_signal"
	CreateProfile Action = "create_profile"
	DropProfile   Action = "drop_profile"
	CreateView    Action = "create_view"
	DropView      Action = "drop_view"
	CreateRole    Action = "create_role"
	AlterRole     Action = "alter_role"
	DropRole      Action = "drop_role"
)

// Change is one change of the catalog. A schema record lists those of one statement, which take effect together
// or not at all. They have the same action, and if that alters a table, the same table.
type Change struct {
	Action     Action             `json:"action"`
	Table      string             `json:"table,omitempty"`
	Definition *schema.Table      `json:"definition,omitempty"`
	Column     *schema.Column     `json:"column,omitempty"`
	Signal     *schema.Signal     `json:"signal,omitempty"`
	Profile    *schema.Profile    `json:"profile,omitempty"`
	View       *schema.SavedView  `json:"view,omitempty"`
	Role       *schema.Role       `json:"role,omitempty"`
	RoleChange *schema.RoleChange `json:"role_change,omitempty"`
	// Secret becomes the catalog's LoginSecret, unless it has one.
	Secret []byte `json:"secret,omitempty"`
	// Name is that of the view or role, or of the signal or profile to drop.
	Name string `json:"name,omitempty"`
	// Force is OR REPLACE, or CASCADE.
	Force bool `json:"force,omitempty"`
}

// Step is a change with the table as that change left it, or as it was dropped. Views and roles have no table.
type Step struct {
	*Change
	Def *schema.Table
}

// Plan returns the catalog after all the changes, and the steps that lead there.
func Plan(catalog *schema.Catalog, changes []*Change) (*schema.Catalog, []Step, error) {
	steps := make([]Step, len(changes))
	for i, change := range changes {
		after := *catalog
		def, err := change.applyTo(&after)
		if err != nil {
			return nil, nil, err
		}
		catalog, steps[i] = &after, Step{Change: change, Def: def}
	}
	return catalog, steps, nil
}

// Drops returns a change for each name.
func Drops(action Action, names []string) []*Change {
	changes := make([]*Change, len(names))
	for i, name := range names {
		changes[i] = &Change{Action: action, Name: name}
	}
	return changes
}

// applyTo changes a shallow copy of the catalog. It returns the table that it made, changed or dropped, if any.
func (c *Change) applyTo(catalog *schema.Catalog) (*schema.Table, error) {
	switch c.Action {
	case CreateView, DropView:
		return nil, c.changeViews(catalog)
	case CreateRole, AlterRole, DropRole:
		return nil, c.changeRoles(catalog)
	case CreateTable:
		return c.createTable(catalog)
	case DropTable:
		return c.dropTable(catalog)
	case AddColumn:
		return c.alterTable(catalog, c.addColumn)
	case CreateSignal:
		return c.alterTable(catalog, func(def *schema.Table) error { return c.createSignal(def, catalog) })
	case DropSignal:
		return c.alterTable(catalog, c.dropSignal)
	case CreateProfile:
		return c.alterTable(catalog, c.createProfile)
	case DropProfile:
		return c.alterTable(catalog, c.dropProfile)
	}
	return nil, schema.ErrMalformed
}
