package schema

import (
	"fmt"
	"strings"
	"time"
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
	// DefaultMidnight takes that time back to the start of its day.
	DefaultMidnight bool `json:"default_midnight,omitempty"`
	// UTCOffset is the zone, in seconds east of UTC, in which [Column.DefaultValue] reads that time: that of whoever
	// defined the column, for the sake of the rows that were written before it.
	UTCOffset int `json:"utc_offset,omitempty"`
	// Generated is set if the default is made anew for each row, and FirstKey is then where a counted key starts.
	Generated Generation `json:"generated,omitempty"`
	FirstKey  int64      `json:"first_key,omitempty"`
	// Weight is above zero for a SEARCHABLE column.
	Weight  float64 `json:"weight,omitempty"`
	Creator bool    `json:"creator,omitempty"`
	Created bool    `json:"created,omitempty"`
}

// Generation is a way to make a value for each row. It is stored: never change one.
type Generation string

// The ways. All but [RandomUUID] count upward, and are only for a primary key.
const (
	Serial            Generation = "serial"
	IdentityByDefault Generation = "by default"
	IdentityAlways    Generation = "always"
	RandomUUID        Generation = "uuid"
)

// Counts reports whether the values are numbers that count upward.
func (g Generation) Counts() bool { return g == Serial || g.IsIdentity() }

// IsIdentity reports whether it is one of the two forms of GENERATED AS IDENTITY.
func (g Generation) IsIdentity() bool { return g == IdentityByDefault || g == IdentityAlways }

const microsPerDay = 86_400_000_000

// DefaultValue returns what the column gets when a write at the time now gives it nothing. For a generated column
// that is NULL.
func (c *Column) DefaultValue(now Time) Value {
	if c.UTCOffset == 0 {
		return c.DefaultIn(now, time.UTC)
	}
	return c.DefaultIn(now, time.FixedZone("", c.UTCOffset))
}

// DefaultIn is [Column.DefaultValue] for a writer in the given time zone.
func (c *Column) DefaultIn(now Time, zone *time.Location) Value {
	switch {
	case c.DefaultNow:
		v := NewTime(now)
		if c.DefaultMidnight {
			v, _ = Cast(v, Date, zone) // the present is within the range of every type
		}
		v, _ = Cast(v, c.Type, zone)
		return v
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
	return c.validateGeneration()
}

func (c *Column) validateGeneration() error {
	switch g := c.Generated; {
	case g == "":
		return nil
	case g != RandomUUID && !g.Counts():
		return Errorf(InvalidArgument, `unknown generation "%s" for column "%s"`, g, c.Name)
	case c.DefaultNow || len(c.Default) > 0:
		return Errorf(Syntax, `column "%s" is generated, and cannot also have a default`, c.Name)
	case g == RandomUUID && c.Type != UUID && !c.Type.IsText():
		return c.wrongType("DEFAULT gen_random_uuid()", "uuid or text")
	case g == RandomUUID:
		return nil
	case !c.Type.IsInteger():
		return Errorf(InvalidArgument, `identity column "%s" must be of type smallint, integer or bigint`, c.Name)
	case !c.PrimaryKey:
		return Errorf(Unsupported, `column "%s" is not the primary key, and only that can be serial or an identity`, c.Name)
	case c.FirstKey < 0 || !c.Type.Holds(c.FirstKey):
		return Errorf(InvalidArgument, `the keys of column "%s" cannot start with %d`, c.Name, c.FirstKey).
			WithHint("Start from 0 or more, within the range of %s.", c.Type)
	}
	return nil
}

func (c *Column) wrongType(role, allowed string) error {
	return Errorf(TypeMismatch, `column "%s" of type %s cannot be %s`, c.Name, c.Type, role).
		WithHint("A %s column is %s.", role, allowed)
}
