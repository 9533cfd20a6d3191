package catalog

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// nobody is more access than any role has.
const nobody = schema.Admin + 1

// role is a row of pg_roles. It has no place for a verifier.
type role struct {
	named
	login  bool
	access schema.Access
}

var groupOIDs = [...]uint32{schema.Reader: readerOID, schema.Writer: writerOID, schema.Admin: adminOID}

func (c *Catalog) listRoles() []role {
	var all []role
	for access := schema.Admin; access >= schema.Reader; access-- {
		all = append(all, role{named: named{groupOIDs[access], access.Group()}, access: access})
	}
	for _, r := range c.sources.Schema.Roles {
		all = append(all, role{named: named{slotOID(r.ID, selfSlot), r.Name}, login: r.Login, access: r.Access})
	}
	if !slices.ContainsFunc(all, func(r role) bool { return r.name == c.sources.User }) {
		all = append(all, role{named: named{guestOID, c.sources.User}, login: true, access: c.sources.Access})
	}
	return all
}

// group returns the group that r is directly in. Each group is in the one below it.
func (r *role) group() (schema.Access, bool) {
	access := r.access
	if r.oid == groupOIDs[access] {
		access--
	}
	return access, access != schema.NoAccess
}

// accessOf returns what a role may do. The connection's own access counts for its user, because until there are
// passwords everyone is an admin.
func (c *Catalog) accessOf(name string) schema.Access {
	if name == c.sources.User {
		return c.sources.Access
	}
	for _, r := range c.roles() {
		if r.name == name {
			return r.access
		}
	}
	return schema.NoAccess
}

// Allows implements [dialect.Catalog].
func (c *Catalog) Allows(who, object *dialect.Object, privilege string) bool {
	access := c.accessOf(who.Name)
	switch {
	case object.Class == dialect.RoleClass:
		group, isGroup := schema.AccessOfGroup(object.Name)
		return who.OID == object.OID || access == schema.Admin || isGroup && access >= group
	case object.Class == dialect.RelationClass:
		return slices.Contains(c.objects().relations[object.OID].privileges(access), privilege)
	case privilege == "CREATE":
		return access == schema.Admin && object.OID == publicSchemaOID
	case privilege == "TEMP" || privilege == "TEMPORARY":
		return false
	default:
		return access >= schema.Reader
	}
}

func (r *relation) privileges(access schema.Access) []string {
	switch {
	case access < r.readers:
		return nil
	case access < schema.Writer:
		return []string{"SELECT"}
	default:
		return append([]string{"SELECT"}, r.writes...)
	}
}

// privilegeLetters is in the order in which PostgreSQL writes them.
var privilegeLetters = []struct{ privilege, letter string }{{"INSERT", "a"}, {"SELECT", "r"}, {"UPDATE", "w"}, {"DELETE", "d"}}

// accessList returns pg_class.relacl.
func (r *relation) accessList() schema.Value {
	if r.kind == indexKind {
		return null
	}
	var items []string
	for access := schema.Admin; access >= r.readers; access-- {
		item := access.Group() + "="
		for _, p := range privilegeLetters {
			if slices.Contains(r.privileges(access), p.privilege) {
				item += p.letter
			}
		}
		items = append(items, item+"/"+schema.Admin.Group())
	}
	return texts(items...)
}

const userColumns = `
	*usename *usesysid:oid usecreatedb:bool=f *usesuper:bool userepl:bool=f usebypassrls:bool=f passwd:text=********
	valuntil:timestamptz useconfig:_text`

var roleTables = []definition{
	{oid: 12000, name: "pg_roles", rows: (*Catalog).roleRows, columns: `
		*rolname *rolsuper:bool rolinherit:bool=t *rolcreaterole:bool rolcreatedb:bool=f *rolcanlogin:bool
		rolreplication:bool=f rolconnlimit:int4=-1 rolpassword:text=******** rolvaliduntil:timestamptz rolbypassrls:bool=f
		rolconfig:_text *oid:oid`},
	{oid: 12014, name: "pg_user", rows: (*Catalog).userRows, columns: userColumns},
	{oid: 12010, name: "pg_group", rows: (*Catalog).groupRows, columns: `*groname *grosysid:oid *grolist:_oid`},
	{oid: 1261, name: "pg_auth_members", rows: (*Catalog).memberRows, columns: `
		*roleid:oid *member:oid grantor:oid=10 admin_option:bool=f`},
	{oid: 12005, name: "pg_shadow", secret: true, columns: userColumns},
	{oid: 1260, name: "pg_authid", secret: true, columns: `
		oid:oid rolname rolsuper:bool rolinherit:bool rolcreaterole:bool rolcreatedb:bool rolcanlogin:bool
		rolreplication:bool rolbypassrls:bool rolconnlimit:int4 rolpassword:text rolvaliduntil:timestamptz`},
}

func (c *Catalog) roleRows(add addRow) {
	for _, r := range c.roles() {
		admin := flag(r.access == schema.Admin)
		add(text(r.name), admin, admin, flag(r.login), number(r.oid))
	}
}

func (c *Catalog) userRows(add addRow) {
	for _, r := range c.roles() {
		if r.login {
			add(text(r.name), number(r.oid), flag(r.access == schema.Admin))
		}
	}
}

func (c *Catalog) groupRows(add addRow) {
	for _, group := range c.roles() {
		if group.login {
			continue
		}
		var members []schema.Value
		for _, r := range c.roles() {
			if access, ok := r.group(); ok && groupOIDs[access] == group.oid {
				members = append(members, schema.NewInt(schema.OID, int64(r.oid)))
			}
		}
		add(text(group.name), number(group.oid), schema.NewArray(schema.OID, members))
	}
}

func (c *Catalog) memberRows(add addRow) {
	for _, r := range c.roles() {
		if access, ok := r.group(); ok {
			add(number(groupOIDs[access]), number(r.oid))
		}
	}
}
