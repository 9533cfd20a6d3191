package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// The values of pg_class.relkind.
const (
	tableKind    = "r"
	viewKind     = "v"
	indexKind    = "i"
	sequenceKind = "S"
)

// relation is a row of pg_class.
type relation struct {
	oid       uint32
	schema    string
	schemaOID uint32
	name      string
	kind      string
	columns   []column
	comment   string
	// definition is the query of a view.
	definition string
	// readers is the least access that may read it, and writes what a writer may also do.
	readers schema.Access
	writes  []string
	// table is set for a table of items, and for the index and the sequence of its key.
	table *schema.Table
}

// column is a row of pg_attribute.
type column struct {
	name string
	typ  *pgType
	// length is the n of varchar(n).
	length  int
	notNull bool
	// byDefault is the default as SQL.
	byDefault string
	comment   string
	// counted is the definition of a key that is serial or an identity.
	counted *schema.Column
}

// companions gives what a writer may do to each companion, and its comment, where %s is the table.
var companions = map[string]struct {
	writes  []string
	comment string
}{
	"events":  {[]string{"INSERT"}, "The retained events of %s."},
	"stats":   {nil, "Live counts and decayed scores for each item of %s and signal."},
	"follows": {[]string{"INSERT", "DELETE"}, "The creators in %s whom each user follows."},
	"blocks":  {[]string{"INSERT", "DELETE"}, "The creators in %s whom each user has blocked."},
	"hides":   {[]string{"INSERT", "DELETE"}, "The items of %s that each user has hidden."},
}

func (c *Catalog) listRelations() []*relation {
	var all []*relation
	for _, t := range systemTables().all {
		r := newRelation(t.relation, choose[uint32](t.relation.Schema == systemSchema, systemSchemaOID, informationSchemaOID))
		r.kind = choose(t.oid < firstSystemViewOID, tableKind, viewKind)
		if t.secret {
			r.readers = nobody
		}
		all = append(all, r)
	}
	if c.sources.Relations == nil {
		return all
	}
	for _, source := range c.sources.Relations() {
		r := c.userRelation(source)
		all = append(all, r)
		if r.table != nil {
			all = append(all, r.index())
		}
		if r.table != nil && r.columns[r.table.Key()].counted != nil {
			all = append(all, r.sequence())
		}
	}
	return all
}

func newRelation(source *dialect.Relation, schemaOID uint32) *relation {
	r := &relation{oid: source.OID, schema: source.Schema, schemaOID: schemaOID, name: source.Name, kind: viewKind, readers: schema.Reader}
	r.columns = make([]column, len(source.Columns))
	for i, c := range source.Columns {
		r.columns[i] = column{name: c.Name, typ: typesByOID[typeOID(c.Type)]}
		if c.Type == schema.Varchar {
			r.columns[i].length = c.Length
		}
	}
	return r
}

func (c *Catalog) userRelation(source *dialect.Relation) *relation {
	if source.Schema == tidalSchema {
		return newRelation(source, tidalSchemaOID)
	}
	r := newRelation(source, publicSchemaOID)
	if owner, err := c.sources.Schema.Table(source.Schema); err == nil {
		r.schemaOID = slotOID(owner.ID, schemaSlot)
		r.kind = tableKind
		r.writes = companions[r.name].writes
		r.comment = fmt.Sprintf(companions[r.name].comment, owner.Name)
	} else if view := c.sources.Schema.View(r.name); view != nil {
		r.definition = view.Definition
	} else if t, err := c.sources.Schema.Table(r.name); err == nil {
		r.describeTable(t)
	}
	return r
}

func (r *relation) describeTable(t *schema.Table) {
	r.kind = tableKind
	r.table = t
	r.writes = []string{"INSERT", "UPDATE", "DELETE"}
	for i := range t.Columns {
		defined := &t.Columns[i]
		r.columns[i].notNull = defined.NotNull || defined.PrimaryKey
		r.columns[i].byDefault = defaultSQL(defined)
		r.columns[i].comment = marks(defined)
		if defined.Generated.Counts() {
			r.columns[i].counted = defined
		}
		if defined.Generated == schema.Serial {
			r.columns[i].byDefault = "nextval(" + quoteText(dialect.QuoteIdentifier(sequenceName(t))) + "::regclass)"
		}
	}
}

// defaultSQL writes a column's default as PostgreSQL does.
func defaultSQL(c *schema.Column) string {
	v := c.DefaultValue(0)
	switch {
	case c.DefaultMidnight:
		return "CURRENT_DATE"
	case c.DefaultNow:
		return "now()"
	case c.Generated == schema.RandomUUID:
		return "gen_random_uuid()"
	case v.IsNull():
		return ""
	case c.Type == schema.Bool:
		return strconv.FormatBool(v.Bool())
	case c.Type.IsNumeric() && strings.Trim(v.String(), "0123456789.") == "":
		return v.String()
	default:
		return quoteText(v.String()) + "::" + typesByOwn[c.Type].sqlName
	}
}

func quoteText(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// marks returns the parts of a column's definition for which PostgreSQL's catalog has no place.
func marks(c *schema.Column) string {
	var words []string
	say := func(applies bool, phrase string) {
		if applies {
			words = append(words, phrase)
		}
	}
	say(c.Type == schema.Vector, c.TypeName())
	say(c.Weight > 0, "SEARCHABLE")
	say(c.Weight > 0 && c.Weight != 1, "WEIGHT "+schema.NewFloat(schema.Float8, c.Weight).String())
	say(c.Creator, "CREATOR")
	say(c.Created, "CREATED")
	return strings.Join(words, " ")
}

func (r *relation) isSystem() bool { return r.oid < tidalSchemaOID }

func (r *relation) isItems() bool { return r.table != nil && r.kind == tableKind }

// items returns the number of r's rows, or -1 if that is not known without reading them.
func (c *Catalog) items(r *relation) int {
	if r.table == nil || c.sources.Items == nil {
		return -1
	}
	return c.sources.Items(r.table)
}

// namespace is a row of pg_namespace.
type namespace struct {
	named
	comment string
}

func (c *Catalog) namespaces() []namespace {
	all := []namespace{
		{named{systemSchemaOID, systemSchema}, "The system catalog."},
		{named{publicSchemaOID, publicSchema}, "Tables and views."},
		{named{informationSchemaOID, informationSchema}, "The SQL standard's view of the catalog."},
		{named{tidalSchemaOID, tidalSchema}, "Signals, profiles, policies, sessions and load."},
	}
	for _, t := range c.sources.Schema.Tables {
		all = append(all, namespace{named{slotOID(t.ID, schemaSlot), t.Name}, "The companions of " + t.Name + "."})
	}
	return all
}

var relationTables = []definition{
	{oid: 2615, name: "pg_namespace", rows: (*Catalog).namespaceRows, columns: `*oid:oid *nspname nspowner:oid=10 nspacl:_text`},
	{oid: 1259, name: "pg_class", rows: (*Catalog).classRows, columns: `
		*oid:oid *relname *relnamespace:oid reltype:oid=0 reloftype:oid=0 relowner:oid=10 *relam:oid relfilenode:oid=0
		reltablespace:oid=0 relpages:int4=0 *reltuples:float4 relallvisible:int4=0 reltoastrelid:oid=0 *relhasindex:bool
		relisshared:bool=f relpersistence:char=p *relkind:char *relnatts:int2 relchecks:int2=0 relhasrules:bool=f
		relhastriggers:bool=f relhassubclass:bool=f relrowsecurity:bool=f relforcerowsecurity:bool=f relispopulated:bool=t
		*relreplident:char relispartition:bool=f relrewrite:oid=0 relfrozenxid:oid=0 relminmxid:oid=0 *relacl:_text
		reloptions:_text relpartbound:text`},
	{oid: 1249, name: "pg_attribute", rows: (*Catalog).attributeRows, columns: `
		*attrelid:oid *attname *atttypid:oid attstattarget:int4=-1 *attlen:int2 *attnum:int2 *attndims:int4
		attcacheoff:int4=-1 *atttypmod:int4 *attbyval:bool *attalign:char *attstorage:char attcompression:char=
		*attnotnull:bool *atthasdef:bool atthasmissing:bool=f *attidentity:char attgenerated:char= attisdropped:bool=f
		attislocal:bool=t attinhcount:int4=0 *attcollation:oid attacl:_text attoptions:_text attfdwoptions:_text
		attmissingval:_text`},
	// adbin holds SQL where PostgreSQL has a tree, so pg_get_expr has nothing to do.
	{oid: 2604, name: "pg_attrdef", rows: (*Catalog).defaultRows, columns: `*oid:oid *adrelid:oid *adnum:int2 *adbin:text`},
	{oid: 2609, name: "pg_description", rows: (*Catalog).descriptionRows, columns: `
		*objoid:oid *classoid:oid *objsubid:int4 *description:text`},
	{oid: 12033, name: "pg_tables", rows: (*Catalog).tableRows, columns: `
		*schemaname *tablename tableowner=tidal_admin tablespace *hasindexes:bool hasrules:bool=f hastriggers:bool=f
		rowsecurity:bool=f`},
	{oid: 12028, name: "pg_views", rows: (*Catalog).viewRows, columns: `
		*schemaname *viewname viewowner=tidal_admin *definition:text`},
}

func (c *Catalog) namespaceRows(add addRow) {
	for _, n := range c.namespaces() {
		add(number(n.oid), text(n.name))
	}
}

var accessMethods = map[string]uint32{tableKind: heapOID, indexKind: btreeOID}

func (c *Catalog) classRows(add addRow) {
	for _, r := range c.relations() {
		add(number(r.oid), text(r.name), number(r.schemaOID), number(accessMethods[r.kind]),
			schema.NewFloat(schema.Float4, float64(float32(c.items(r)))), flag(r.isItems()), text(r.kind),
			number(len(r.columns)), text(choose(r.kind == tableKind && !r.isSystem(), "d", "n")), r.accessList())
	}
}

func (c *Catalog) attributeRows(add addRow) {
	for _, r := range c.relations() {
		for i, a := range r.columns {
			add(number(r.oid), text(a.name), number(a.typ.oid), number(a.typ.bytes), number(i+1),
				number(choose(a.typ.isArray(), 1, 0)), number(choose(a.length > 0, a.length+modifierHeaderBytes, noModifier)),
				flag(a.typ.byValue()), text(a.typ.alignment()), text(a.typ.storage()), flag(a.notNull),
				flag(a.byDefault != ""), text(identityLetters[a.generation()]), number(a.typ.collation))
		}
	}
}

func (c *Catalog) defaultRows(add addRow) {
	oid := uint32(firstDefaultOID)
	for _, r := range c.relations() {
		for i, a := range r.columns {
			if a.byDefault != "" {
				own := oid
				if a.counted != nil {
					own = slotOID(r.table.ID, serialDefaultSlot)
				}
				add(number(own), number(r.oid), number(i+1), text(a.byDefault))
				oid++
			}
		}
	}
}

func (c *Catalog) descriptionRows(add addRow) {
	for _, n := range c.namespaces() {
		add(number(n.oid), number(dialect.SchemaClass), number(0), text(n.comment))
	}
	for _, r := range c.relations() {
		if r.comment != "" {
			add(number(r.oid), number(dialect.RelationClass), number(0), text(r.comment))
		}
		for i, a := range r.columns {
			if a.comment != "" {
				add(number(r.oid), number(dialect.RelationClass), number(i+1), text(a.comment))
			}
		}
	}
}

// ofKind returns the relations of the given kinds, by schema and name.
func (c *Catalog) ofKind(kinds ...string) []*relation {
	list := slices.DeleteFunc(slices.Clone(c.relations()), func(r *relation) bool { return !slices.Contains(kinds, r.kind) })
	slices.SortFunc(list, func(a, b *relation) int { return cmp.Or(cmp.Compare(a.schema, b.schema), cmp.Compare(a.name, b.name)) })
	return list
}

func (c *Catalog) tableRows(add addRow) {
	for _, r := range c.ofKind(tableKind) {
		add(text(r.schema), text(r.name), flag(r.isItems()))
	}
}

func (c *Catalog) viewRows(add addRow) {
	for _, r := range c.ofKind(viewKind) {
		add(text(r.schema), text(r.name), optional(r.definition))
	}
}
