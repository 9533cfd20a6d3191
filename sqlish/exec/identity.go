package exec

import (
	"cmp"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/advisory"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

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
	c.identity = rights.Identity{DB: x.db, Name: strings.Clone(name), Role: role}
	c.database = strings.Clone(cmp.Or(startup["database"], name))
	if err := cmp.Or(c.Revoked(), c.account.Take(connectionBytes)); err != nil {
		return nil, err
	}
	reports := setting.Client{
		Notice:          func(e *schema.Error) { client.Notice(Notice, e) },
		Warn:            func(e *schema.Error) { client.Notice(Warning, e) },
		ParameterStatus: client.ParameterStatus,
		Rename:          c.backend.SetApplication,
	}
	server := setting.Server{Position: x.db.Position, Timeout: x.supervision.StatementTimeout, LatencyTarget: x.db.Status().LatencyTarget}
	if peer, ok := client.(activity.Peer); ok {
		c.backend.Peer, server.MaxConnections = peer, peer.MaxConnections()
	}
	if err := c.settings.Start(startup, reports, c.identity.Name, c.identity.IsAdmin(), server); err != nil {
		return nil, err
	}
	c.backend.PID, c.backend.Identity, c.backend.Database = client.ProcessID(), &c.identity, c.database
	c.locks = advisory.Holder{Table: x.locks, PID: c.backend.PID}
	x.activity.Add(&c.backend)
	return c, nil
}

// Revoked returns the reason to end the connection if its role has been dropped or may no longer log in. Unlike the
// other methods, it may be called from any goroutine.
func (c *Conn) Revoked() error { return c.identity.Revoked() }

// Authorize says why the connection may not run s, or go on handing out its rows. The statement must be bound.
func (c *Conn) Authorize(s *Statement) error { return c.identity.Require(s.plan.right, s.plan.command) }

// AuthorizeFetched says why the connection may not go on handing out the rows of a result, given its
// [Result.CursorRight].
func (c *Conn) AuthorizeFetched(right schema.Access) error { return c.identity.Require(right, "FETCH") }

// authorizeCommit checks the staged writes against the rights that the connection has now.
func (c *Conn) authorizeCommit() error {
	right := schema.Writer
	if c.writer.ForOthers || c.tx.Defers() {
		right = schema.Admin
	}
	return c.identity.Require(right, "the commit of this transaction's writes")
}
