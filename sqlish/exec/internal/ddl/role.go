package ddl

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/password"
)

// CreateRole runs CREATE ROLE.
func (x *Runner) CreateRole(ctx context.Context, tree *sqlish.CreateRole) error {
	role := schema.Role{Name: tree.Name.Text, Login: tree.Options.Login == nil || *tree.Options.Login}
	for _, group := range tree.Groups {
		access, err := findGroup(group)
		if err != nil {
			return err
		}
		role.Access = max(role.Access, access)
	}
	verifier, err := verifierOf(tree.Options)
	if err != nil {
		return err
	}
	if verifier != nil {
		role.Verifier = *verifier
	}
	return x.DB.CreateRole(ctx, role)
}

// AlterRole runs ALTER ROLE.
func (x *Runner) AlterRole(ctx context.Context, tree *sqlish.AlterRole) error {
	name := cmp.Or(tree.Name.Text, x.Identity.Name)
	if !x.Identity.Is(name) || tree.Options.Login != nil {
		if err := x.Identity.Require(schema.Admin, "ALTER ROLE"); err != nil {
			return err
		}
	}
	if _, err := x.findRole(name); err != nil {
		return err
	}
	verifier, err := verifierOf(tree.Options)
	if err != nil {
		return err
	}
	return x.DB.AlterRole(ctx, name, schema.RoleChange{Login: tree.Options.Login, Verifier: verifier})
}

// verifierOf returns nil if the options leave the password alone, and the empty string if they remove it.
func verifierOf(options sqlish.RoleOptions) (*string, error) {
	if options.Password == nil || *options.Password == "" {
		return options.Password, nil
	}
	verifier, err := password.Verifier(*options.Password)
	return &verifier, err
}

// DropRoles runs DROP ROLE.
func (x *Runner) DropRoles(ctx context.Context, tree *sqlish.DropRole) error {
	var names []string
	for _, name := range tree.Names {
		role, err := x.findRole(name.Text)
		if err := x.skipIf(tree.IfExists, schema.UndefinedObject, err); err != nil {
			return err
		}
		if x.Identity.Is(name.Text) {
			return schema.Errorf(schema.WrongState, "current user cannot be dropped").WithHint("Connect as another admin.")
		}
		if role != nil {
			names = append(names, role.Name)
		}
	}
	slices.Sort(names)
	return x.DB.DropRole(ctx, slices.Compact(names)...)
}

// Grant runs GRANT or REVOKE. It looks up every name before it changes anything.
func (x *Runner) Grant(ctx context.Context, tree *sqlish.Grant) error {
	groups := make([]schema.Access, len(tree.Groups))
	for i, group := range tree.Groups {
		var err error
		if groups[i], err = findGroup(group); err != nil {
			return err
		}
	}
	roles := make([]*schema.Role, len(tree.Roles))
	for i, name := range tree.Roles {
		var err error
		if roles[i], err = x.findRole(cmp.Or(name.Text, x.Identity.Name)); err != nil {
			return err
		}
	}
	changes := map[string]schema.RoleChange{}
	for _, role := range roles {
		if access := x.regroup(role, groups, tree.Revoke); access != role.Access {
			changes[role.Name] = schema.RoleChange{Access: &access}
		}
	}
	return x.DB.AlterRoles(ctx, changes)
}

// regroup returns a role's access once the groups are granted or revoked. A role is in one group at most.
func (x *Runner) regroup(role *schema.Role, groups []schema.Access, revoke bool) schema.Access {
	access := role.Access
	for _, group := range groups {
		switch {
		case revoke && group == role.Access:
			access = schema.NoAccess
		case revoke:
			x.Settings.Warn(schema.Errorf(schema.Internal, `role "%s" is not a member of role "%s"`, role.Name, group.Group()).
				WithHint("SHOW ROLES gives the one group that each role is in."))
		case group <= role.Access:
			x.Settings.Notice(schema.Errorf(schema.Internal, `role "%s" is already a member of role "%s"`,
				role.Name, role.Access.Group()))
		default:
			access = max(access, group)
		}
	}
	return access
}

func (x *Runner) findRole(name string) (*schema.Role, error) {
	if _, builtIn := schema.AccessOfGroup(name); builtIn {
		return nil, schema.Errorf(schema.ReservedName, `role "%s" is built in and cannot be changed`, name)
	}
	if role := x.DB.Catalog().Role(name); role != nil {
		return role, nil
	}
	return nil, schema.Errorf(schema.UndefinedObject, `role "%s" does not exist`, name)
}

func findGroup(name sqlish.Name) (schema.Access, error) {
	access, ok := schema.AccessOfGroup(name.Text)
	if !ok {
		return access, fault.Errorf(name.Offset, schema.UndefinedObject, `group "%s" does not exist`, name.Text).
			WithHint("The groups are %s, %s and %s.", schema.Reader.Group(), schema.Writer.Group(), schema.Admin.Group())
	}
	return access, nil
}
