package exec

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
)

// maxKeptValues bounds the result buffers that a connection keeps between statements.
const maxKeptValues = 1 << 14

// Executor makes connections to one database.
type Executor struct {
	db       *engine.DB
	retries  [retryQueues]retryQueue
	observer Observer // or nil
	runner   *analytic.Runner
	// roleChange is held while a statement changes roles.
	roleChange sync.Mutex
}

// New returns an executor of statements against db.
func New(db *engine.DB) *Executor {
	x := &Executor{runner: analytic.NewRunner(analytic.Limits{}), db: db}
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
	settings settings
	prepared map[string]*Statement
	cursors  cursors
	tx       *engine.Tx
	block    block
	// bulk is set while the staged writes include a COPY.
	bulk bool
	// preparedBytes is the text that the named statements keep in memory.
	preparedBytes int

	identity identity
	// ownSession is the last session that was found to be the role's own.
	ownSession int64
	// stagedForOthers is set while the staged writes include a signal for another role's session.
	stagedForOthers bool

	// What follows is reused from one statement to the next.
	last    bool // nothing follows the statement in its pipeline
	env     expr.Env
	result  Result
	count   rowCount
	values  []schema.Value
	event   engine.Event
	request rank.Request
	ranked  rank.Result
}

func (x *Executor) newConn(client Client) *Conn {
	return &Conn{executor: x, db: x.db, client: client, prepared: make(map[string]*Statement), tx: x.db.Begin()}
}

// Close drops whatever the connection has not committed.
func (c *Conn) Close() {
	c.tx.Rollback()
	clear(c.prepared)
	clear(c.cursors.byName)
}

// Zone returns the connection's time zone.
func (c *Conn) Zone() *time.Location { return c.settings.zone }

// Execute runs s with args, which have the types of [Statement.Params]. With last, nothing follows in the pipeline
// or query, so outside a transaction block its writes are committed before Execute returns. The next call reuses
// the result, but not the memory of its strings.
func (c *Conn) Execute(ctx context.Context, s *Statement, args []schema.Value, last bool) (*Result, error) {
	ctx, cancel := c.withTimeout(ctx)
	defer cancel()
	began := c.startObserving()
	err := c.execute(ctx, s, args, last)
	if err != nil {
		c.Fail()
		err = clientError(ctx, err)
	}
	c.observe(s.kind(), began, err)
	if err != nil {
		return nil, err
	}
	if c.count.verb != nil {
		c.result.Tag = c.count.tag()
	}
	return &c.result, nil
}

func (c *Conn) execute(ctx context.Context, s *Statement, args []schema.Value, last bool) error {
	c.settings.showAdmin(c.isAdmin())
	if err := c.admit(s); err != nil {
		return err
	}
	if err := c.catchUp(ctx, s); err != nil {
		return err
	}
	if err := c.refresh(s); err != nil {
		return err
	}
	if len(args) != len(s.params) {
		return schema.Errorf(schema.ProtocolViolation, "%d parameters were given, but the statement requires %d",
			len(args), len(s.params))
	}
	c.last = last
	if last && !c.block.open && s.plan.effect.stages() && c.tx.Empty() {
		return c.runAlone(ctx, s, args)
	}
	if err := c.run(ctx, s, args); err != nil {
		return err
	}
	if last {
		return c.endPipeline(ctx)
	}
	return nil
}

// run carries out a bound statement, binding it again if its table changes under it.
func (c *Conn) run(ctx context.Context, s *Statement, args []schema.Value) error {
	for {
		if err := c.Authorize(s); err != nil {
			return err
		}
		if err := c.clearWay(ctx, s.plan); err != nil {
			return err
		}
		c.startStatement(s.plan, args)
		err := c.runPlan(ctx, s.plan)
		if err == nil || !errors.Is(err, engine.ErrSchemaChanged) {
			return err
		}
		if err := c.refresh(s); err != nil {
			return err
		}
	}
}

func (c *Conn) runPlan(ctx context.Context, p *plan) error {
	if !p.effect.stages() {
		return p.run(ctx, c)
	}
	mark := c.tx.Mark()
	err := p.run(ctx, c)
	if err != nil {
		c.tx.RollbackTo(mark)
	}
	return err
}

// ReleaseResult frees the last result if it is large, so that an idle connection does not hold it.
func (c *Conn) ReleaseResult() {
	if cap(c.values) > maxKeptValues || cap(c.ranked.Values) > maxKeptValues {
		c.values = nil
		c.ranked = rank.Result{}
		c.result = Result{}
	}
}

func (c *Conn) startStatement(p *plan, args []schema.Value) {
	c.ReleaseResult()
	c.values = c.values[:0]
	c.env = expr.Env{Args: args, Now: c.db.Now(), Zone: c.settings.zone, Seed: rand.Uint64()}
	c.result = Result{Columns: p.columns, Tag: p.command}
	c.count = rowCount{}
}

// addRow appends a row to the result.
func (c *Conn) addRow(row ...schema.Value) {
	c.values = append(c.values, row...)
	c.result.Values = c.values
	c.result.Rows++
}

func (c *Conn) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.settings.timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, c.settings.timeout, errTimeout)
}

func (c *Conn) warn(warning *schema.Error) { c.settings.notify(Warning, warning) }

// skipIf turns an error of the given kind into a notice, for IF EXISTS and IF NOT EXISTS.
func (c *Conn) skipIf(tolerated bool, kind schema.Kind, err error) error {
	e, ok := errors.AsType[*schema.Error](err)
	if !tolerated || !ok || e.Kind != kind {
		return err
	}
	if kind == schema.UndefinedTable || kind == schema.UndefinedObject {
		kind = schema.Internal // PostgreSQL gives these notices no condition
	}
	c.settings.notify(Notice, schema.Errorf(kind, "%s, skipping", e.Message))
	return nil
}
