package dialect

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// privilegeCheck is a family of functions of the form name([role,] object, [column,] privileges).
type privilegeCheck struct {
	name  string
	class Class
	// known are the privileges that may be asked about.
	known     string
	hasColumn bool
}

const columnPrivileges = "SELECT INSERT UPDATE REFERENCES"

var privilegeChecks = []privilegeCheck{
	{name: "has_table_privilege", class: RelationClass, known: columnPrivileges + " DELETE TRUNCATE TRIGGER RULE"},
	{name: "has_any_column_privilege", class: RelationClass, known: columnPrivileges},
	{name: "has_column_privilege", class: RelationClass, known: columnPrivileges, hasColumn: true},
	{name: "has_sequence_privilege", class: RelationClass, known: "USAGE SELECT UPDATE"},
	{name: "has_schema_privilege", class: SchemaClass, known: "CREATE USAGE"},
	{name: "has_database_privilege", class: DatabaseClass, known: "CREATE CONNECT TEMPORARY TEMP"},
	{name: "has_tablespace_privilege", class: TablespaceClass, known: "CREATE"},
	{name: "has_function_privilege", class: FunctionClass, known: "EXECUTE"},
	{name: "has_type_privilege", class: TypeClass, known: "USAGE"},
	{name: "pg_has_role", class: RoleClass, known: "MEMBER USAGE"},
}

func privilegeFunctions() []function {
	var list []function
	for _, check := range privilegeChecks {
		objects, columns := []string{"text, ", "oid, "}, []string{""}
		if check.class == RoleClass {
			objects[0] = "name, "
		}
		if check.hasColumn {
			columns = []string{"text, ", "int2, "}
		}
		for _, role := range []string{"", "name, ", "oid, "} {
			for _, object := range objects {
				for _, column := range columns {
					list = append(list, function{signature: check.name + "(" + role + object + column + "text) bool", run: check.body(role != "")})
				}
			}
		}
	}
	return list
}

func (p privilegeCheck) body(hasRole bool) goBody {
	return func(c *Context, args []schema.Value) (schema.Value, error) {
		who := schema.NewText(c.User)
		if hasRole {
			who, args = args[0], args[1:]
		}
		role, err := objectOf(c, RoleClass, who)
		if role == nil {
			return schema.NewBool(false), err
		}
		object, err := objectOf(c, p.class, args[0])
		if object == nil {
			return schema.Null(schema.Bool), err
		}
		if p.hasColumn {
			if found, err := object.hasColumn(args[1]); !found {
				return schema.Null(schema.Bool), err
			}
		}
		return p.allowsAny(c.Catalog, role, object, args[len(args)-1].Str())
	}
}

func (p privilegeCheck) allowsAny(catalog Catalog, role, object *Object, privileges string) (schema.Value, error) {
	allowed := false
	for written := range strings.SplitSeq(privileges, ",") {
		privilege, toGrant := strings.CutSuffix(strings.ToUpper(strings.TrimSpace(written)), " WITH GRANT OPTION")
		if !slices.Contains(strings.Fields(p.known), privilege) {
			return schema.Value{}, schema.Errorf(schema.InvalidArgument, `unrecognized privilege type: "%s"`, strings.TrimSpace(written))
		}
		// There is no GRANT, so nobody can pass a privilege on.
		allowed = allowed || !toGrant && catalog.Allows(role, object, privilege)
	}
	return schema.NewBool(allowed), nil
}

// hasColumn looks for a column by number or by name. Only an unknown name is an error.
func (o *Object) hasColumn(column schema.Value) (bool, error) {
	if column.Type().Form() == schema.IntForm {
		return o.column(column.Int()) != nil, nil
	}
	if slices.ContainsFunc(o.Columns, func(c ObjectColumn) bool { return c.Name == column.Str() }) {
		return true, nil
	}
	return false, schema.Errorf(schema.UndefinedColumn, `column "%s" of relation "%s" does not exist`, column.Str(), o.Name)
}
