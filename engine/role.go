package engine

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// CreateRole adds a role. The first one with a password must be an admin that can log in.
func (db *DB) CreateRole(ctx context.Context, r schema.Role) error {
	if err := r.Validate(); err != nil {
		return err
	}
	return db.changeSchema(ctx, &schemaChange{Action: createRole, Name: r.Name, Role: &r, Secret: []byte(rand.Text())})
}

// AlterRole changes a role, unless that would leave no admin who can log in.
func (db *DB) AlterRole(ctx context.Context, name string, change schema.RoleChange) error {
	return db.AlterRoles(ctx, map[string]schema.RoleChange{name: change})
}

// AlterRoles does as [DB.AlterRole] to all the roles, in order of name, or to none.
func (db *DB) AlterRoles(ctx context.Context, byName map[string]schema.RoleChange) error {
	var changes []*schemaChange
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		changes = append(changes, &schemaChange{Action: alterRole, Name: name, RoleChange: new(byName[name])})
	}
	return db.changeSchema(ctx, changes...)
}

// DropRole removes all the roles, or none. It never removes the last admin who can log in.
func (db *DB) DropRole(ctx context.Context, names ...string) error {
	return db.changeSchema(ctx, drops(dropRole, names)...)
}

func (c *schemaChange) changeRoles(catalog *schema.Catalog) error {
	wasSecured := catalog.Secured()
	catalog.Roles = slices.Clone(catalog.Roles)
	switch role := catalog.Role(c.Name); {
	case c.Action == createRole && role != nil:
		return schema.Errorf(schema.DuplicateObject, `role "%s" already exists`, c.Name)
	case c.Action == createRole:
		if catalog.LoginSecret == nil {
			catalog.LoginSecret = c.Secret
		}
		catalog.LastID++
		catalog.Roles = append(catalog.Roles, *c.Role)
		catalog.Role(c.Name).ID = catalog.LastID
	case role == nil:
		return schema.Errorf(schema.UndefinedObject, `role "%s" does not exist`, c.Name)
	case c.Action == dropRole:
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
