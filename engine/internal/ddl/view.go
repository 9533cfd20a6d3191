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
	if _, err := catalog.Table(c.Table); err != nil {
		return err
	}
	view := *c.View
	if existing != nil {
		view.ID = existing.ID
		*existing = view
		return nil
	}
	catalog.LastID++
	view.ID = catalog.LastID
	catalog.Views = append(catalog.Views, view)
	return nil
}

// dropDependentViews removes the views that need what the change has dropped from a table, or refuses the change if
// it has no CASCADE. before and after are the table's definitions; after is nil if it was dropped.
func (c *Change) dropDependentViews(catalog *schema.Catalog, before, after *schema.Table) error {
	depends := func(v schema.SavedView) bool {
		return v.Table == c.Table && (after == nil ||
			c.Action == DropSignal && slices.Contains(v.Signals, c.Name) ||
			before.Profile(v.Profile) != nil && after.Profile(v.Profile) == nil)
	}
	i := slices.IndexFunc(catalog.Views, depends)
	if i < 0 {
		return nil
	}
	if !c.Force {
		return schema.Errorf(schema.DependentObjects, `cannot drop "%s" because view "%s" depends on it`,
			cmp.Or(c.Name, c.Table), catalog.Views[i].Name).WithHint("Drop the view first.")
	}
	catalog.Views = slices.DeleteFunc(slices.Clone(catalog.Views), depends)
	return nil
}
