package catalog

import (
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

const verifier = "SCRAM-SHA-256$4096:c2FsdA==$c3RvcmVk:c2VydmVy"

func sample(user string, access schema.Access) *Catalog {
	posts := &schema.Table{ID: 1, Name: "posts", Columns: []schema.Column{
		{Name: "title", Type: schema.Varchar, Length: 80, Default: schema.AppendValue(nil, schema.NewText("it's"))},
		{Name: "id", Type: schema.Int8, PrimaryKey: true, Generated: schema.Serial},
		{Name: "embedding", Type: schema.Vector, Length: 3},
	}}
	columns := []dialect.Column{{Name: "title", Type: schema.Varchar, Length: 80}, {Name: "id", Type: schema.Int8}, {Name: "embedding", Type: schema.Vector}}
	return New(Sources{
		Schema: &schema.Catalog{
			Tables: []*schema.Table{posts},
			Views:  []schema.SavedView{{ID: 2, Name: "feed", Table: "posts", Definition: "RETRIEVE posts"}},
			Roles: []schema.Role{
				{ID: 3, Name: "root", Login: true, Access: schema.Admin, Verifier: verifier},
				{ID: 4, Name: "ann", Login: true, Access: schema.Reader, Verifier: verifier},
			},
		},
		Relations: func() []*dialect.Relation {
			return []*dialect.Relation{
				{Schema: "public", Name: "posts", OID: TableOID(1), Columns: columns},
				{Schema: "posts", Name: "stats", OID: CompanionOID(1, "stats"), Columns: columns[1:2]},
				{Schema: "public", Name: "feed", OID: ViewOID(2), Columns: columns},
				{Schema: "tidal", Name: "load", OID: TidalOID("load"), Columns: columns[1:2]},
			}
		},
		Items:    func(*schema.Table) int { return 7 },
		Settings: func() []Setting { return []Setting{{Name: "jit", Value: "off", Default: "off"}} },
		Activity: func() [][]schema.Value {
			return [][]schema.Value{append([]schema.Value{text("app"), number(1), text(user)}, make([]schema.Value, 12)...)}
		},
		Locks: func() [][]schema.Value {
			return [][]schema.Value{{number(0), number(1), number(1), number(9), text("ShareLock"), flag(true)}}
		},
		User: user, Access: access, Database: "app",
	})
}

// values returns one column of a relation of pg_catalog, given as "relation.column".
func values(t *testing.T, c *Catalog, path string) []string {
	t.Helper()
	name, columnName, _ := strings.Cut(path, ".")
	r, ok := c.Relation(systemSchema, name)
	if !ok {
		t.Fatalf("there is no %s", name)
	}
	position := slices.IndexFunc(r.Columns, func(c dialect.Column) bool { return c.Name == columnName })
	var list []string
	for _, row := range c.Rows(r) {
		list = append(list, row[position].String())
	}
	return list
}

func TestEveryRowFitsItsColumnsAndHoldsNoVerifier(t *testing.T) {
	c := sample("root", schema.Admin)
	for _, table := range systemTables().all {
		rows := c.Rows(table.relation)
		if (table.rows != nil) != (len(rows) > 0) {
			t.Errorf("%s has %d rows", table.name, len(rows))
		}
		for _, row := range rows {
			for i, column := range table.relation.Columns {
				if row[i].Type() != column.Type || strings.Contains(row[i].String(), "SCRAM") {
					t.Fatalf("%s.%s, of type %s, holds the %s %s", table.name, column.Name, column.Type, row[i].Type(), row[i])
				}
			}
		}
	}
}

func TestOIDsAreUniqueAndEveryReferenceResolves(t *testing.T) {
	c := sample("guest", schema.Admin)
	references := map[string][]string{
		"pg_namespace.oid":  {"pg_class.relnamespace", "pg_type.typnamespace", "pg_proc.pronamespace", "pg_constraint.connamespace"},
		"pg_class.oid":      {"pg_attribute.attrelid", "pg_attrdef.adrelid", "pg_index.indrelid", "pg_index.indexrelid", "pg_constraint.conindid"},
		"pg_type.oid":       {"pg_attribute.atttypid", "pg_type.typelem", "pg_type.typarray", "pg_proc.prorettype"},
		"pg_proc.oid":       {"pg_type.typinput", "pg_type.typreceive"},
		"pg_roles.oid":      {"pg_class.relowner", "pg_auth_members.roleid", "pg_auth_members.member", "pg_database.datdba"},
		"pg_am.oid":         {"pg_class.relam"},
		"pg_opclass.oid":    {"pg_index.indclass"},
		"pg_collation.oid":  {"pg_attribute.attcollation"},
		"pg_tablespace.oid": {"pg_database.dattablespace"},
	}
	for key, referrers := range references {
		oids := values(t, c, key)
		slices.Sort(oids)
		if len(slices.Compact(slices.Clone(oids))) != len(oids) {
			t.Errorf("%s repeats: %v", key, oids)
		}
		for _, referrer := range referrers {
			for _, oid := range values(t, c, referrer) {
				if oid != "0" && !slices.Contains(oids, oid) {
					t.Errorf("%s has %s, which %s lacks", referrer, oid, key)
				}
			}
		}
	}
}

func TestADefaultIsWrittenAsAQuotedLiteral(t *testing.T) {
	if got := values(t, sample("ann", schema.Reader), "pg_attrdef.adbin"); !slices.Equal(got, []string{"'it''s'::character varying", "nextval('posts_id_seq'::regclass)"}) {
		t.Errorf("the defaults are %q", got)
	}
}

func TestPrivilegesFollowAccess(t *testing.T) {
	c := sample("ann", schema.Reader)
	for _, test := range []struct {
		role, schema, relation, privilege string
		want                              bool
	}{
		{"ann", "public", "posts", "SELECT", true},
		{"ann", "public", "posts", "INSERT", false},
		{"tidal_writer", "public", "posts", "DELETE", true},
		{"root", "posts", "stats", "INSERT", false},
		{"root", "public", "feed", "UPDATE", false},
		{"root", "pg_catalog", "pg_authid", "SELECT", false},
	} {
		role, relation := c.Find(dialect.RoleClass, "", test.role), c.Find(dialect.RelationClass, test.schema, test.relation)
		if got := c.Allows(role, relation, test.privilege); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestOnlyTheRelationsOfPasswordsAreRefused(t *testing.T) {
	for _, table := range systemTables().all {
		refused := schema.IsKind(Check(table.relation), schema.Denied)
		if refused != (table.name == "pg_authid" || table.name == "pg_shadow") {
			t.Errorf("%s: refused is %v", table.name, refused)
		}
	}
}
