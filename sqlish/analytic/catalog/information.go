package catalog

import (
	"slices"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The standard's domains appear as their base types, as they do in PostgreSQL's results.
var informationViews = []definition{
	{
		oid: 13001, name: "information_schema_catalog_name", columns: `*catalog_name`,
		rows: func(c *Catalog, add addRow) { add(c.database()) },
	},
	{oid: 13002, name: "schemata", rows: (*Catalog).schemataRows, columns: `
		*catalog_name *schema_name schema_owner=tidal_admin default_character_set_catalog default_character_set_schema
		default_character_set_name sql_path:varchar`},
	{oid: 13003, name: "tables", rows: (*Catalog).standardTableRows, columns: `
		*table_catalog *table_schema *table_name *table_type:varchar self_referencing_column_name
		reference_generation:varchar user_defined_type_catalog user_defined_type_schema user_defined_type_name
		*is_insertable_into:varchar is_typed:varchar=NO commit_action:varchar`},
	{oid: 13004, name: "columns", rows: (*Catalog).standardColumnRows, columns: `
		*table_catalog *table_schema *table_name *column_name *ordinal_position:int4 *column_default:varchar
		*is_nullable:varchar *data_type:varchar *character_maximum_length:int4 *character_octet_length:int4
		*numeric_precision:int4 *numeric_precision_radix:int4 *numeric_scale:int4 *datetime_precision:int4
		interval_type:varchar interval_precision:int4 character_set_catalog character_set_schema character_set_name
		collation_catalog collation_schema collation_name domain_catalog domain_schema domain_name *udt_catalog
		udt_schema=pg_catalog *udt_name scope_catalog scope_schema scope_name maximum_cardinality:int4 *dtd_identifier
		is_self_referencing:varchar=NO *is_identity:varchar *identity_generation:varchar *identity_start:varchar
		*identity_increment:varchar *identity_maximum:varchar *identity_minimum:varchar identity_cycle:varchar=NO
		is_generated:varchar=NEVER generation_expression:varchar *is_updatable:varchar`},
	{oid: 13005, name: "views", rows: (*Catalog).standardViewRows, columns: `
		*table_catalog *table_schema *table_name *view_definition:varchar check_option:varchar=NONE is_updatable:varchar=NO
		is_insertable_into:varchar=NO is_trigger_updatable:varchar=NO is_trigger_deletable:varchar=NO
		is_trigger_insertable_into:varchar=NO`},
	{oid: 13006, name: "view_table_usage", rows: (*Catalog).viewUsageRows, columns: `
		*view_catalog view_schema=public *view_name *table_catalog table_schema=public *table_name`},
	{oid: 13007, name: "table_constraints", rows: (*Catalog).tableConstraintRows, columns: `
		*constraint_catalog constraint_schema=public *constraint_name *table_catalog table_schema=public *table_name
		*constraint_type:varchar is_deferrable:varchar=NO initially_deferred:varchar=NO enforced:varchar=YES
		nulls_distinct:varchar`},
	{oid: 13008, name: "key_column_usage", rows: (*Catalog).keyColumnRows, columns: `
		*constraint_catalog constraint_schema=public *constraint_name *table_catalog table_schema=public *table_name
		*column_name ordinal_position:int4=1 position_in_unique_constraint:int4`},
	{oid: 13009, name: "constraint_column_usage", rows: (*Catalog).constraintColumnRows, columns: `
		*table_catalog table_schema=public *table_name *column_name *constraint_catalog constraint_schema=public
		*constraint_name`},
	{oid: 13010, name: "constraint_table_usage", rows: (*Catalog).constraintTableRows, columns: `
		*table_catalog table_schema=public *table_name *constraint_catalog constraint_schema=public *constraint_name`},
	{oid: 13011, name: "table_privileges", rows: (*Catalog).grantRows, columns: grantColumns},
	{oid: 13012, name: "role_table_grants", rows: (*Catalog).grantRows, columns: grantColumns},
	{oid: 13013, name: "column_privileges", rows: (*Catalog).columnGrantRows, columns: `
		grantor=tidal_admin *grantee *table_catalog *table_schema *table_name *column_name *privilege_type:varchar
		is_grantable:varchar=NO`},
	{oid: 13014, name: "enabled_roles", rows: (*Catalog).enabledRoleRows, columns: `*role_name`},
	{
		oid: 13015, name: "character_sets", columns: `
		character_set_catalog character_set_schema character_set_name=UTF8 character_repertoire=UCS form_of_use=UTF8
		*default_collate_catalog default_collate_schema default_collate_name`,
		rows: func(c *Catalog, add addRow) { add(c.database()) },
	},
	{oid: 13016, name: "collations", rows: (*Catalog).standardCollationRows, columns: `
		*collation_catalog collation_schema=pg_catalog *collation_name *pad_attribute:varchar`},
	standardSequences,
}

const grantColumns = `
	grantor=tidal_admin *grantee *table_catalog *table_schema *table_name *privilege_type:varchar is_grantable:varchar=NO
	*with_hierarchy:varchar`

const (
	// maxTextBytes is what PostgreSQL reports as the length of text without a limit.
	maxTextBytes      = 1 << 30
	maxCharacterBytes = 4
	microsecondDigits = 6
)

var precisionBits = map[schema.Type]int{schema.Int2: 16, schema.Int4: 32, schema.Int8: 64, schema.Float4: 24, schema.Float8: 53}

func (c *Catalog) database() schema.Value { return text(c.sources.Database) }

func yesOrNo(b bool) schema.Value { return text(choose(b, "YES", "NO")) }

// readable returns the tables and views that the user may read, which are all that the standard's views show.
func (c *Catalog) readable() []*relation {
	return slices.DeleteFunc(c.ofKind(tableKind, viewKind), func(r *relation) bool { return c.sources.Access < r.readers })
}

func (c *Catalog) schemataRows(add addRow) {
	for _, n := range c.namespaces() {
		add(c.database(), text(n.name))
	}
}

func (c *Catalog) standardTableRows(add addRow) {
	for _, r := range c.readable() {
		add(c.database(), text(r.schema), text(r.name), text(choose(r.kind == viewKind, "VIEW", "BASE TABLE")), yesOrNo(r.writes != nil))
	}
}

func (c *Catalog) standardColumnRows(add addRow) {
	for _, r := range c.readable() {
		for i, a := range r.columns {
			t := a.typ.own
			bits, isNumber := precisionBits[t]
			row := []schema.Value{
				c.database(), text(r.schema), text(r.name), text(a.name), number(i + 1), optional(a.byDefault), yesOrNo(!a.notNull),
				text(choose(a.typ.category == "A", "ARRAY", a.typ.sqlName)),
				when(a.length > 0, number(a.length)),
				when(t.IsText(), number(choose(a.length > 0, a.length*maxCharacterBytes, maxTextBytes))),
				when(isNumber, number(bits)), when(isNumber, number(2)), when(t.IsInteger(), number(0)),
				when(t.IsTime() || t == schema.Interval, number(choose(t == schema.Date, 0, microsecondDigits))),
				c.database(), text(a.typ.name), text(strconv.Itoa(i + 1)),
			}
			add(append(append(row, a.identityColumns()...), yesOrNo(r.isItems()))...)
		}
	}
}

func (c *Catalog) standardViewRows(add addRow) {
	for _, r := range c.readable() {
		if r.kind == viewKind {
			add(c.database(), text(r.schema), text(r.name), optional(r.definition))
		}
	}
}

func (c *Catalog) viewUsageRows(add addRow) {
	for _, v := range c.sources.Schema.Views {
		add(c.database(), text(v.Name), c.database(), text(v.Table))
	}
}

func (c *Catalog) tableConstraintRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(c.database(), text(r.name), c.database(), text(r.table.Name), text("PRIMARY KEY"))
	}
}

func (c *Catalog) keyColumnRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(c.database(), text(r.name), c.database(), text(r.table.Name), text(r.columns[0].name))
	}
}

func (c *Catalog) constraintColumnRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(c.database(), text(r.table.Name), text(r.columns[0].name), c.database(), text(r.name))
	}
}

func (c *Catalog) constraintTableRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(c.database(), text(r.table.Name), c.database(), text(r.name))
	}
}

// eachGrant visits what the user's groups may do to the relations outside the catalog.
func (c *Catalog) eachGrant(visit func(group string, r *relation, privilege string)) {
	for _, r := range slices.DeleteFunc(c.readable(), (*relation).isSystem) {
		for access := schema.Reader; access <= c.sources.Access; access++ {
			for _, privilege := range r.privileges(access) {
				visit(access.Group(), r, privilege)
			}
		}
	}
}

func (c *Catalog) grantRows(add addRow) {
	c.eachGrant(func(group string, r *relation, privilege string) {
		add(text(group), c.database(), text(r.schema), text(r.name), text(privilege), yesOrNo(privilege == "SELECT"))
	})
}

func (c *Catalog) columnGrantRows(add addRow) {
	c.eachGrant(func(group string, r *relation, privilege string) {
		if privilege == "DELETE" {
			return
		}
		for _, a := range r.columns {
			add(text(group), c.database(), text(r.schema), text(r.name), text(a.name), text(privilege))
		}
	})
}

func (c *Catalog) enabledRoleRows(add addRow) {
	for _, r := range c.roles() {
		if r.name == c.sources.User || r.oid == groupOIDs[r.access] && r.access <= c.sources.Access {
			add(text(r.name))
		}
	}
}

func (c *Catalog) standardCollationRows(add addRow) {
	for _, collation := range collations {
		add(c.database(), text(collation.name), text("NO PAD"))
	}
}
