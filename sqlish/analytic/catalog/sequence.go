package catalog

import (
	"strconv"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// defaultClassOID is that of pg_attrdef.
const defaultClassOID = 2604

// identityLetters are the values of pg_attribute.attidentity.
var identityLetters = map[schema.Generation]string{schema.IdentityAlways: "a", schema.IdentityByDefault: "d"}

func (a *column) generation() schema.Generation {
	if a.counted == nil {
		return ""
	}
	return a.counted.Generated
}

// sequenceName shortens the longer of the two names until the whole fits, as PostgreSQL does.
func sequenceName(t *schema.Table) string {
	const room = 63 - len("__seq")
	table, key := t.Name, t.Columns[t.Key()].Name
	for len(table)+len(key) > room {
		longer := choose(len(table) > len(key), &table, &key)
		_, size := utf8.DecodeLastRuneInString(*longer)
		*longer = (*longer)[:len(*longer)-size]
	}
	return table + "_" + key + "_seq"
}

// sequence returns the sequence that stands for the generated keys of r, a table of items.
func (r *relation) sequence() *relation {
	return &relation{
		oid: SequenceOID(r.table.ID), schema: r.schema, schemaOID: r.schemaOID, name: sequenceName(r.table),
		kind: sequenceKind, readers: schema.Reader, writes: []string{"UPDATE", "USAGE"}, table: r.table,
	}
}

// keyRange returns the first and the last key that a column can generate.
func keyRange(key *schema.Column) (first, last schema.Value) {
	return schema.NewInt(schema.Int8, key.FirstKey), schema.NewInt(schema.Int8, int64(1)<<(precisionBits[key.Type]-1)-1)
}

var sequenceTables = []definition{
	{oid: 2224, name: "pg_sequence", rows: (*Catalog).sequenceRows, columns: `
		*seqrelid:oid *seqtypid:oid *seqstart:int8 seqincrement:int8=1 *seqmax:int8 *seqmin:int8 seqcache:int8=1 seqcycle:bool=f`},
	{oid: 12048, name: "pg_sequences", rows: (*Catalog).sequenceViewRows, columns: `
		schemaname=public *sequencename sequenceowner=tidal_admin *data_type:regtype *start_value:int8 *min_value:int8
		*max_value:int8 increment_by:int8=1 cycle:bool=f cache_size:int8=1 last_value:int8`},
	// Only the dependencies by which tools find a column's sequence are listed.
	{oid: 2608, name: "pg_depend", rows: (*Catalog).dependencyRows, columns: `
		*classid:oid *objid:oid objsubid:int4=0 refclassid:oid=1259 *refobjid:oid *refobjsubid:int4 *deptype:char`},
}

var standardSequences = definition{oid: 13106, name: "sequences", rows: (*Catalog).standardSequenceRows, columns: `
	*sequence_catalog sequence_schema=public *sequence_name *data_type:varchar *numeric_precision:int4
	numeric_precision_radix:int4=2 numeric_scale:int4=0 *start_value:varchar *minimum_value:varchar *maximum_value:varchar
	increment:varchar=1 cycle_option:varchar=NO`}

func (c *Catalog) eachSequence(visit func(r *relation, key *schema.Column, first, last schema.Value)) {
	for _, r := range c.ofKind(sequenceKind) {
		key := &r.table.Columns[r.table.Key()]
		first, last := keyRange(key)
		visit(r, key, first, last)
	}
}

// leastKey returns MINVALUE, which is 1 unless the keys start lower.
func leastKey(key *schema.Column) int { return int(min(key.FirstKey, 1)) }

func (c *Catalog) sequenceRows(add addRow) {
	c.eachSequence(func(r *relation, key *schema.Column, first, last schema.Value) {
		add(number(r.oid), number(typeOID(key.Type)), first, last, number(leastKey(key)))
	})
}

func (c *Catalog) sequenceViewRows(add addRow) {
	c.eachSequence(func(r *relation, key *schema.Column, first, last schema.Value) {
		add(text(r.name), number(typeOID(key.Type)), first, number(leastKey(key)), last)
	})
}

func (c *Catalog) standardSequenceRows(add addRow) {
	c.eachSequence(func(r *relation, key *schema.Column, first, last schema.Value) {
		if key.Generated == schema.Serial {
			add(c.database(), text(r.name), text(typesByOwn[key.Type].sqlName), number(precisionBits[key.Type]),
				text(first.String()), text(strconv.Itoa(leastKey(key))), text(last.String()))
		}
	})
}

func (c *Catalog) dependencyRows(add addRow) {
	c.eachSequence(func(r *relation, key *schema.Column, _, _ schema.Value) {
		serial := key.Generated == schema.Serial
		add(number(dialect.RelationClass), number(r.oid), number(TableOID(r.table.ID)), number(r.table.Key()+1), text(choose(serial, "a", "i")))
		if serial {
			add(number(defaultClassOID), number(slotOID(r.table.ID, serialDefaultSlot)), number(r.oid), number(0), text("n"))
		}
	})
}

// identityColumns returns the columns of information_schema.columns from is_identity to identity_minimum.
func (a *column) identityColumns() []schema.Value {
	if !a.generation().IsIdentity() {
		return []schema.Value{text("NO"), null, null, null, null, null}
	}
	first, last := keyRange(a.counted)
	return []schema.Value{
		text("YES"), text(choose(a.generation() == schema.IdentityAlways, "ALWAYS", "BY DEFAULT")),
		text(first.String()), text("1"), text(last.String()), text(strconv.Itoa(leastKey(a.counted))),
	}
}
