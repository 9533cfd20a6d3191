package exec

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/password"
)

var roleColumns = []Column{
	{Name: "role_name", Type: schema.Text},
	{Name: "member_of", Type: schema.Text},
	{Name: "login", Type: schema.Bool},
	{Name: "has_password", Type: schema.Bool},
}

func listRoles(_ context.Context, c *Conn) error {
	for _, r := range c.db.Catalog().Roles {
		c.addRow(schema.NewText(r.Name), textOrNull(r.Access.Group()), schema.NewBool(r.Login), schema.NewBool(r.Verifier != ""))
	}
	return nil
}

// rolePlan returns the plan of a statement that changes roles. These run one at a time, so that the rights and roles
// that one has looked at still hold when its change is made, and only one connection can set the first password.
func rolePlan[T sqlish.Statement](command string, tree T, run func(*Conn, context.Context, T) error) *plan {
	return schemaPlan(command, tree, func(c *Conn, ctx context.Context, tree T) error {
		c.executor.roleChange.Lock()
		defer c.executor.roleChange.Unlock()
		wasSecured := c.db.Catalog().Secured()
		if err := c.require(rightOf(tree), command); err != nil {
			return err
		}
		err := run(c, ctx, tree)
		if !wasSecured && c.db.Catalog().Secured() {
			c.identity.founder.Store(true)
		}
		c.settings.showAdmin(c.isAdmin())
		return err
	})
}

func (c *Conn) createRole(ctx context.Context, tree *sqlish.CreateRole) error {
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
	return c.db.CreateRole(ctx, role)
}

func (c *Conn) alterRole(ctx context.Context, tree *sqlish.AlterRole) error {
	name := cmp.Or(tree.Name.Text, c.identity.name)
	if !c.isRole(name) || tree.Options.Login != nil {
		if err := c.require(schema.Admin, "ALTER ROLE"); err != nil {
			return err
		}
	}
	if _, err := c.findRole(name); err != nil {
		return err
	}
	verifier, err := verifierOf(tree.Options)
	if err != nil {
		return err
	}
	return c.db.AlterRole(ctx, name, schema.RoleChange{Login: tree.Options.Login, Verifier: verifier})
}

// isRole reports whether the client logged in with the password of the named role.
func (c *Conn) isRole(name string) bool { return c.identity.role != 0 && name == c.identity.name }

// verifierOf returns nil if the options leave the password alone, and the empty string if they remove it.
func verifierOf(options sqlish.RoleOptions) (*string, error) {
	if options.Password == nil || *options.Password == "" {
		return options.Password, nil
	}
	verifier, err := password.Verifier(*options.Password)
	return &verifier, err
}

func (c *Conn) dropRoles(ctx context.Context, tree *sqlish.DropRole) error {
	var names []string
	for _, name := range tree.Names {
		role, err := c.findRole(name.Text)
		if err := c.skipIf(tree.IfExists, schema.UndefinedObject, err); err != nil {
			return err
		}
		if c.isRole(name.Text) {
			return schema.Errorf(schema.WrongState, "current user cannot be dropped").WithHint("Connect as another admin.")
		}
		if role != nil {
			names = append(names, role.Name)
		}
	}
	slices.Sort(names)
	return c.db.DropRole(ctx, slices.Compact(names)...)
}

func grantPlan(tree *sqlish.Grant) *plan {
	if tree.Revoke {
		return rolePlan("REVOKE ROLE", tree, (*Conn).grant)
	}
	return rolePlan("GRANT ROLE", tree, (*Conn).grant)
}

// grant looks up every name before it changes anything.
func (c *Conn) grant(ctx context.Context, tree *sqlish.Grant) error {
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
		if roles[i], err = c.findRole(cmp.Or(name.Text, c.identity.name)); err != nil {
			return err
		}
	}
	changes := map[string]schema.RoleChange{}
	for _, role := range roles {
		if access := c.regroup(role, groups, tree.Revoke); access != role.Access {
			changes[role.Name] = schema.RoleChange{Access: &access}
		}
	}
	return c.db.AlterRoles(ctx, changes)
}

// regroup returns a role's access once the groups are granted or revoked. A role is in one group at most.
func (c *Conn) regroup(role *schema.Role, groups []schema.Access, revoke bool) schema.Access {
	access := role.Access
	for _, group := range groups {
		switch {
		case revoke && group == role.Access:
			access = schema.NoAccess
		case revoke:
			c.warn(schema.Errorf(schema.Internal, `role "%s" is not a member of role "%s"`, role.Name, group.Group()).
				WithHint("SHOW ROLES gives the one group that each role is in."))
		case group <= role.Access:
			c.settings.notify(Notice, schema.Errorf(schema.Internal, `role "%s" is already a member of role "%s"`,
				role.Name, role.Access.Group()))
		default:
			access = max(access, group)
		}
	}
	return access
}

func (c *Conn) findRole(name string) (*schema.Role, error) {
	if _, builtIn := schema.AccessOfGroup(name); builtIn {
		return nil, schema.Errorf(schema.ReservedName, `role "%s" is built in and cannot be changed`, name)
	}
	if role := c.db.Catalog().Role(name); role != nil {
		return role, nil
	}
	return nil, schema.Errorf(schema.UndefinedObject, `role "%s" does not exist`, name)
}

func findGroup(name sqlish.Name) (schema.Access, error) {
	access, ok := schema.AccessOfGroup(name.Text)
	if !ok {
		return access, errorAt(name.Offset, schema.UndefinedObject, `group "%s" does not exist`, name.Text).
			WithHint("The groups are %s, %s and %s.", schema.Reader.Group(), schema.Writer.Group(), schema.Admin.Group())
	}
	return access, nil
}
