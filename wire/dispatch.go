package wire

import (
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

const statusIdle = 'I'

// serve answers messages until one arrives that is the library's to handle, and returns its type. An error ends
// the connection.
func (c *conn) serve() (byte, error) {
	for {
		kind, err := c.nextMessage()
		if err != nil {
			return 0, err
		}
		switch kind {
		case frontendSync, frontendFlush, frontendTerminate:
			if c.in.unread > 0 {
				return 0, violation("invalid message of type %q: it must have no body", kind)
			}
			return kind, nil
		case frontendQuery, frontendFunctionCall, frontendParse, frontendBind, frontendDescribe, frontendExecute,
			frontendClose:
			if err := c.answer(kind); err != nil {
				return 0, err
			}
		case frontendCopyData, frontendCopyDone, frontendCopyFail: // the rest of a COPY that has failed
		default:
			return 0, violation("invalid frontend message type %q", kind)
		}
	}
}

func (c *conn) nextMessage() (byte, error) {
	if err := c.out.spill(); err != nil {
		return 0, err
	}
	if !c.busy.Load() || c.terminated.Load() {
		if err := c.interruption(); err != nil {
			return 0, err
		}
	}
	if c.in.unread == 0 {
		c.in.shrink()
	}
	kind, err := c.in.next()
	c.idleDeadline = time.Time{} // the socket's own may stay, since receive looks why it was woken
	return kind, err
}

// answer handles one message. It returns an error only if the connection cannot go on.
func (c *conn) answer(kind byte) error {
	if c.skipping {
		return nil
	}
	simple := kind == frontendQuery || kind == frontendFunctionCall
	c.in.account = c.exec.Account()
	body, err := c.in.body()
	if err == nil {
		err = c.handle(kind, body)
	} else if !schema.IsKind(err, schema.LimitExceeded) && !schema.IsKind(err, schema.OutOfMemory) {
		return err
	}
	if err != nil {
		if dismissal := c.dismissal(); dismissal != nil {
			return dismissal
		}
		c.fail(err)
		c.skipping = !simple
	}
	c.source = ""
	if !simple && (kind == frontendExecute || err != nil) { // Sync may be long in coming
		c.exec.ReleaseResult()
	}
	if simple {
		c.out.end(append(c.out.begin(backendReadyForQuery), c.finishCycle()))
		c.out.release()
	}
	return nil
}

func (c *conn) handle(kind byte, body []byte) (err error) {
	defer c.catchPanic(&err)
	switch kind {
	case frontendQuery:
		return c.query(&message{name: "Query", data: body, from: c})
	case frontendParse:
		return c.parse(&message{name: "Parse", data: body, from: c})
	case frontendBind:
		return c.bind(body)
	case frontendDescribe:
		return c.describe(&message{name: "Describe", data: body, from: c})
	case frontendExecute:
		return c.execute(&message{name: "Execute", data: body, from: c})
	case frontendClose:
		return c.closeObject(&message{name: "Close", data: body, from: c})
	default:
		return schema.Errorf(schema.Unsupported, "the function call message is not supported")
	}
}

// sync ends a pipeline. It returns once the pipeline's writes are durable.
func (c *conn) sync() {
	c.skipping = false
	if err := c.commit(); err != nil {
		c.fail(err)
	}
}

func (c *conn) commit() (err error) {
	defer c.catchPanic(&err)
	return c.exec.Sync(c.cancellation.ctx)
}

// finishCycle is called for each ReadyForQuery, and returns the transaction status that goes in it.
func (c *conn) finishCycle() byte {
	c.busy.Store(false)
	c.cancellation.renew(c.server.base)
	c.exec.ReleaseResult()
	status := c.exec.Status()
	if status == statusIdle {
		c.portals.closeAll()
	}
	if timeout := c.exec.IdleTimeout(); timeout > 0 {
		c.idleDeadline = time.Now().Add(timeout)
		_ = c.socket.SetReadDeadline(c.idleDeadline) // on a broken socket the next read fails too
	}
	return status
}

func (c *conn) query(m *message) error {
	text := m.text()
	if err := m.end(); err != nil {
		return err
	}
	c.portals.close("")
	c.deallocate("")
	c.source = text
	statements, err := c.exec.ParseContext(c.cancellation.ctx, text)
	if err != nil {
		return err
	}
	if len(statements) == 0 {
		c.out.signal(backendEmptyQuery)
		return c.commit() // a Query also ends a pipeline that had no Sync
	}
	for i, statement := range statements {
		result, err := c.run(statement, nil, i == len(statements)-1)
		if err != nil {
			return err
		}
		if result.Columns != nil {
			c.sendRowDescription(result.Columns, nil)
			if err := c.sendRows(result.Values, len(result.Columns), result.Rows, nil, result.Tag); err != nil {
				return err
			}
		}
		c.sendCommandComplete(result.Tag)
	}
	return nil
}

// run executes a statement. last says that its implicit transaction ends with it.
func (c *conn) run(statement *exec.Statement, args []schema.Value, last bool) (*exec.Result, error) {
	if c.terminated.Load() {
		return nil, errTerminated()
	}
	if !c.busy.Load() {
		c.busy.Store(true)
	}
	c.source = statement.Text()
	inBlock := c.exec.Status() != statusIdle
	c.cancellation.turn.Add(1)
	defer c.cancellation.turn.Add(1)
	result, err := c.exec.Execute(c.cancellation.ctx, statement, args, last)
	if inBlock && c.exec.Status() == statusIdle {
		c.portals.closeNamed()
	}
	if err == nil && (strings.HasPrefix(result.Tag, "DEALLOCATE") || result.Tag == "DISCARD ALL") {
		c.pruneStatements()
	}
	return result, err
}
