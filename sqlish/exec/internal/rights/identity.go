// Package rights says what a statement needs and what a connection may do. Rights are read from the current catalog at
// each check, so a change of roles holds at once. An [Identity] belongs to one goroutine at a time, except for
// [Identity.Revoked].
package rights

import (
	"slices"
	"sync/atomic"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// Identity is who a connection acts for. Its exported fields are set once, before its first use.
type Identity struct {
	DB   *engine.DB
	Name string
	// Role is the id of the role whose password the client proved, or zero if it was let in without one.
	Role uint32
	// founder is set for the connection that gave the database its first password.
	founder atomic.Bool
	latest  atomic.Pointer[standing]
	// ownSession is the last session that was found to be the role's own.
	ownSession int64
}

// standing is what one version of the catalog says of an identity.
type standing struct {
	catalog *schema.Catalog
	access  schema.Access
	revoked bool
}

// Revoked returns the reason to end the connection if its role has been dropped or may no longer log in. Unlike the
// other methods, it may be called from any goroutine.
func (id *Identity) Revoked() error {
	if !id.standing().revoked {
		return nil
	}
	return schema.Errorf(schema.ShuttingDown, `terminating connection because role "%s" can no longer log in`, id.Name)
}

// Access returns what the connection may do now.
func (id *Identity) Access() schema.Access {
	if id.founder.Load() {
		return schema.Admin
	}
	return id.standing().access
}

// IsAdmin reports whether the connection may do anything.
func (id *Identity) IsAdmin() bool { return id.Access() == schema.Admin }

func (id *Identity) standing() *standing {
	catalog := id.DB.Catalog()
	s := id.latest.Load()
	if s == nil || s.catalog != catalog {
		s = id.standingIn(catalog)
		id.latest.Store(s)
	}
	return s
}

func (id *Identity) standingIn(catalog *schema.Catalog) *standing {
	s := &standing{catalog: catalog}
	switch role := catalog.Role(id.Name); {
	case id.Role == 0:
		if !catalog.Secured() {
			s.access = schema.Admin
		}
	case role == nil || role.ID != id.Role || !role.Login:
		s.revoked = true
	default:
		s.access = role.Access
	}
	return s
}

// Oversees reports whether the connection may see and stop the statements of the role with an id.
func (id *Identity) Oversees(role uint32) bool { return role != 0 && role == id.Role || id.IsAdmin() }

// BecomeFounder keeps the connection that has set the database's first password an admin.
func (id *Identity) BecomeFounder() { id.founder.Store(true) }

// Is reports whether the client logged in with the password of the named role.
func (id *Identity) Is(name string) bool { return id.Role != 0 && name == id.Name }

// Require says why the connection may not do an action that needs right.
func (id *Identity) Require(right schema.Access, action string) error {
	if err := id.Revoked(); err != nil || id.Access() >= right {
		return err
	}
	denial := schema.Errorf(schema.Denied, "permission denied for %s", action)
	if id.Role == 0 {
		return denial.WithDetail("This connection was let in without a password, and the server now requires one.").
			WithHint("Connect again with a password.")
	}
	return denial.WithDetail(`Role "%s" is not a member of %s.`, id.Name, right.Group()).
		WithHint("An admin can run GRANT %s TO %s.", right.Group(), schema.QuoteName(id.Name, sqlish.Reserved))
}

func (id *Identity) owns(s *sessions.Session) bool { return s.OwnerID != 0 && s.OwnerID == id.Role }

// AuthorizeSession refuses a session of another role's to all but admins, and reports whether it is one.
func (id *Identity) AuthorizeSession(session int64) (foreign bool, err error) {
	if session == id.ownSession && session != 0 || id.Role == 0 && id.IsAdmin() {
		return false, nil
	}
	s, err := id.DB.Session(session)
	switch {
	case err != nil:
		return false, err
	case id.owns(&s):
		id.ownSession = session
		return false, nil
	case id.IsAdmin():
		return true, nil
	default:
		return true, schema.Errorf(schema.Denied, "permission denied for session %d", session).
			WithDetail("A session belongs to the role that started it.")
	}
}

// VisibleSessions returns the sessions that the connection may list.
func (id *Identity) VisibleSessions() []sessions.Session {
	all := id.DB.Sessions()
	if id.IsAdmin() {
		return all
	}
	return slices.DeleteFunc(all, func(s sessions.Session) bool { return !id.owns(&s) })
}
