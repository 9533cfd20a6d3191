package ddl

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (c *Change) changeRoles(catalog *schema.Catalog) error {
	wasSecured := catalog.Secured()
	catalog.Roles = slices.Clone(catalog.Roles)
	switch role := catalog.Role(c.Name); {
	case c.Action == CreateRole && role != nil:
		return schema.Errorf(schema.DuplicateObject, `role "%s" already exists`, c.Name)
	case c.Action == CreateRole:
		if catalog.LoginSecret == nil {
			catalog.LoginSecret = c.Secret
		}
		catalog.LastID++
		catalog.Roles = append(catalog.Roles, *c.Role)
		catalog.Role(c.Name).ID = catalog.LastID
	case role == nil:
		return schema.Errorf(schema.UndefinedObject, `role "%s" does not exist`, c.Name)
	case c.Action == DropRole:
		catalog.Roles = slices.DeleteFunc(catalog.Roles, func(r schema.Role) bool { return r.Name == c.Name })
	default:
		setIfGiven(&role.Login, c.RoleChange.Login)
		setIfGiven(&role.Access, c.RoleChange.Access)
		setIfGiven(&role.Verifier, c.RoleChange.Verifier)
	}
	switch {
	case slices.ContainsFunc(catalog.Roles, canAdminister):
		return nil
	case wasSecured:
		return schema.Errorf(schema.WrongState, `role "%s" is the last admin that can log in with a password`, c.Name).
			WithHint("Create another one first.")
	case catalog.Secured():
		return schema.Errorf(schema.WrongState, "the first role with a password must be an admin that can log in").
			WithDetail("Once any role has a password, every client needs one.").
			WithHint("Start with CREATE ROLE name LOGIN PASSWORD '...' IN ROLE tidal_admin.")
	default:
		return nil
	}
}

func canAdminister(r schema.Role) bool {
	return r.Access == schema.Admin && r.Login && r.Verifier != ""
}

func setIfGiven[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}
