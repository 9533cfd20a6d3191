package ddl

import (
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (c *Change) addColumn(def *schema.Table) error {
	if c.Column.Generated == schema.RandomUUID {
		return schema.Errorf(schema.Unsupported, `cannot add column "%s" with DEFAULT gen_random_uuid()`, c.Column.Name).
			WithHint("Add it without a default, then SET DEFAULT, and fill it with UPDATE.")
	}
	def.Columns = append(def.Columns, *c.Column)
	return def.Validate()
}

func (c *Change) dropColumn(def *schema.Table) error {
	position, err := def.Column(c.Name)
	if err != nil {
		return err
	}
	if position == def.Key() {
		return schema.Errorf(schema.InvalidDefinition, `cannot drop column "%s", the primary key of "%s"`, c.Name, def.Name).
			WithHint("Events name their items by that key.")
	}
	if position == def.Vector() {
		def.Space++
	}
	def.Columns = slices.Delete(def.Columns, position, position+1)
	def.Layout++
	return nil
}

func (c *Change) alterColumn(def *schema.Table) error {
	position, err := def.Column(c.Name)
	if err != nil {
		return err
	}
	old, next := def.Columns[position], c.Column
	if old.PrimaryKey != next.PrimaryKey || next.PrimaryKey && !next.NotNull {
		return schema.Errorf(schema.InvalidDefinition, `column "%s" is in a primary key`, c.Name)
	}
	if old.Type != next.Type || old.Length != next.Length {
		if err := checkRetype(&old, next); err != nil {
			return err
		}
		def.Layout++
		if old.Type == schema.Vector {
			def.Space++
		}
	}
	def.Columns[position] = *next
	return def.Validate()
}

// checkRetype lets a key or a creator only take a type that is stored alike and holds all of the old one's values,
// because events and pairs have such values too, in files that are never written again.
func checkRetype(old, next *schema.Column) error {
	widens := old.Type.IsText() && next.Type.IsText() || old.Type == schema.Int4 && next.Type == schema.Int8
	switch {
	case !schema.CanCast(old.Type, next.Type):
		return schema.Errorf(schema.TypeMismatch, `column "%s" cannot be cast to type %s`, old.Name, next.TypeName())
	case (old.PrimaryKey || old.Creator) && !widens:
		return schema.Errorf(schema.Unsupported, `cannot change the type of "%s" from %s to %s`, old.Name, old.TypeName(), next.TypeName()).
			WithHint("A primary key or a CREATOR column can only go from integer to bigint, or between text and varchar.")
	}
	return nil
}

// Zone is a time zone as the log holds it: by its name, or without one, by its seconds east of Greenwich.
type Zone struct {
	Name   string `json:"name,omitempty"`
	Offset int    `json:"offset,omitempty"`
}

// ZoneOf refuses a zone that not every node could find.
func ZoneOf(zone *time.Location) (*Zone, error) {
	moment := time.Unix(0, 0).In(zone)
	if start, end := moment.ZoneBounds(); start.IsZero() && end.IsZero() {
		_, offset := moment.Zone()
		return &Zone{Offset: offset}, nil
	}
	if zone.String() == "Local" || schema.LoadZone(zone.String()) == nil {
		return nil, schema.Errorf(schema.Unsupported, `cannot convert a column in the time zone "%s"`, zone).
			WithHint("SET TIME ZONE to a name such as 'Europe/Paris' first.")
	}
	return &Zone{Name: zone.String()}, nil
}

func (z *Zone) location() *time.Location {
	switch {
	case z == nil:
		return time.UTC
	case z.Name == "":
		return time.FixedZone("", z.Offset)
	default:
		return schema.LoadZone(z.Name)
	}
}

// Conversion is what a step does to the values of one column.
type Conversion struct {
	// Position is the column's. From is nil if it is added, and To if it is dropped.
	Position int
	From, To *schema.Column

	table string
	zone  *time.Location
	now   schema.Time
}

// Conversion is for a step whose action is [Action.OfColumns], in a commit at the time now.
func (s Step) Conversion(now schema.Time) Conversion {
	c := Conversion{Position: len(s.Old.Columns), To: s.Column, table: s.Def.Name, zone: s.Zone.location(), now: now}
	if s.Action != AddColumn {
		c.Position, _ = s.Old.Column(s.Name)
		c.From = &s.Old.Columns[c.Position]
	}
	return c
}

// Retypes reports whether it changes the type of a column that stays.
func (c *Conversion) Retypes() bool {
	return c.From != nil && c.To != nil && (c.From.Type != c.To.Type || c.From.Length != c.To.Length)
}

// MayFail reports whether a row could stand in its way.
func (c *Conversion) MayFail() bool {
	if c.From == nil {
		return c.To.NotNull && c.To.DefaultValue(c.now).IsNull()
	}
	return c.Retypes() || c.To != nil && c.To.NotNull && !c.From.NotNull
}

// Value converts one of a column that stays.
func (c *Conversion) Value(v schema.Value) (schema.Value, error) {
	if v.IsNull() && c.To.NotNull {
		refusal := schema.Errorf(schema.NotNullViolation, `column "%s" of relation "%s" contains null values`, c.To.Name, c.table)
		if c.From == nil {
			refusal = refusal.WithHint("Give the column a DEFAULT.")
		}
		return v, refusal
	}
	v, err := schema.Cast(v, c.To.Type, c.zone)
	if err != nil {
		return v, err
	}
	return c.To.Check(v)
}

// Row converts a whole row, in place.
func (c *Conversion) Row(values []schema.Value) (_ []schema.Value, err error) {
	switch {
	case c.To == nil:
		return slices.Delete(values, c.Position, c.Position+1), nil
	case c.From == nil:
		values = append(values, c.To.DefaultValue(c.now))
	}
	values[c.Position], err = c.Value(values[c.Position])
	return values, err
}
