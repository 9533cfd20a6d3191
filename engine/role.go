package engine

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// CreateRole adds a role. The first one with a password must be an admin that can log in.
func (db *DB) CreateRole(ctx context.Context, r schema.Role) error {
	if err := r.Validate(); err != nil {
		return err
	}
	return db.changeRoles(ctx, &ddl.Change{Action: ddl.CreateRole, Name: r.Name, Role: &r, Secret: []byte(rand.Text())})
}

// AlterRole changes a role, unless that would leave no admin who can log in.
func (db *DB) AlterRole(ctx context.Context, name string, change schema.RoleChange) error {
	return db.AlterRoles(ctx, map[string]schema.RoleChange{name: change})
}

// AlterRoles does as [DB.AlterRole] to all the roles, in order of name, or to none.
func (db *DB) AlterRoles(ctx context.Context, byName map[string]schema.RoleChange) error {
	var changes []*ddl.Change
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		changes = append(changes, &ddl.Change{Action: ddl.AlterRole, Name: name, RoleChange: new(byName[name])})
	}
	return db.changeRoles(ctx, changes...)
}

// DropRole removes all the roles, or none. It never removes the last admin who can log in.
func (db *DB) DropRole(ctx context.Context, names ...string) error {
	return db.changeRoles(ctx, ddl.Drops(ddl.DropRole, names)...)
}

func (db *DB) changeRoles(ctx context.Context, changes ...*ddl.Change) error {
	_, err := db.changeSchema(ctx, changes)
	return err
}
