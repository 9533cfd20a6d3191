package schema

import "slices"

// Catalog is the schema at one moment. A schema change makes a new Catalog and a new [Table] for the table it
// touches, so comparing pointers tells whether anything changed.
type Catalog struct {
	// Tables are in order of creation.
	Tables []*Table    `json:"tables"`
	Views  []SavedView `json:"views,omitempty"`
	Roles  []Role      `json:"roles,omitempty"`
	// LoginSecret is random, and set with the first role. Logins use it to answer for users that do not exist.
	LoginSecret []byte `json:"login_secret,omitempty"`
	// LastID is the last id given to a table, signal, view or role. Ids are never reused.
	LastID uint32 `json:"last_id"`
}

// Table returns the table called name.
func (c *Catalog) Table(name string) (*Table, error) {
	for _, t := range c.Tables {
		if t.Name == name {
			return t, nil
		}
	}
	names := make([]string, len(c.Tables))
	for i, t := range c.Tables {
		names[i] = t.Name
	}
	return nil, Errorf(UndefinedTable, `relation "%s" does not exist`, name).Suggest(name, names)
}

// TableByID returns the table with the given id, or nil.
func (c *Catalog) TableByID(id uint32) *Table {
	if i := slices.IndexFunc(c.Tables, func(t *Table) bool { return t.ID == id }); i >= 0 {
		return c.Tables[i]
	}
	return nil
}

// SavedView is a saved RETRIEVE or SEARCH that can be read like a table.
type SavedView struct {
	ID   uint32 `json:"id"`
	Name string `json:"name"`
	// Table is the one that it ranks, which cannot be dropped without it.
	Table string `json:"table"`
	// Definition is kept for the layer that reads it; the engine does not.
	Definition string `json:"definition"`
	// Signals and Profile are what it names, which cannot be dropped without it.
	Signals []string `json:"signals,omitempty"`
	Profile string   `json:"profile,omitempty"`
}

// View returns the view called name, or nil.
func (c *Catalog) View(name string) *SavedView {
	if i := slices.IndexFunc(c.Views, func(v SavedView) bool { return v.Name == name }); i >= 0 {
		return &c.Views[i]
	}
	return nil
}
