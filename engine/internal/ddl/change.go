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
	AlterTable    Action = "alter_table" // gives it the name and the options of the Definition
	AlterColumn   Action = "alter_column"
	DropColumn    Action = "drop_column"
	AlterSignal   Action = "alter_signal"
	// Revise refuses the changes that come with it unless their table is at the Revision, and moves it to the next.
	Revise Action = "revise"
	// Reserve takes an id for a change that is still to come.
	Reserve Action = "reserve"
)

// Drops reports whether it takes away a part of the schema, other than a role.
func (a Action) Drops() bool {
	return a == DropTable || a == DropColumn || a == DropSignal || a == DropProfile || a == DropView
}

// OfColumns reports whether it changes a table's columns.
func (a Action) OfColumns() bool { return a == AddColumn || a == AlterColumn || a == DropColumn }

// TakesID reports whether it may make something that has an id, other than a role.
func (a Action) TakesID() bool { return a == CreateTable || a == CreateSignal || a == CreateView }

// Change is one change of the catalog. Those of a record take effect together or not at all.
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
	// TableID stands for the name of the table, unless it is zero.
	TableID  uint32 `json:"table_id,omitempty"`
	Revision uint64 `json:"revision,omitempty"`
	// ID has been reserved for what the change makes, unless it is zero.
	ID uint32 `json:"id,omitempty"`
	// Zone is the one in which a column's values are converted.
	Zone *Zone `json:"zone,omitempty"`
	// Name is that of the view or role, or of the column, signal or profile to alter or drop.
	Name string `json:"name,omitempty"`
	// Force is OR REPLACE, or CASCADE.
	Force bool `json:"force,omitempty"`
}

// Step is a change with its table before and after. A table that is made has no Old, and one that is dropped no Def.
// Views and roles have neither.
type Step struct {
	*Change
	Old, Def *schema.Table
}

// Plan returns the catalog after all the changes, and the steps that lead there.
func Plan(catalog *schema.Catalog, changes []*Change) (*schema.Catalog, []Step, error) {
	steps := make([]Step, len(changes))
	for i, change := range changes {
		after := *catalog
		steps[i].Change = change
		if err := steps[i].applyTo(&after); err != nil {
			return nil, nil, err
		}
		catalog = &after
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

// applyTo changes a shallow copy of the catalog, and fills in the step's tables.
func (s *Step) applyTo(catalog *schema.Catalog) error {
	switch s.Action {
	case Reserve:
		s.newID(catalog)
		return nil
	case CreateView, DropView:
		return s.changeViews(catalog)
	case CreateRole, AlterRole, DropRole:
		return s.changeRoles(catalog)
	case CreateTable:
		return s.createTable(catalog)
	case DropTable:
		return s.dropTable(catalog)
	case Revise:
		return s.alterTable(catalog, s.revise)
	case AlterTable:
		return s.alterTable(catalog, func(def *schema.Table) error { return s.setOptions(def, catalog) })
	case AddColumn:
		return s.alterTable(catalog, s.addColumn)
	case AlterColumn:
		return s.alterTable(catalog, s.alterColumn)
	case DropColumn:
		return s.alterTable(catalog, s.dropColumn)
	case CreateSignal:
		return s.alterTable(catalog, func(def *schema.Table) error { return s.createSignal(def, catalog) })
	case AlterSignal:
		return s.alterTable(catalog, s.alterSignal)
	case DropSignal:
		return s.alterTable(catalog, s.dropSignal)
	case CreateProfile:
		return s.alterTable(catalog, s.createProfile)
	case DropProfile:
		return s.alterTable(catalog, s.dropProfile)
	}
	return schema.ErrMalformed
}

func (c *Change) newID(catalog *schema.Catalog) uint32 {
	if c.ID != 0 {
		return c.ID
	}
	catalog.LastID++
	return catalog.LastID
}

// Commit is what a commit of writes does to the schema.
type Commit struct {
	// Before and After are made before the writes and after them. Only a table that the commit makes has its columns
	// changed before.
	Before []*Change `json:"before,omitempty"`
	After  []*Change `json:"after,omitempty"`
}
