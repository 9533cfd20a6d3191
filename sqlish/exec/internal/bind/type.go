package bind

import (
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// typesByName has the types that a statement other than SELECT can name.
var typesByName = func() map[string]schema.Type {
	byName := make(map[string]schema.Type)
	for t := range schema.Types() {
		if !t.Info().System {
			byName[t.Info().Name] = t
		}
	}
	return byName
}()

const serialHint = "Only a new table's primary key can be serial. Elsewhere use integer or bigint."

var supportedTypesHint = schema.ColumnTypesHint()

// refusedTypes has the hints for PostgreSQL's types that tidal-pg lacks.
var refusedTypes = map[string]string{
	"numeric": "Use double precision.", "money": "Use double precision, or bigint for cents.",
	"json": "Use jsonb.", "bpchar": "Use text or varchar(n).", "citext": "Use text.",
	"tsvector": "Mark a text column SEARCHABLE.",
	"serial":   serialHint, "bigserial": serialHint, "smallserial": serialHint,
	"serial2": serialHint, "serial4": serialHint, "serial8": serialHint,
	"time": supportedTypesHint, "timetz": supportedTypesHint, "bytea": supportedTypesHint, "bit": supportedTypesHint,
	"varbit": supportedTypesHint, "inet": supportedTypesHint, "cidr": supportedTypesHint, "xml": supportedTypesHint,
	"point": supportedTypesHint, "oid": supportedTypesHint, "name": supportedTypesHint, "char": supportedTypesHint,
}

// ResolveType returns a written type, and the n of varchar(n) or vector(n), or zero.
func ResolveType(written sqlish.Type) (schema.Type, int, error) {
	t, ok := typesByName[written.Name]
	if !ok {
		return 0, 0, unknownType(written)
	}
	length, err := typeLength(t, written)
	if err != nil || !written.Array {
		return t, length, err
	}
	if t == schema.Vector {
		return 0, 0, fault.Errorf(written.Offset, schema.Unsupported, "arrays of vectors are not supported")
	}
	if t == schema.Varchar {
		t = schema.Text
	}
	return schema.ArrayOf(t), 0, nil
}

func unknownType(written sqlish.Type) error {
	if hint, ok := refusedTypes[written.Name]; ok {
		return fault.Errorf(written.Offset, schema.Unsupported, "type %s is not supported", written.Name).WithHint("%s", hint)
	}
	known := append(slices.Sorted(maps.Keys(typesByName)), "bigint", "boolean", "integer", "real", "smallint")
	return fault.Errorf(written.Offset, schema.UndefinedObject, `type "%s" does not exist`, written.Name).
		WithHint("%s", supportedTypesHint).Suggest(written.Name, known)
}

func typeLength(t schema.Type, written sqlish.Type) (int, error) {
	switch {
	case len(written.Modifiers) == 0:
		return 0, nil
	case len(written.Modifiers) == 1 && (t == schema.Timestamp || t == schema.Timestamptz):
		return 0, nil // times are always kept to the microsecond
	case len(written.Modifiers) > 1 || t.Info().MaxLength == 0:
		return 0, fault.Errorf(written.Offset, schema.Syntax, "invalid type modifier for type %s", t)
	}
	length := written.Modifiers[0]
	if length < 1 || length > t.Info().MaxLength {
		return 0, fault.Errorf(written.Offset, schema.InvalidArgument, "length for type %s must be from 1 to %d",
			written.Name, t.Info().MaxLength)
	}
	return length, nil
}
