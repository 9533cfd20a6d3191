package catalog

import (
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// index returns the index that stands for the primary key of r, a table of items. It is called a B-tree because that
// is what tools expect of a key. The constraint has the same name.
func (r *relation) index() *relation {
	key := r.columns[r.table.Key()]
	return &relation{
		oid: slotOID(r.table.ID, indexSlot), schema: r.schema, schemaOID: r.schemaOID, name: r.name + "_pkey",
		kind: indexKind, columns: []column{{name: key.name, typ: key.typ}}, readers: schema.Reader, table: r.table,
	}
}

// indexDefinition writes qualifier before the name of the table.
func (r *relation) indexDefinition(qualifier string) string {
	return fmt.Sprintf("CREATE UNIQUE INDEX %s ON %s%s USING btree (%s)", dialect.QuoteIdentifier(r.name),
		qualifier, dialect.QuoteIdentifier(r.table.Name), dialect.QuoteIdentifier(r.columns[0].name))
}

// constraint returns the primary key for which r is the index.
func (r *relation) constraint() *dialect.Object {
	return &dialect.Object{
		Class: dialect.ConstraintClass, OID: slotOID(r.table.ID, constraintSlot), Schema: r.schema, Name: r.name,
		Definition: "PRIMARY KEY (" + dialect.QuoteIdentifier(r.columns[0].name) + ")",
	}
}

var keyTables = []definition{
	{oid: 2610, name: "pg_index", rows: (*Catalog).indexRows, columns: `
		*indexrelid:oid *indrelid:oid indnatts:int2=1 indnkeyatts:int2=1 indisunique:bool=t indnullsnotdistinct:bool=f
		indisprimary:bool=t indisexclusion:bool=f indimmediate:bool=t indisclustered:bool=f indisvalid:bool=t
		indcheckxmin:bool=f indisready:bool=t indislive:bool=t indisreplident:bool=f *indkey:int2vector
		*indcollation:oidvector *indclass:oidvector indoption:int2vector=0 indexprs:text indpred:text`},
	{oid: 2606, name: "pg_constraint", rows: (*Catalog).constraintRows, columns: `
		*oid:oid *conname connamespace:oid=2200 contype:char=p condeferrable:bool=f condeferred:bool=f convalidated:bool=t
		*conrelid:oid contypid:oid=0 *conindid:oid conparentid:oid=0 confrelid:oid=0 *confupdtype:char *confdeltype:char
		*confmatchtype:char conislocal:bool=t coninhcount:int4=0 connoinherit:bool=t *conkey:_int2 confkey:_int2
		conpfeqop:_oid conppeqop:_oid conffeqop:_oid confdelsetcols:_int2 conexclop:_oid conbin:text`},
	{oid: 12043, name: "pg_indexes", rows: (*Catalog).indexViewRows, columns: `
		schemaname=public *tablename *indexname tablespace *indexdef:text`},
	{oid: 2601, name: "pg_am", rows: (*Catalog).accessMethodRows, columns: `*oid:oid *amname amhandler:regproc=0 *amtype:char`},
	{oid: 2616, name: "pg_opclass", rows: (*Catalog).operatorClassRows, columns: `
		*oid:oid opcmethod:oid=403 *opcname opcnamespace:oid=11 opcowner:oid=10 opcfamily:oid=0 *opcintype:oid
		opcdefault:bool=t opckeytype:oid=0`},
}

func (c *Catalog) indexRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		key := r.columns[0].typ
		add(number(r.oid), number(TableOID(r.table.ID)), vector(schema.Int2Vector, r.table.Key()+1),
			vector(schema.OIDVector, key.collation), vector(schema.OIDVector, key.operatorClass))
	}
}

func (c *Catalog) constraintRows(add addRow) {
	notForeign := text(" ")
	for _, r := range c.ofKind(indexKind) {
		key := schema.NewArray(schema.Int2, []schema.Value{schema.NewInt(schema.Int2, int64(r.table.Key()+1))})
		add(number(slotOID(r.table.ID, constraintSlot)), text(r.name), number(TableOID(r.table.ID)), number(r.oid),
			notForeign, notForeign, notForeign, key)
	}
}

func (c *Catalog) indexViewRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(text(r.table.Name), text(r.name), text(r.indexDefinition("public.")))
	}
}

func (*Catalog) accessMethodRows(add addRow) {
	add(number(heapOID), text("heap"), text("t"))
	add(number(btreeOID), text("btree"), text("i"))
}

func (*Catalog) operatorClassRows(add addRow) {
	for _, t := range allTypes {
		if t.operatorClass != 0 {
			add(number(t.operatorClass), text(t.name+"_ops"), number(t.oid))
		}
	}
}
