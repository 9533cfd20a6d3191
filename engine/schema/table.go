package schema

import (
	"slices"
	"strings"
	"time"
)

// Limits on a table's definition.
const (
	MaxColumns    = 1600
	MaxDimensions = 4096
	maxNameBytes  = 63
	maxTextWeight = 1e6
)

// Defaults and special values of a table's options.
const (
	DefaultLanguage                = "english"
	DefaultRetention               = 30 * 24 * time.Hour
	RetainNone       time.Duration = 0
	RetainForever    time.Duration = -1
)

// LevelColumn is the name of the result column that reports the degradation level.
const LevelColumn = "degradation_level"

// Table defines a table of items, with its signals and profiles.
type Table struct {
	ID       uint32   `json:"id"`
	Name     string   `json:"name"`
	Columns  []Column `json:"columns"`
	Language string   `json:"language"`
	// Retention is how long events stay in the history: a duration, [RetainNone] or [RetainForever].
	Retention time.Duration `json:"retention_ns"`
	Signals   []Signal      `json:"signals,omitempty"`
	Profiles  []Profile     `json:"profiles,omitempty"`
	// The engine counts the changes: Revision those to the definition or its views, Layout those after which a row is
	// written differently, and Space those after which its vectors no longer compare with the earlier ones.
	Revision uint64 `json:"revision,omitempty"`
	Layout   uint32 `json:"layout,omitempty"`
	Space    uint32 `json:"space,omitempty"`
}

// Profile is a saved set of ranking clauses.
type Profile struct {
	Name string `json:"name"`
	// Definition is kept for the layer that reads it; the engine does not.
	Definition string `json:"definition"`
	// Signals are the signals that it names, which cannot be dropped while it exists.
	Signals []string `json:"signals,omitempty"`
}

// Column returns the position of the column called name.
func (t *Table) Column(name string) (int, error) {
	if i := slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name }); i >= 0 {
		return i, nil
	}
	names := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		names[i] = c.Name
	}
	return 0, Errorf(UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, t.Name).Suggest(name, names)
}

// Signal returns the position of the signal called name.
func (t *Table) Signal(name string) (int, error) {
	for i := range t.Signals {
		if t.Signals[i].Name == name {
			return i, nil
		}
	}
	names := make([]string, len(t.Signals))
	for i, s := range t.Signals {
		names[i] = s.Name
	}
	return 0, Errorf(UndefinedObject, `signal "%s" does not exist on "%s"`, name, t.Name).
		WithHint("Declare it first with CREATE SIGNAL.").Suggest(name, names)
}

// SignalByID returns the position of the signal with the given id, or -1.
func (t *Table) SignalByID(id uint32) int {
	for i := range t.Signals {
		if t.Signals[i].ID == id {
			return i
		}
	}
	return -1
}

// Profile returns the table's own profile called name, or nil.
func (t *Table) Profile(name string) *Profile {
	if i := slices.IndexFunc(t.Profiles, func(p Profile) bool { return p.Name == name }); i >= 0 {
		return &t.Profiles[i]
	}
	return nil
}

// Key returns the position of the primary key column.
func (t *Table) Key() int { return t.find(func(c *Column) bool { return c.PrimaryKey }) }

// KeyType returns the type of the primary key.
func (t *Table) KeyType() Type { return t.Columns[t.Key()].Type }

// Creator returns the position of the CREATOR column, or -1.
func (t *Table) Creator() int { return t.find(func(c *Column) bool { return c.Creator }) }

// Created returns the position of the CREATED column, or -1.
func (t *Table) Created() int { return t.find(func(c *Column) bool { return c.Created }) }

// Vector returns the position of the vector column, or -1.
func (t *Table) Vector() int { return t.find(func(c *Column) bool { return c.Type == Vector }) }

// Searchable reports whether any column is SEARCHABLE.
func (t *Table) Searchable() bool { return t.find(func(c *Column) bool { return c.Weight > 0 }) >= 0 }

func (t *Table) find(matches func(*Column) bool) int {
	for i := range t.Columns {
		if matches(&t.Columns[i]) {
			return i
		}
	}
	return -1
}

// Validate checks the table's name and columns.
func (t *Table) Validate() error {
	if err := ValidateTableName(t.Name); err != nil {
		return err
	}
	if len(t.Columns) > MaxColumns {
		return Errorf(LimitExceeded, "tables can have at most %d columns", MaxColumns)
	}
	if t.Retention < RetainForever {
		return Errorf(InvalidArgument, "event_retention must not be negative")
	}
	names := make(map[string]bool, len(t.Columns))
	taken := make(map[string]string)
	for i := range t.Columns {
		c := &t.Columns[i]
		if err := c.validate(); err != nil {
			return err
		}
		if names[c.Name] {
			return Errorf(DuplicateColumn, `column "%s" of relation "%s" already exists`, c.Name, t.Name)
		}
		names[c.Name] = true
		for _, role := range c.roles() {
			if other, ok := taken[role]; ok {
				return Errorf(InvalidDefinition, `table "%s" can have one %s column, not both "%s" and "%s"`,
					t.Name, role, other, c.Name)
			}
			taken[role] = c.Name
		}
	}
	if t.Key() < 0 {
		return Errorf(InvalidDefinition, `table "%s" has no primary key`, t.Name).
			WithHint("Mark one bigint, integer, text or uuid column PRIMARY KEY.")
	}
	return nil
}

// ValidateTableName refuses the names that a table's schema of companions could not take.
func ValidateTableName(name string) error {
	if name == "public" || name == "tidal" || name == "information_schema" || strings.HasPrefix(name, "pg_") {
		return Errorf(ReservedName, `table name "%s" is reserved`, name).
			WithHint("A table cannot be called public, tidal, information_schema or pg_*.")
	}
	return ValidateName("table", name)
}
