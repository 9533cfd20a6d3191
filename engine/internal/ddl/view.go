package ddl

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (c *Change) changeViews(catalog *schema.Catalog) error {
	catalog.Views = slices.Clone(catalog.Views)
	existing := catalog.View(c.Name)
	_, noTable := catalog.Table(c.Name)
	switch {
	case noTable == nil && (c.Action == DropView || c.Force):
		return schema.Errorf(schema.WrongObjectType, `"%s" is not a view`, c.Name)
	case c.Action == DropView && existing == nil:
		return schema.Errorf(schema.UndefinedTable, `view "%s" does not exist`, c.Name)
	case c.Action == DropView:
		catalog.Views = slices.DeleteFunc(catalog.Views, func(v schema.SavedView) bool { return v.Name == c.Name })
		return nil
	case noTable == nil || existing != nil && !c.Force:
		return schema.Errorf(schema.DuplicateTable, `relation "%s" already exists`, c.Name)
	}
	t, err := c.table(catalog)
	if err != nil {
		return err
	}
	view := *c.View
	view.Table = t.Name
	if existing != nil {
		view.ID = existing.ID
		*existing = view
		return nil
	}
	view.ID = c.newID(catalog)
	catalog.Views = append(catalog.Views, view)
	return nil
}

// dropDependentViews removes the views that need what the change has dropped from a table, or refuses the change if
// it has no CASCADE.
func (s *Step) dropDependentViews(catalog *schema.Catalog) error {
	before, after := s.Old, s.Def
	depends := func(v schema.SavedView) bool {
		return v.Table == before.Name && (after == nil ||
			s.Action == DropSignal && slices.Contains(v.Signals, s.Name) ||
			before.Profile(v.Profile) != nil && after.Profile(v.Profile) == nil)
	}
	i := slices.IndexFunc(catalog.Views, depends)
	if i < 0 {
		return nil
	}
	if !s.Force {
		return schema.Errorf(schema.DependentObjects, `cannot drop "%s" because view "%s" depends on it`,
			cmp.Or(s.Name, before.Name), catalog.Views[i].Name).WithHint("Drop the view first.")
	}
	catalog.Views = slices.DeleteFunc(slices.Clone(catalog.Views), depends)
	return nil
}
