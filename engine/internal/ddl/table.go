package ddl

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (c *Change) createTable(catalog *schema.Catalog) (*schema.Table, error) {
	if _, err := catalog.Table(c.Table); err == nil || catalog.View(c.Table) != nil {
		return nil, schema.Errorf(schema.DuplicateTable, `relation "%s" already exists`, c.Table)
	}
	def := *c.Definition
	catalog.LastID++
	def.ID = catalog.LastID
	catalog.Tables = append(slices.Clip(catalog.Tables), &def)
	return &def, nil
}

func (c *Change) dropTable(catalog *schema.Catalog) (*schema.Table, error) {
	old, err := catalog.Table(c.Table)
	if err != nil {
		return nil, err
	}
	catalog.Tables = slices.DeleteFunc(slices.Clone(catalog.Tables), func(t *schema.Table) bool { return t == old })
	return old, c.dropDependentViews(catalog, old, nil)
}

// alterTable puts in the table's place a copy of it that alter has changed.
func (c *Change) alterTable(catalog *schema.Catalog, alter func(*schema.Table) error) (*schema.Table, error) {
	old, err := catalog.Table(c.Table)
	if err != nil {
		return nil, err
	}
	def := *old
	def.Columns, def.Signals, def.Profiles = slices.Clone(old.Columns), slices.Clone(old.Signals), slices.Clone(old.Profiles)
	catalog.Tables = slices.Clone(catalog.Tables)
	catalog.Tables[slices.Index(catalog.Tables, old)] = &def
	if err := alter(&def); err != nil {
		return nil, err
	}
	return &def, c.dropDependentViews(catalog, old, &def)
}

func (c *Change) addColumn(def *schema.Table) error {
	def.Columns = append(def.Columns, *c.Column)
	return def.Validate()
}

func (c *Change) createSignal(def *schema.Table, catalog *schema.Catalog) error {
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

func (c *Change) dropSignal(def *schema.Table) error {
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

func (c *Change) createProfile(def *schema.Table) error {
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

func (c *Change) dropProfile(def *schema.Table) error {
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
