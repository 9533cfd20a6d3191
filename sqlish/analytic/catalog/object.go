package catalog

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// directory finds objects by OID and by name.
type directory struct {
	byOID     map[objectID]*dialect.Object
	byName    map[objectName]*dialect.Object
	relations map[uint32]*relation
	path      []string
}

type objectID struct {
	class dialect.Class
	oid   uint32
}

type objectName struct {
	class        dialect.Class
	schema, name string
}

// Object implements [dialect.Catalog].
func (c *Catalog) Object(class dialect.Class, oid uint32) *dialect.Object {
	return c.objects().byOID[objectID{class, oid}]
}

// Find implements [dialect.Catalog].
func (c *Catalog) Find(class dialect.Class, schemaName, name string) *dialect.Object {
	return c.objects().byName[objectName{class, schemaName, name}]
}

func (c *Catalog) listObjects() *directory {
	d := &directory{
		byOID:     make(map[objectID]*dialect.Object),
		byName:    make(map[objectName]*dialect.Object),
		relations: make(map[uint32]*relation),
		path:      slices.Concat([]string{systemSchema}, c.sources.Path, []string{publicSchema}),
	}
	d.add(&dialect.Object{Class: dialect.DatabaseClass, OID: databaseOID, Name: c.sources.Database, Comment: databaseComment})
	d.add(&dialect.Object{Class: dialect.TablespaceClass, OID: tablespaceOID, Name: tablespaceName})
	d.add(&dialect.Object{Class: dialect.LanguageClass, OID: internalLanguageOID, Name: "internal"})
	for _, n := range c.namespaces() {
		d.add(&dialect.Object{Class: dialect.SchemaClass, OID: n.oid, Name: n.name, Comment: n.comment})
	}
	for _, r := range c.roles() {
		d.add(&dialect.Object{Class: dialect.RoleClass, OID: r.oid, Name: r.name})
	}
	for _, t := range allTypes {
		d.add(&dialect.Object{Class: dialect.TypeClass, OID: t.oid, Schema: systemSchema, Name: t.name})
	}
	for _, collation := range collations {
		d.add(&dialect.Object{Class: dialect.CollationClass, OID: collation.oid, Schema: systemSchema, Name: collation.name})
	}
	for _, f := range functions().all {
		d.add(f.object())
	}
	// An index or a sequence comes last so that it does not hide a table that happens to have its name.
	for _, r := range append(c.ofKind(tableKind, viewKind), c.ofKind(indexKind, sequenceKind)...) {
		d.addRelation(r)
	}
	return d
}

// add keeps the first object of each name in a schema. A name alone means the one that is first on the path.
func (d *directory) add(o *dialect.Object) {
	d.byOID[objectID{o.Class, o.OID}] = o
	if key := (objectName{o.Class, o.Schema, o.Name}); d.byName[key] == nil {
		d.byName[key] = o
	}
	bare, place := objectName{o.Class, "", o.Name}, slices.Index(d.path, o.Schema)
	if hidden := d.byName[bare]; place >= 0 && (hidden == nil || place < slices.Index(d.path, hidden.Schema)) {
		if hidden != nil {
			hidden.Visible = false
		}
		d.byName[bare] = o
	}
	o.Visible = o.Visible || d.byName[bare] == o
}

func (d *directory) addRelation(r *relation) {
	o := &dialect.Object{
		Class: dialect.RelationClass, OID: r.oid, Schema: r.schema, Name: r.name, Comment: r.comment,
		Definition: r.definition, Index: r.kind == indexKind, Columns: make([]dialect.ObjectColumn, len(r.columns)),
	}
	for i, a := range r.columns {
		o.Columns[i] = dialect.ObjectColumn{Name: a.name, Comment: a.comment}
		if a.counted != nil {
			o.Columns[i].Sequence = "public." + dialect.QuoteIdentifier(sequenceName(r.table))
		}
	}
	if o.Index {
		o.Definition = r.indexDefinition("public.")
		o.PrettyDefinition = r.indexDefinition("")
		d.add(r.constraint())
	}
	d.add(o)
	d.relations[r.oid] = r
}
