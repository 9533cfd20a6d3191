package exec

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
)

// relationKind tells a table from its companions.
type relationKind uint8

const (
	itemRelation relationKind = iota
	eventRelation
	statsRelation
	pairRelation
)

// relation is a table or one of its companions.
type relation struct {
	kind    relationKind
	name    string
	table   *schema.Table
	columns []Column
	// pairs says which one a pairRelation is.
	pairs users.Relation
}

// The columns of a table's events.
const (
	eventSignal = iota
	eventItem
	eventUser
	eventWeight
	eventAt
	eventID
	eventSession
	eventFields
)

func eventColumns(key Column) []Column {
	return []Column{
		eventSignal:  {Name: "signal", Type: schema.Text},
		eventItem:    key,
		eventUser:    {Name: "user_id", Type: schema.Text},
		eventWeight:  {Name: "weight", Type: schema.Float8},
		eventAt:      {Name: "at", Type: schema.Timestamptz},
		eventID:      {Name: "event_id", Type: schema.Text},
		eventSession: {Name: "session_id", Type: schema.Int8},
	}
}

func statsColumns(key Column) []Column {
	return []Column{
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

func tableColumn(t *schema.Table, i int) Column {
	c := &t.Columns[i]
	return Column{Name: c.Name, Type: c.Type, Length: c.Length, Table: catalog.TableOID(t.ID), Number: int16(i + 1)}
}

func findRelation(catalog *schema.Catalog, name sqlish.Relation) (*relation, error) {
	if inPublic(name) {
		t, err := findTable(catalog, name)
		if err != nil {
			return nil, err
		}
		return itemsOf(t), nil
	}
	full := name.Schema + "." + name.Name
	if isSystemSchema(name.Schema) {
		return nil, errorAt(name.Offset, schema.WrongObjectType, `"%s" is not a table`, full).
			WithHint("The relations of %s can only be read, with SELECT.", name.Schema)
	}
	t, err := catalog.Table(name.Schema)
	if err != nil {
		return nil, at(name.Offset, err)
	}
	if pairs, ok := pairRelations[name.Name]; ok {
		return pairsOf(t, pairs, name)
	}
	key := Column{Name: "item_id", Type: t.KeyType()}
	switch name.Name {
	case "events":
		return &relation{kind: eventRelation, name: full, table: t, columns: eventColumns(key)}, nil
	case "stats":
		return &relation{kind: statsRelation, name: full, table: t, columns: statsColumns(key)}, nil
	default:
		return nil, errorAt(name.Offset, schema.UndefinedTable, `relation "%s" does not exist`, full).
			Suggest(name.Name, companionNames)
	}
}

func itemsOf(t *schema.Table) *relation {
	r := &relation{kind: itemRelation, name: t.Name, table: t, columns: make([]Column, len(t.Columns))}
	for i := range t.Columns {
		r.columns[i] = tableColumn(t, i)
	}
	return r
}

// findTable is findRelation for a statement that no companion can take.
func findTable(catalog *schema.Catalog, name sqlish.Relation) (*schema.Table, error) {
	if inPublic(name) && catalog.View(name.Name) != nil {
		return nil, errorAt(name.Offset, schema.WrongObjectType, `"%s" is not a table`, name.Name).
			WithHint("It is a view: read it with SELECT, or remove it with DROP VIEW.")
	}
	if inPublic(name) {
		t, err := catalog.Table(name.Name)
		return t, at(name.Offset, err)
	}
	r, err := findRelation(catalog, name)
	if err != nil {
		return nil, err
	}
	return nil, errorAt(name.Offset, schema.WrongObjectType, `"%s" is not a table`, r.name).
		WithHint(`It is a companion of the table "%s".`, r.table.Name)
}

func inPublic(name sqlish.Relation) bool { return name.Schema == "" || name.Schema == "public" }

func (r *relation) readOnly(offset int) error {
	return errorAt(offset, schema.WrongObjectType, `cannot write to "%s"`, r.name).
		WithHint("It is computed from the table's signals.")
}

func (r *relation) column(name sqlish.Name) (int, error) {
	if i := slices.IndexFunc(r.columns, func(c Column) bool { return c.Name == name.Text }); i >= 0 {
		return i, nil
	}
	names := make([]string, len(r.columns))
	for i, c := range r.columns {
		names[i] = c.Name
	}
	return 0, errorAt(name.Offset, schema.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name.Text, r.name).
		Suggest(name.Text, names)
}

// positions resolves a column list that may not repeat a name. No list means every column.
func (r *relation) positions(names []sqlish.Name) ([]int, error) {
	var positions []int
	if names == nil {
		for i := range r.columns {
			positions = append(positions, i)
		}
	}
	for _, name := range names {
		i, err := r.column(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(positions, i) {
			return nil, errorAt(name.Offset, schema.DuplicateColumn, `column "%s" specified more than once`, name.Text)
		}
		positions = append(positions, i)
	}
	return positions, nil
}
