package exec

import (
	"cmp"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// rightOf returns the access that a statement needs. Whatever is not listed is for admins alone.
func rightOf(tree sqlish.Statement) schema.Access {
	switch tree := tree.(type) {
	case nil, *sqlish.Begin, *sqlish.Commit, *sqlish.Rollback, *sqlish.Savepoint, *sqlish.Release, *sqlish.RollbackTo,
		*sqlish.Set, *sqlish.SetTransaction, *sqlish.Reset, *sqlish.Show, *sqlish.Discard, *sqlish.Deallocate,
		*sqlish.CloseAll, *sqlish.CloseCursor, *sqlish.Unlisten:
		return schema.NoAccess
	case *sqlish.Prepare, *sqlish.Execute:
		return schema.NoAccess // the statement that they name has its own right
	case *sqlish.Fetch:
		return schema.NoAccess // the cursor has the right of its query
	case *sqlish.Declare:
		return rightOf(tree.Query)
	case *sqlish.AlterRole:
		return schema.NoAccess // anyone may change their own password, so it is checked when it runs
	case *sqlish.ShowList:
		if tree.What == sqlish.ListDigest {
			return schema.Admin // it holds up writes
		}
		return schema.Reader
	case *sqlish.Rank, *sqlish.Select, *sqlish.ShowSession:
		return schema.Reader
	case *sqlish.Explain:
		return max(schema.Reader, rightOf(tree.Statement))
	case *sqlish.Copy:
		if tree.From {
			return schema.Writer
		}
		return schema.Reader
	case *sqlish.Insert, *sqlish.Update, *sqlish.Delete, *sqlish.Signal, *sqlish.StartSession, *sqlish.CloseSession,
		*sqlish.ForgetUser:
		return schema.Writer
	default:
		return schema.Admin
	}
}

// guard gives its right to the plan that binding made. It keeps the outcome from a role that may not read, because
// a statement's columns and errors describe the schema.
func (b *binder) guard(p *plan, err error) error {
	right := rightOf(b.statement.tree)
	if err == nil {
		if !p.indirect && !p.constant {
			p.right = right
		}
		right = p.right
	}
	if b.conn.access() == schema.NoAccess {
		return cmp.Or(b.conn.require(right, "this statement"), err)
	}
	return err
}

// Authorize says why the connection may not run s, or go on handing out its rows. The statement must be bound.
func (c *Conn) Authorize(s *Statement) error { return c.require(s.plan.right, s.plan.command) }

func (c *Conn) require(right schema.Access, action string) error {
	if err := c.Revoked(); err != nil || c.access() >= right {
		return err
	}
	denial := schema.Errorf(schema.Denied, "permission denied for %s", action)
	if c.identity.role == 0 {
		return denial.WithDetail("This connection was let in without a password, and the server now requires one.").
			WithHint("Connect again with a password.")
	}
	return denial.WithDetail(`Role "%s" is not a member of %s.`, c.identity.name, right.Group()).
		WithHint("An admin can run GRANT %s TO %s.", right.Group(), schema.QuoteName(c.identity.name, nil))
}

// authorizeCommit checks the staged writes against the rights that the connection has now.
func (c *Conn) authorizeCommit() error {
	right := schema.Writer
	if c.stagedForOthers {
		right = schema.Admin
	}
	return c.require(right, "the commit of this transaction's writes")
}

func (c *Conn) owns(s *sessions.Session) bool { return s.OwnerID != 0 && s.OwnerID == c.identity.role }

// authorizeSession refuses a session of another role's to all but admins, and reports whether it is one.
func (c *Conn) authorizeSession(id int64) (foreign bool, err error) {
	if id == c.ownSession && id != 0 || c.identity.role == 0 && c.isAdmin() {
		return false, nil
	}
	s, err := c.db.Session(id)
	switch {
	case err != nil:
		return false, err
	case c.owns(&s):
		c.ownSession = id
		return false, nil
	case c.isAdmin():
		return true, nil
	default:
		return true, schema.Errorf(schema.Denied, "permission denied for session %d", id).
			WithDetail("A session belongs to the role that started it.")
	}
}

// visibleSessions returns the sessions that the connection may list.
func (c *Conn) visibleSessions() []sessions.Session {
	all := c.db.Sessions()
	if c.isAdmin() {
		return all
	}
	return slices.DeleteFunc(all, func(s sessions.Session) bool { return !c.owns(&s) })
}
