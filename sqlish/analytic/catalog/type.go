package catalog

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// pgType is a row of pg_type, and its array type if it has one.
type pgType struct {
	oid, arrayOID uint32
	name          string
	// sqlName is what format_type prints, if that is not the name.
	sqlName string
	// own is the type of ours that it describes; a pseudo-type has none.
	own schema.Type
	// bytes is the length of a value, or negative if that varies.
	bytes     int
	category  string
	preferred bool
	// routines begins the names of its input and output functions, if that is not the name.
	routines  string
	element   uint32
	collation uint32
	// operatorClass is the OID of the default B-tree operator class of a type that keys commonly have.
	operatorClass uint32
}

const (
	variable = -1
	// modifierHeaderBytes is added to the length in the modifier of varchar(n) and its kind.
	modifierHeaderBytes = 4
	noModifier          = -1

	bpcharOID   = 1042
	varcharOID  = 1043
	intervalOID = 1186
	numericOID  = 1700
	cstringOID  = 2275
	anyOID      = 2276
	anyArrayOID = 2277
	internalOID = 2281
	byteaOID    = 17
)

// pgTypes has what only pg_type says of a type, in the order of the OIDs. One of our own takes its OIDs, names and length
// from its [schema.TypeInfo].
var pgTypes = []pgType{
	{own: schema.Bool, category: "B", preferred: true},
	{own: schema.Bytea, category: "U"},
	{own: schema.Char, category: "Z"},
	{own: schema.Name, category: "S", element: 18, collation: cCollationOID},
	{own: schema.Int8, category: "N", operatorClass: 3124},
	{own: schema.Int2, category: "N"},
	{own: schema.Int2Vector, category: "A", element: 21},
	{own: schema.Int4, category: "N", operatorClass: 1978},
	{own: schema.RegProc, category: "N"},
	{own: schema.Text, category: "S", preferred: true, collation: defaultCollationOID, operatorClass: 3126},
	{own: schema.OID, category: "N", preferred: true},
	{own: schema.OIDVector, category: "A", element: 26},
	{own: schema.JSON, category: "U", routines: "json_"},
	{own: schema.Float4, category: "N"},
	{own: schema.Float8, category: "N", preferred: true},
	{oid: 705, name: "unknown", bytes: -2, category: "X"},
	{own: schema.BPChar, category: "S", collation: defaultCollationOID},
	{own: schema.Varchar, category: "S", collation: defaultCollationOID},
	{own: schema.Date, category: "D", routines: "date_"},
	{own: schema.TimeOfDay, category: "D", routines: "time_"},
	{own: schema.Timestamp, category: "D", routines: "timestamp_"},
	{own: schema.Timestamptz, category: "D", preferred: true, routines: "timestamptz_"},
	{own: schema.Interval, category: "T", preferred: true, routines: "interval_"},
	{own: schema.Numeric, category: "N", routines: "numeric_"},
	{own: schema.RegClass, category: "N"},
	{own: schema.RegType, category: "N"},
	{oid: 2249, arrayOID: 2287, name: "record", bytes: variable, category: "P", routines: "record_"},
	{oid: cstringOID, name: "cstring", bytes: -2, category: "P", routines: "cstring_"},
	{oid: anyOID, name: "any", sqlName: `"any"`, bytes: 4, category: "P", routines: "any_"},
	{oid: anyArrayOID, name: "anyarray", bytes: variable, category: "P", routines: "anyarray_"},
	{oid: 2278, name: "void", bytes: 4, category: "P", routines: "void_"},
	{oid: 2279, name: "trigger", bytes: 4, category: "P", routines: "trigger_"},
	{oid: internalOID, name: "internal", bytes: 8, category: "P", routines: "internal_"},
	{oid: 2283, name: "anyelement", bytes: 4, category: "P", routines: "anyelement_"},
	{own: schema.UUID, category: "U", routines: "uuid_", operatorClass: 10065},
	{own: schema.JSONB, category: "U", routines: "jsonb_"},
	{own: schema.RegNamespace, category: "N"},
}

// allTypes has the array types as entries of their own.
var allTypes, typesByOID, typesByOwn = indexTypes()

func indexTypes() (all []*pgType, byOID map[uint32]*pgType, byOwn map[schema.Type]*pgType) {
	for i := range pgTypes {
		t := &pgTypes[i]
		if info := t.own.Info(); !t.isPseudo() {
			t.oid, t.arrayOID, t.bytes = info.OID, info.ArrayOID, int(info.Size)
			t.name, t.sqlName = info.Name, t.own.String()
		}
		t.sqlName = cmp.Or(t.sqlName, t.name)
		t.routines = cmp.Or(t.routines, t.name)
		all = append(all, t)
		if t.arrayOID != 0 {
			all = append(all, &pgType{
				oid: t.arrayOID, name: "_" + t.name, sqlName: t.sqlName + "[]", bytes: variable, routines: arrayRoutines,
				own:      choose(t.isPseudo(), schema.Unknown, schema.ArrayOf(t.own)),
				category: choose(t.isPseudo(), "P", "A"), element: t.oid, collation: t.collation,
			})
		}
	}
	byOID = make(map[uint32]*pgType)
	byOwn = make(map[schema.Type]*pgType)
	for _, t := range all {
		byOID[t.oid] = t
		byOwn[t.own] = t
	}
	byOwn[schema.Vector] = byOwn[schema.ArrayOf(schema.Float4)]
	byOwn[schema.Unknown] = byOID[anyOID]
	byOwn[schema.ArrayOf(schema.Unknown)] = byOID[anyArrayOID]
	return all, byOID, byOwn
}

func typeNamed(name string) schema.Type {
	for _, t := range allTypes {
		if t.name == name {
			return t.own
		}
	}
	panic("catalog: no type " + name)
}

func (t *pgType) isPseudo() bool { return t.own == schema.Unknown }

func (t *pgType) isArray() bool { return t.routines == arrayRoutines }

func (t *pgType) byValue() bool { return t.bytes > 0 && t.bytes <= 8 }

func (t *pgType) alignment() string {
	switch {
	case t.isArray():
		return choose(typesByOID[t.element].alignment() == "d", "d", "i")
	case t.bytes == 1 || t.bytes < variable || t.own == schema.UUID || t.own == schema.Name:
		return "c"
	case t.bytes == 2:
		return "s"
	case t.bytes >= 8 || t.bytes == variable && t.isPseudo():
		return "d"
	default:
		return "i"
	}
}

func (t *pgType) storage() string {
	switch {
	case t.oid == numericOID:
		return "m"
	case t.bytes == variable && t.own != schema.Int2Vector && t.own != schema.OIDVector:
		return "x"
	default:
		return "p"
	}
}

// FormatType implements [dialect.Catalog].
func (c *Catalog) FormatType(oid uint32, modifier int) string {
	t := typesByOID[oid]
	switch {
	case oid == 0:
		return "-"
	case t == nil:
		return "???"
	case t.isArray():
		return c.FormatType(t.element, modifier) + "[]"
	case modifier < 0:
		return t.sqlName
	case (oid == varcharOID || oid == bpcharOID) && modifier > modifierHeaderBytes:
		return fmt.Sprintf("%s(%d)", t.sqlName, modifier-modifierHeaderBytes)
	case oid == numericOID && modifier >= modifierHeaderBytes:
		packed := modifier - modifierHeaderBytes
		return fmt.Sprintf("numeric(%d,%d)", packed>>16, packed&0xffff)
	case strings.HasPrefix(t.name, "time"):
		return strings.Replace(t.sqlName, " ", fmt.Sprintf("(%d) ", modifier), 1)
	default:
		return t.sqlName
	}
}

var typeTables = []definition{
	{oid: 1247, name: "pg_type", rows: (*Catalog).typeRows, columns: `
		*oid:oid *typname typnamespace:oid=11 typowner:oid=10 *typlen:int2 *typbyval:bool *typtype:char *typcategory:char
		*typispreferred:bool typisdefined:bool=t typdelim:char=, typrelid:oid=0 typsubscript:regproc=0 *typelem:oid
		*typarray:oid *typinput:regproc *typoutput:regproc *typreceive:regproc *typsend:regproc typmodin:regproc=0
		typmodout:regproc=0 typanalyze:regproc=0 *typalign:char *typstorage:char typnotnull:bool=f typbasetype:oid=0
		typtypmod:int4=-1 typndims:int4=0 *typcollation:oid typdefaultbin:text typdefault:text typacl:_text`},
	{oid: 3456, name: "pg_collation", rows: (*Catalog).collationRows, columns: `
		*oid:oid *collname collnamespace:oid=11 collowner:oid=10 *collprovider:char collisdeterministic:bool=t
		collencoding:int4=-1 *collcollate:text *collctype:text colliculocale:text collversion:text`},
}

func (*Catalog) typeRows(add addRow) {
	for _, t := range allTypes {
		routine := func(suffix string) schema.Value { return number(functions().oidByName[t.routines+suffix]) }
		add(number(t.oid), text(t.name), number(t.bytes), flag(t.byValue()), text(choose(t.isPseudo(), "p", "b")),
			text(t.category), flag(t.preferred), number(t.element), number(t.arrayOID),
			routine("in"), routine("out"), routine("recv"), routine("send"),
			text(t.alignment()), text(t.storage()), number(t.collation))
	}
}

type named struct {
	oid  uint32
	name string
}

var collations = []named{{defaultCollationOID, "default"}, {cCollationOID, "C"}, {posixCollationOID, "POSIX"}}

func (*Catalog) collationRows(add addRow) {
	for _, collation := range collations {
		isDefault := collation.oid == defaultCollationOID
		locale := when(!isDefault, text(collation.name))
		add(number(collation.oid), text(collation.name), text(choose(isDefault, "d", "c")), locale, locale)
	}
}
