package schema

import (
	"fmt"
	"strings"
)

// Column defines one column of a table.
type Column struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Length is the n of varchar(n) or vector(n), or zero.
	Length     int  `json:"length,omitempty"`
	PrimaryKey bool `json:"primary_key,omitempty"`
	NotNull    bool `json:"not_null,omitempty"`
	// Default is a constant default as [AppendValue] writes it, or empty.
	Default []byte `json:"default,omitempty"`
	// DefaultNow makes the time of the write the default.
	DefaultNow bool `json:"default_now,omitempty"`
	// Weight is above zero for a SEARCHABLE column.
	Weight  float64 `json:"weight,omitempty"`
	Creator bool    `json:"creator,omitempty"`
	Created bool    `json:"created,omitempty"`
}

const microsPerDay = 86_400_000_000

// DefaultValue returns what the column gets when a write at the time now gives it nothing.
func (c *Column) DefaultValue(now Time) Value {
	switch {
	case c.DefaultNow && c.Type == Date:
		return NewInt(Date, int64(now-now%microsPerDay))
	case c.DefaultNow:
		return NewInt(c.Type, int64(now))
	case len(c.Default) > 0:
		d := NewDecoder(c.Default)
		return d.Value(c.Type)
	default:
		return Null(c.Type)
	}
}

// TypeName returns the column's type as it would be declared.
func (c *Column) TypeName() string {
	if c.Length > 0 {
		return fmt.Sprintf("%s(%d)", c.Type, c.Length)
	}
	return c.Type.String()
}

// roles lists what the column is that only one column of a table may be.
func (c *Column) roles() []string {
	var roles []string
	if c.PrimaryKey {
		roles = append(roles, "PRIMARY KEY")
	}
	if c.Creator {
		roles = append(roles, "CREATOR")
	}
	if c.Created {
		roles = append(roles, "CREATED")
	}
	if c.Type == Vector {
		roles = append(roles, "vector")
	}
	return roles
}

func (c *Column) validate() error {
	if strings.HasPrefix(c.Name, "_") || c.Name == LevelColumn {
		return Errorf(ReservedName, `column name "%s" is reserved`, c.Name).
			WithHint("Names that start with _, and %s, are kept for result columns.", LevelColumn)
	}
	if err := ValidateName("column", c.Name); err != nil {
		return err
	}
	info := c.Type.Info()
	switch {
	case !info.Storable && !info.System: // no statement can name a system type, but a program may have declared one
		return Errorf(Unsupported, `column "%s" cannot have type %s`, c.Name, c.Type).WithHint("%s", ColumnTypesHint())
	case c.Type == Vector && (c.Length < 1 || c.Length > MaxDimensions):
		return Errorf(InvalidArgument, `column "%s" must be vector(n) with n from 1 to %d`, c.Name, MaxDimensions)
	case c.PrimaryKey && !info.key:
		return c.wrongType("PRIMARY KEY", "bigint, integer, text or uuid")
	case c.Creator && !info.key:
		return c.wrongType("CREATOR", "bigint, integer, text or uuid")
	case c.Created && !c.Type.IsTime():
		return c.wrongType("CREATED", "timestamptz, timestamp or date")
	case c.DefaultNow && !c.Type.IsTime():
		return c.wrongType("DEFAULT now()", "timestamptz, timestamp or date")
	case c.Weight != 0 && !c.Type.Element().IsText():
		return c.wrongType("SEARCHABLE", "text, varchar or text[]")
	case !(c.Weight >= 0 && c.Weight <= maxTextWeight):
		return Errorf(InvalidArgument, `WEIGHT of column "%s" must be above 0 and at most %g, not %g`,
			c.Name, float64(maxTextWeight), c.Weight)
	}
	return nil
}

func (c *Column) wrongType(role, allowed string) error {
	return Errorf(TypeMismatch, `column "%s" of type %s cannot be %s`, c.Name, c.Type, role).
		WithHint("A %s column is %s.", role, allowed)
}
