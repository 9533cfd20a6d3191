package exec

import (
	"cmp"
	"strings"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const settingSuperuser = "is_superuser"

// identity is who a connection acts for.
type identity struct {
	name string
	// role is the id of the role whose password the client proved, or zero if it was let in without one.
	role uint32
	// founder is set for the connection that gave the database its first password.
	founder atomic.Bool
	latest  atomic.Pointer[standing]
}

// standing is what one version of the catalog says of an identity.
type standing struct {
	catalog *schema.Catalog
	access  schema.Access
	revoked bool
}

// Catalog returns the current catalog, whose roles say who may log in.
func (x *Executor) Catalog() *schema.Catalog { return x.db.Catalog() }

// Connect starts a connection for a client that has proved no password, with the parameters of its startup message,
// and reports the settings that drivers track to client. It is an admin while no role has a password, and has no
// rights after that.
func (x *Executor) Connect(startup map[string]string, client Client) (*Conn, error) {
	return x.connect(startup["user"], 0, startup, client)
}

// ConnectAs is [Executor.Connect] for a client that has proved the password of role.
func (x *Executor) ConnectAs(role *schema.Role, startup map[string]string, client Client) (*Conn, error) {
	return x.connect(role.Name, role.ID, startup, client)
}

func (x *Executor) connect(name string, role uint32, startup map[string]string, client Client) (*Conn, error) {
	c := x.newConn(client)
	c.identity.name = strings.Clone(name)
	c.identity.role = role
	c.database = strings.Clone(cmp.Or(startup["database"], name))
	if err := c.Revoked(); err != nil {
		return nil, err
	}
	if err := c.settings.start(startup, client, c.identity.name, c.isAdmin()); err != nil {
		return nil, err
	}
	return c, nil
}

// Revoked returns the reason to end the connection if its role has been dropped or may no longer log in. Unlike the
// other methods, it may be called from any goroutine.
func (c *Conn) Revoked() error {
	if !c.standing().revoked {
		return nil
	}
	return schema.Errorf(schema.ShuttingDown, `terminating connection because role "%s" can no longer log in`, c.identity.name)
}

func (c *Conn) access() schema.Access {
	if c.identity.founder.Load() {
		return schema.Admin
	}
	return c.standing().access
}

func (c *Conn) isAdmin() bool { return c.access() == schema.Admin }

func (c *Conn) standing() *standing {
	catalog := c.db.Catalog()
	s := c.identity.latest.Load()
	if s == nil || s.catalog != catalog {
		s = c.identity.standingIn(catalog)
		c.identity.latest.Store(s)
	}
	return s
}

func (id *identity) standingIn(catalog *schema.Catalog) *standing {
	s := &standing{catalog: catalog}
	switch role := catalog.Role(id.name); {
	case id.role == 0:
		if !catalog.Secured() {
			s.access = schema.Admin
		}
	case role == nil || role.ID != id.role || !role.Login:
		s.revoked = true
	default:
		s.access = role.Access
	}
	return s
}

// showAdmin keeps is_superuser true to the connection's rights.
func (s *settings) showAdmin(admin bool) {
	if admin != s.admin {
		s.setAdmin(admin)
		s.publish()
	}
}

func (s *settings) setAdmin(admin bool) {
	s.admin = admin
	s.defaults[settingSuperuser] = "off"
	if admin {
		s.defaults[settingSuperuser] = "on"
	}
}
