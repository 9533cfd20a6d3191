package dialect

// Class is a kind of object in the catalog. Its number is the OID of the relation that lists such objects.
type Class uint32

// The classes of object that functions can ask about.
const (
	TablespaceClass Class = 1213
	TypeClass       Class = 1247
	FunctionClass   Class = 1255
	RelationClass   Class = 1259
	RoleClass       Class = 1260
	DatabaseClass   Class = 1262
	ConstraintClass Class = 2606
	LanguageClass   Class = 2612
	SchemaClass     Class = 2615
	CollationClass  Class = 3456
)

// Object describes one thing in the catalog.
type Object struct {
	Class Class
	OID   uint32
	// Schema is empty for an object that is in none, such as a role.
	Schema string
	Name   string
	// Visible is set when the name alone finds the object.
	Visible bool
	Comment string
	// Definition is the SQL that defines a view, an index or a constraint, or the argument types of a function.
	Definition string
	// PrettyDefinition is that of an index without the schema of its table.
	PrettyDefinition string
	// Index is set for a relation that is an index.
	Index bool
	// Result is the result type of a function.
	Result string
	// Columns are those of a relation.
	Columns []ObjectColumn
}

// ObjectColumn describes a column of an [Object].
type ObjectColumn struct {
	Name    string
	Comment string
	// Sequence names the one that generates its values, as SQL would, or is empty.
	Sequence string
}

// Catalog answers the functions that describe the schema. Its methods may be called from several goroutines at once.
type Catalog interface {
	// Object returns the object with an OID, or nil.
	Object(class Class, oid uint32) *Object
	// Find returns the object with a name, or nil. Without a schema it finds only a visible object.
	Find(class Class, schemaName, name string) *Object
	// FormatType returns the SQL name of a type with its modifier, which is -1 for none.
	FormatType(oid uint32, modifier int) string
	// Allows reports whether a role has a privilege, such as "SELECT", on an object. The privileges on a role are
	// "MEMBER" and "USAGE".
	Allows(role, object *Object, privilege string) bool
}
