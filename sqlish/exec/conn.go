package exec

import (
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/advisory"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/cursor"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ddl"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/selection"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/write"
)

// Executor makes connections to one database.
type Executor struct {
	db          *engine.DB
	retries     [retryQueues]retryQueue
	observer    Observer // or nil
	runner      *analytic.Runner
	templates   *selection.Templates
	locks       *advisory.Table
	activity    *activity.Registry
	supervision Supervision
	// roleChange is held while a statement changes roles.
	roleChange sync.Mutex
}

// New returns an executor of statements against db.
func New(db *engine.DB) *Executor {
	x := &Executor{runner: analytic.NewRunner(analytic.Limits{}), db: db, activity: new(activity.Registry)}
	x.templates, x.locks = new(selection.Templates), new(advisory.Table)
	for i := range x.retries {
		x.retries[i].turn = make(chan struct{}, 1)
	}
	return x
}

// LimitSelects replaces the default limits of SELECT. It must come before the first connection.
func (x *Executor) LimitSelects(limits analytic.Limits) { x.runner = analytic.NewRunner(limits) }

// Close frees the memory that SELECTs have used. It leaves the database open.
func (x *Executor) Close() { x.runner.Close() }

// Conn is the state of one client connection: its settings, prepared statements and transaction.
type Conn struct {
	executor *Executor
	db       *engine.DB
	client   Client
	// database is the name by which the client asked for the one database.
	database string
	settings setting.Values
	prepared map[string]*Statement
	declared cursor.Set
	locks    advisory.Holder
	tx       *engine.Tx
	block    block
	// bulk is set while the staged writes include a COPY.
	bulk bool
	// preparedBytes is the text that the named statements keep in memory.
	preparedBytes int

	identity rights.Identity
	backend  activity.Backend
	// commits counts the commits that end pipelines.
	commits record
	// account pays for all that the connection and its statements hold, but for staged writes.
	account *engine.Account
	// meter is the account, and the context of what is being parsed, bound or run.
	meter   expr.Meter
	running running
	spend   func(bytes int) error // the meter's, bound once
	// spent is set from the end of a query until its result is released.
	spent bool

	// What follows is reused from one statement to the next.
	last   bool // nothing follows the statement in its pipeline
	warned bool // of its differences from PostgreSQL, in an earlier try
	env    expr.Env
	out    result.Builder
	result Result
	writer write.Writer
	ranker ranking.Ranker
}

func (x *Executor) newConn(client Client) *Conn {
	c := &Conn{executor: x, db: x.db, client: client, prepared: make(map[string]*Statement), tx: x.db.Begin(), account: x.db.NewAccount()}
	c.commits.query = activity.Commit
	c.meter = expr.Meter{Account: c.account, Pacer: &c.running}
	c.spend = c.meter.Spend
	c.writer = write.Writer{DB: c.db, Tx: c.tx, Identity: &c.identity, Env: &c.env, Out: &c.out}
	c.ranker = ranking.Ranker{DB: c.db, Identity: &c.identity, Settings: &c.settings, Env: &c.env}
	return c
}

// definer returns the parts of the connection that a schema statement needs.
func (c *Conn) definer() *ddl.Runner {
	return &ddl.Runner{
		DB: c.db, Tx: c.tx, Alone: c.last && !c.block.open && c.tx.Empty(),
		Identity: &c.identity, Settings: &c.settings, Ranker: &c.ranker, Env: &c.env,
	}
}

// reader returns the parts of the connection that a SELECT needs.
func (c *Conn) reader() *selection.Reader {
	return &selection.Reader{
		DB: c.db, Tx: c.tx, Identity: &c.identity, Settings: &c.settings, Ranker: &c.ranker, Env: &c.env,
		Activity: c.executor.activity, Locks: &c.locks, Writer: &c.writer, Database: c.database, ProcessID: c.client.ProcessID(),
	}
}

// Close drops whatever the connection has not committed.
func (c *Conn) Close() {
	c.tx.Rollback()
	c.locks.RollbackTo(0)
	c.locks.UnlockAll()
	c.executor.activity.Remove(&c.backend)
	clear(c.prepared)
	c.declared.CloseAll()
	c.account.Reset()
}

// Zone returns the connection's time zone.
func (c *Conn) Zone() *time.Location { return c.settings.Zone }

// Encoding returns the connection's client_encoding. The Conn itself takes and gives only UTF-8.
func (c *Conn) Encoding() Encoding { return Encoding(c.settings.Encoding) }
