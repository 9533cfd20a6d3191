package dialect

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// referenceType is one of the reg types: an OID that is read and written as the name of its object.
type referenceType struct {
	name  string
	typ   schema.Type
	class Class
}

var referenceTypes = []referenceType{
	{"regclass", schema.RegClass, RelationClass},
	{"regtype", schema.RegType, TypeClass},
	{"regproc", schema.RegProc, FunctionClass},
	{"regnamespace", schema.RegNamespace, SchemaClass},
}

func referenceFunctions() []function {
	list := []function{{signature: "parse_ident(text) text[]", run: parseIdentifier}}
	for _, r := range referenceTypes {
		list = append(list, function{signature: "to_" + r.name + "(text) " + r.name, run: r.find})
		for _, name := range []string{"text", "varchar", "name"} {
			list = append(list,
				function{signature: "::(" + name + ") " + r.name, run: r.read},
				function{signature: "::(" + r.name + ") " + name, run: r.writer(typesByName[name])})
		}
	}
	return list
}

func (r referenceType) read(c *Context, args []schema.Value) (schema.Value, error) {
	if args[0].Str() == "-" {
		return schema.NewInt(r.typ, 0), nil
	}
	if oid, err := strconv.ParseUint(args[0].Str(), 10, 32); err == nil {
		return schema.NewInt(r.typ, int64(oid)), nil
	}
	o, err := objectNamed(c, r.class, args[0].Str())
	if err != nil {
		return schema.Value{}, err
	}
	return schema.NewInt(r.typ, int64(o.OID)), nil
}

func (r referenceType) find(c *Context, args []schema.Value) (schema.Value, error) {
	o, err := objectNamed(c, r.class, args[0].Str())
	switch {
	case schema.IsKind(err, schema.Syntax):
		return schema.Value{}, err
	case o == nil:
		return schema.Null(r.typ), nil
	default:
		return schema.NewInt(r.typ, int64(o.OID)), nil
	}
}

func (r referenceType) writer(to schema.Type) goBody {
	return func(c *Context, args []schema.Value) (schema.Value, error) {
		return schema.NewString(to, r.write(c.Catalog, oidOf(args[0]))), nil
	}
}

func (r referenceType) write(catalog Catalog, oid uint32) string {
	switch o := catalog.Object(r.class, oid); {
	case oid == 0:
		return "-"
	case o == nil:
		return strconv.FormatUint(uint64(oid), 10)
	case r.class == TypeClass:
		return catalog.FormatType(oid, -1)
	case o.Visible:
		return QuoteIdentifier(o.Name)
	default:
		return QuoteIdentifier(o.Schema) + "." + QuoteIdentifier(o.Name)
	}
}

func oidOf(v schema.Value) uint32 { return uint32(v.Int()) }

// objectOf finds the object that a function's argument gives by OID or by name. An unknown OID gives nil and no error.
func objectOf(c *Context, class Class, v schema.Value) (*Object, error) {
	switch {
	case v.Type().Form() == schema.IntForm:
		return c.Catalog.Object(class, oidOf(v)), nil
	case class == RelationClass || class == TypeClass || class == FunctionClass:
		return objectNamed(c, class, v.Str())
	case class == DatabaseClass:
		// Every name reaches the one database.
		return c.Catalog.Find(class, "", c.Database), nil
	}
	if o := c.Catalog.Find(class, "", v.Str()); o != nil {
		return o, nil
	}
	return nil, undefinedObject(class, v.Str())
}

// objectNamed finds an object by its name as SQL would write it.
func objectNamed(c *Context, class Class, written string) (*Object, error) {
	name, isArray := written, false
	switch class { //nolint:exhaustive // the other names have nothing to strip
	case TypeClass:
		name, isArray = plainTypeName(written)
	case FunctionClass:
		name, _, _ = strings.Cut(written, "(")
	}
	parts, ok := splitQualifiedName(name)
	if !ok || len(parts) > maxNameParts {
		return nil, schema.Errorf(schema.Syntax, `invalid name syntax: "%s"`, written)
	}
	schemaName, name := "", parts[len(parts)-1]
	if len(parts) > 1 {
		schemaName = parts[len(parts)-2]
	}
	if isArray {
		name = "_" + name
	}
	if o := c.Catalog.Find(class, schemaName, name); o != nil {
		return o, nil
	}
	return nil, undefinedObject(class, strings.Join(parts, "."))
}

func undefinedObject(class Class, name string) error {
	kind, noun := schema.UndefinedObject, "object"
	switch class {
	case RelationClass:
		kind, noun = schema.UndefinedTable, "relation"
	case SchemaClass:
		kind, noun = schema.UndefinedSchema, "schema"
	case FunctionClass:
		kind, noun = schema.UndefinedFunction, "function"
	case TypeClass:
		noun = "type"
	case RoleClass:
		noun = "role"
	case TablespaceClass, DatabaseClass, ConstraintClass, LanguageClass, CollationClass:
	}
	return schema.Errorf(kind, `%s "%s" does not exist`, noun, name)
}

// maxNameParts allows for database.schema.name.
const maxNameParts = 3

var (
	namePart      = regexp.MustCompile(`^\s*(?:"((?:[^"]|"")+)"|([^\s."]+))\s*(\.|$)`)
	typeModifiers = regexp.MustCompile(`\([\d\s,]*\)`)
	arrayBounds   = regexp.MustCompile(`(\s*\[\d*\])+\s*$`)
)

func splitQualifiedName(written string) (parts []string, ok bool) {
	for {
		match := namePart.FindStringSubmatch(written)
		if match == nil {
			return nil, false
		}
		parts = append(parts, strings.ReplaceAll(match[1], `""`, `"`)+strings.Map(foldASCII, match[2]))
		if match[3] == "" {
			return parts, true
		}
		written = written[len(match[0]):]
	}
}

func parseIdentifier(_ *Context, args []schema.Value) (schema.Value, error) {
	parts, ok := splitQualifiedName(args[0].Str())
	if !ok {
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, `string is not a valid identifier: "%s"`, args[0].Str())
	}
	elements := make([]schema.Value, len(parts))
	for i, part := range parts {
		elements[i] = schema.NewText(part)
	}
	return schema.NewArray(schema.Text, elements), nil
}

func foldASCII(r rune) rune {
	if r >= 'A' && r <= 'Z' {
		return r - 'A' + 'a'
	}
	return r
}

// standardTypeNames gives the name in pg_type of each type that SQL's grammar spells another way.
var standardTypeNames = map[string]string{
	"boolean": "bool", "smallint": "int2", "int": "int4", "integer": "int4", "bigint": "int8", "real": "float4",
	"float": "float8", "double precision": "float8", "decimal": "numeric", "char": "bpchar", "character": "bpchar",
	"character varying": "varchar", "time without time zone": "time", "timestamp without time zone": "timestamp",
	"timestamp with time zone": "timestamptz",
}

// plainTypeName drops the modifiers and array bounds of a type.
func plainTypeName(written string) (name string, isArray bool) {
	name = arrayBounds.ReplaceAllString(written, "")
	isArray = name != written
	name = strings.Join(strings.Fields(typeModifiers.ReplaceAllString(name, " ")), " ")
	return cmp.Or(standardTypeNames[strings.ToLower(name)], name), isArray
}
