// Package relation finds, describes and reads a table and its companions: events, stats, follows, blocks and hides.
// COPY, SELECT and the writes all take their columns from here, and both ways of reading, [Relation.Scan] by row and
// [Relation.Source] by column, make a row with the same code. A [Relation] never changes, so goroutines may share it.
package relation

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// Kind tells a table from its companions.
type Kind uint8

// The kinds of relation.
const (
	Items Kind = iota
	Events
	Stats
	Pairs
)

// Relation is a table or one of its companions.
type Relation struct {
	Kind    Kind
	Name    string
	Table   *schema.Table
	Columns []result.Column
	// Pairs says which one a relation of the kind Pairs is.
	Pairs users.Relation
}

// The columns of a table's events.
const (
	EventSignal = iota
	EventItem
	EventUser
	EventWeight
	EventAt
	EventID
	EventSession
	EventFields
)

func eventColumns(key result.Column) []result.Column {
	return []result.Column{
		EventSignal:  {Name: "signal", Type: schema.Text},
		EventItem:    key,
		EventUser:    {Name: "user_id", Type: schema.Text},
		EventWeight:  {Name: "weight", Type: schema.Float8},
		EventAt:      {Name: "at", Type: schema.Timestamptz},
		EventID:      {Name: "event_id", Type: schema.Text},
		EventSession: {Name: "session_id", Type: schema.Int8},
	}
}

func statsColumns(key result.Column) []result.Column {
	return []result.Column{
		key,
		{Name: "signal", Type: schema.Text},
		{Name: "decay", Type: schema.Float8},
		{Name: "total", Type: schema.Float8},
		{Name: "count_1h", Type: schema.Int8},
		{Name: "count_24h", Type: schema.Int8},
		{Name: "count_7d", Type: schema.Int8},
		{Name: "count_30d", Type: schema.Int8},
		{Name: "count_all", Type: schema.Int8},
		{Name: "velocity_1h", Type: schema.Float8},
		{Name: "velocity_24h", Type: schema.Float8},
		{Name: "last_at", Type: schema.Timestamptz},
	}
}

// TableColumn describes a table's column.
func TableColumn(t *schema.Table, i int) result.Column {
	c := &t.Columns[i]
	return result.Column{Name: c.Name, Type: c.Type, Length: c.Length, Table: catalog.TableOID(t.ID), Number: int16(i + 1)}
}

// Find returns the table or the companion that a statement names.
func Find(catalog *schema.Catalog, name sqlish.Relation) (*Relation, error) {
	if InPublic(name) {
		t, err := FindTable(catalog, name)
		if err != nil {
			return nil, err
		}
		return ItemsOf(t), nil
	}
	full := name.Schema + "." + name.Name
	if IsSystemSchema(name.Schema) {
		return nil, fault.Errorf(name.Offset, schema.WrongObjectType, `"%s" is not a table`, full).
			WithHint("The relations of %s can only be read, with SELECT.", name.Schema)
	}
	t, err := catalog.Table(name.Schema)
	if err != nil {
		return nil, fault.At(name.Offset, err)
	}
	if pairs, ok := pairRelations[name.Name]; ok {
		return pairsOf(t, pairs, name)
	}
	key := result.Column{Name: "item_id", Type: t.KeyType()}
	switch name.Name {
	case "events":
		return &Relation{Kind: Events, Name: full, Table: t, Columns: eventColumns(key)}, nil
	case "stats":
		return &Relation{Kind: Stats, Name: full, Table: t, Columns: statsColumns(key)}, nil
	default:
		return nil, fault.Errorf(name.Offset, schema.UndefinedTable, `relation "%s" does not exist`, full).
			Suggest(name.Name, Companions)
	}
}

// ItemsOf returns the relation of a table's own rows.
func ItemsOf(t *schema.Table) *Relation {
	r := &Relation{Kind: Items, Name: t.Name, Table: t, Columns: make([]result.Column, len(t.Columns))}
	for i := range t.Columns {
		r.Columns[i] = TableColumn(t, i)
	}
	return r
}

// FindTable is Find for a statement that no companion can take.
func FindTable(catalog *schema.Catalog, name sqlish.Relation) (*schema.Table, error) {
	if InPublic(name) && catalog.View(name.Name) != nil {
		return nil, fault.Errorf(name.Offset, schema.WrongObjectType, `"%s" is not a table`, name.Name).
			WithHint("It is a view: read it with SELECT, or remove it with DROP VIEW.")
	}
	if InPublic(name) {
		t, err := catalog.Table(name.Name)
		return t, fault.At(name.Offset, err)
	}
	r, err := Find(catalog, name)
	if err != nil {
		return nil, err
	}
	return nil, fault.Errorf(name.Offset, schema.WrongObjectType, `"%s" is not a table`, r.Name).
		WithHint(`It is a companion of the table "%s".`, r.Table.Name)
}

// InPublic reports whether name can only mean a table or a view.
func InPublic(name sqlish.Relation) bool { return name.Schema == "" || name.Schema == "public" }

// ReadOnly returns the error for a write to a relation that is computed.
func (r *Relation) ReadOnly(offset int) error {
	return fault.Errorf(offset, schema.WrongObjectType, `cannot write to "%s"`, r.Name).
		WithHint("It is computed from the table's signals.")
}

func (r *Relation) column(name sqlish.Name) (int, error) {
	if i := slices.IndexFunc(r.Columns, func(c result.Column) bool { return c.Name == name.Text }); i >= 0 {
		return i, nil
	}
	names := make([]string, len(r.Columns))
	for i, c := range r.Columns {
		names[i] = c.Name
	}
	return 0, fault.Errorf(name.Offset, schema.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name.Text, r.Name).
		Suggest(name.Text, names)
}

// Positions resolves a column list that may not repeat a name. No list means every column.
func (r *Relation) Positions(names []sqlish.Name) ([]int, error) {
	var positions []int
	if names == nil {
		for i := range r.Columns {
			positions = append(positions, i)
		}
	}
	for _, name := range names {
		i, err := r.column(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(positions, i) {
			return nil, fault.Errorf(name.Offset, schema.DuplicateColumn, `column "%s" specified more than once`, name.Text)
		}
		positions = append(positions, i)
	}
	return positions, nil
}

// IsSystemSchema reports whether name is one of the server's own schemas.
func IsSystemSchema(name string) bool {
	return name == "tidal" || name == "pg_catalog" || name == "information_schema"
}

// EventRow is a row of a table's events. NULL asks for a field's default.
type EventRow [EventFields]schema.Value

// Companions are the names of the relations that come with a table.
var Companions = []string{"events", "stats", "follows", "blocks", "hides"}
