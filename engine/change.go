package engine

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// schemaAction is stored in the log: never change one.
type schemaAction string

const (
	createTable   schemaAction = "create_table"
	dropTable     schemaAction = "drop_table"
	addColumn     schemaAction = "add_column"
	createSignal  schemaAction = "create_signal"
	dropSignal    schemaAction = "drop_signal"
	createProfile schemaAction = "create_profile"
	dropProfile   schemaAction = "drop_profile"
	createView    schemaAction = "create_view"
	dropView      schemaAction = "drop_view"
	createRole    schemaAction = "create_role"
	alterRole     schemaAction = "alter_role"
	dropRole      schemaAction = "drop_role"
)

// schemaChange is one change of the catalog. A schema record lists those of one statement, which take effect together
// or not at all. They have the same action, and if that alters a table, the same table.
type schemaChange struct {
	Action     schemaAction       `json:"action"`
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

// schemaStep is a change with the table as that change left it, or as it was dropped. Views and roles have no table.
type schemaStep struct {
	*schemaChange
	def *schema.Table
}

// planChanges returns the catalog after all the changes, and the steps that lead there.
func planChanges(catalog *schema.Catalog, changes []*schemaChange) (*schema.Catalog, []schemaStep, error) {
	steps := make([]schemaStep, len(changes))
	for i, change := range changes {
		after, def, err := change.applyTo(catalog)
		if err != nil {
			return nil, nil, err
		}
		catalog, steps[i] = after, schemaStep{schemaChange: change, def: def}
	}
	return catalog, steps, nil
}

// drops returns a change for each name.
func drops(action schemaAction, names []string) []*schemaChange {
	changes := make([]*schemaChange, len(names))
	for i, name := range names {
		changes[i] = &schemaChange{Action: action, Name: name}
	}
	return changes
}

// applyTo returns the catalog after the change, and the table that it made, changed or dropped, if any.
func (c *schemaChange) applyTo(before *schema.Catalog) (*schema.Catalog, *schema.Table, error) {
	after := *before
	switch c.Action {
	case createView, dropView:
		return &after, nil, c.changeViews(&after)
	case createRole, alterRole, dropRole:
		return &after, nil, c.changeRoles(&after)
	default:
	}
	after.Tables = slices.Clone(before.Tables)
	old, err := before.Table(c.Table)
	if c.Action == createTable {
		if err == nil || before.View(c.Table) != nil {
			return nil, nil, schema.Errorf(schema.DuplicateTable, `relation "%s" already exists`, c.Table)
		}
		def := *c.Definition
		after.LastID++
		def.ID = after.LastID
		after.Tables = append(after.Tables, &def)
		return &after, &def, nil
	}
	if err != nil {
		return nil, nil, err
	}
	place := slices.Index(after.Tables, old)
	if c.Action == dropTable {
		after.Tables = slices.Delete(after.Tables, place, place+1)
		return &after, old, c.dropDependentViews(&after, old, nil)
	}
	def := *old
	def.Columns, def.Signals, def.Profiles = slices.Clone(old.Columns), slices.Clone(old.Signals), slices.Clone(old.Profiles)
	after.Tables[place] = &def
	if err := c.alter(&def, &after); err != nil {
		return nil, nil, err
	}
	return &after, &def, c.dropDependentViews(&after, old, &def)
}

func (c *schemaChange) alter(def *schema.Table, catalog *schema.Catalog) error {
	switch c.Action {
	case addColumn:
		def.Columns = append(def.Columns, *c.Column)
		return def.Validate()
	case createSignal:
		return c.createSignal(def, catalog)
	case dropSignal:
		return c.dropSignal(def)
	case createProfile:
		return c.createProfile(def)
	case dropProfile:
		return c.dropProfile(def)
	default:
		return schema.ErrMalformed
	}
}

func (c *schemaChange) createSignal(def *schema.Table, catalog *schema.Catalog) error {
	if _, err := def.Signal(c.Signal.Name); err == nil {
		return schema.Errorf(schema.DuplicateObject, `signal "%s" already exists on "%s"`, c.Signal.Name, def.Name)
	}
	if len(def.Signals) >= schema.MaxSignals {
		return schema.Errorf(schema.LimitExceeded, "a table can have at most %d signals", schema.MaxSignals)
	}
	signal := *c.Signal
	catalog.LastID++
	signal.ID = catalog.LastID
	def.Signals = append(def.Signals, signal)
	return nil
}

func (c *schemaChange) dropSignal(def *schema.Table) error {
	position, err := def.Signal(c.Name)
	if err != nil {
		return err
	}
	depends := func(p schema.Profile) bool { return slices.Contains(p.Signals, c.Name) }
	if i := slices.IndexFunc(def.Profiles, depends); i >= 0 && !c.Force {
		return schema.Errorf(schema.DependentObjects, `cannot drop signal "%s" because profile "%s" depends on it`,
			c.Name, def.Profiles[i].Name).WithHint("Use DROP SIGNAL ... CASCADE to drop such profiles too.")
	}
	def.Profiles = slices.DeleteFunc(def.Profiles, depends)
	def.Signals = slices.Delete(def.Signals, position, position+1)
	return nil
}

func (c *schemaChange) createProfile(def *schema.Table) error {
	for _, name := range c.Profile.Signals {
		if _, err := def.Signal(name); err != nil {
			return err
		}
	}
	switch existing := def.Profile(c.Profile.Name); {
	case existing == nil:
		def.Profiles = append(def.Profiles, *c.Profile)
	case c.Force:
		*existing = *c.Profile
	default:
		return schema.Errorf(schema.DuplicateObject, `profile "%s" already exists on "%s"`, c.Profile.Name, def.Name).
			WithHint("Use CREATE OR REPLACE PROFILE.")
	}
	return nil
}

func (c *schemaChange) dropProfile(def *schema.Table) error {
	names := make([]string, len(def.Profiles))
	for i, p := range def.Profiles {
		names[i] = p.Name
	}
	i := slices.Index(names, c.Name)
	if i < 0 {
		return schema.Errorf(schema.UndefinedObject, `profile "%s" does not exist on "%s"`, c.Name, def.Name).
			Suggest(c.Name, names)
	}
	def.Profiles = slices.Delete(def.Profiles, i, i+1)
	return nil
}
