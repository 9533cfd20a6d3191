package ddl

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func checkFree(catalog *schema.Catalog, name string) error {
	if _, err := catalog.Table(name); err == nil || catalog.View(name) != nil {
		return schema.Errorf(schema.DuplicateTable, `relation "%s" already exists`, name)
	}
	return nil
}

func (s *Step) createTable(catalog *schema.Catalog) error {
	if err := checkFree(catalog, s.Table); err != nil {
		return err
	}
	s.Def = new(*s.Definition)
	s.Def.ID = s.newID(catalog)
	catalog.Tables = append(slices.Clip(catalog.Tables), s.Def)
	return nil
}

// table returns the one that the change names.
func (c *Change) table(catalog *schema.Catalog) (*schema.Table, error) {
	if c.TableID == 0 {
		return catalog.Table(c.Table)
	}
	if t := catalog.TableByID(c.TableID); t != nil {
		return t, nil
	}
	return nil, Conflict(c.Table)
}

// Conflict is the error for what was prepared for a table as it no longer is.
func Conflict(table string) error {
	return schema.Errorf(schema.WriteConflict, `table "%s" was altered or dropped by another connection`, table).
		WithHint("Nothing was written. Run the transaction again.")
}

func (s *Step) dropTable(catalog *schema.Catalog) (err error) {
	if s.Old, err = s.table(catalog); err != nil {
		return err
	}
	catalog.Tables = slices.DeleteFunc(slices.Clone(catalog.Tables), func(t *schema.Table) bool { return t == s.Old })
	return s.dropDependentViews(catalog)
}

// alterTable puts in the table's place a copy of it that alter has changed.
func (s *Step) alterTable(catalog *schema.Catalog, alter func(*schema.Table) error) (err error) {
	if s.Old, err = s.table(catalog); err != nil {
		return err
	}
	def := *s.Old
	def.Columns, def.Signals, def.Profiles = slices.Clone(def.Columns), slices.Clone(def.Signals), slices.Clone(def.Profiles)
	s.Def, catalog.Tables = &def, slices.Clone(catalog.Tables)
	catalog.Tables[slices.Index(catalog.Tables, s.Old)] = &def
	if err := alter(&def); err != nil {
		return err
	}
	return s.dropDependentViews(catalog)
}

func (c *Change) revise(def *schema.Table) error {
	if def.Revision != c.Revision {
		return Conflict(def.Name)
	}
	def.Revision++
	return nil
}

func (c *Change) setOptions(def *schema.Table, catalog *schema.Catalog) error {
	if name := c.Definition.Name; name != def.Name {
		if err := checkFree(catalog, name); err != nil {
			return err
		}
		catalog.Views = slices.Clone(catalog.Views)
		for i := range catalog.Views {
			if view := &catalog.Views[i]; view.Table == def.Name {
				view.Table = name
			}
		}
	}
	def.Name, def.Language, def.Retention = c.Definition.Name, c.Definition.Language, c.Definition.Retention
	return def.Validate()
}

func (c *Change) createSignal(def *schema.Table, catalog *schema.Catalog) error {
	if err := checkSignalFree(def, c.Signal.Name); err != nil {
		return err
	}
	if len(def.Signals) >= schema.MaxSignals {
		return schema.Errorf(schema.LimitExceeded, "a table can have at most %d signals", schema.MaxSignals)
	}
	signal := *c.Signal
	signal.ID = c.newID(catalog)
	def.Signals = append(def.Signals, signal)
	return nil
}

func checkSignalFree(def *schema.Table, name string) error {
	if _, err := def.Signal(name); err == nil {
		return schema.Errorf(schema.DuplicateObject, `signal "%s" already exists on "%s"`, name, def.Name)
	}
	return nil
}

func (c *Change) alterSignal(def *schema.Table) error {
	position, err := def.Signal(c.Name)
	if err == nil && c.Signal.Name != c.Name {
		err = checkSignalFree(def, c.Signal.Name)
	}
	if err != nil {
		return err
	}
	signal := *c.Signal
	signal.ID = def.Signals[position].ID
	def.Signals[position] = signal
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
