package wire

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	statusFailed = 'E'
	selectTag    = "SELECT "
)

func (c *conn) execute(m *message) error {
	name := strings.Clone(m.text()) // looking at the next message may overwrite this one
	limit := m.int32()
	if err := m.end(); err != nil {
		return err
	}
	p, err := c.portals.find(name)
	switch {
	case err != nil:
		return err
	case p.statement.Empty():
		c.out.signal(backendEmptyQuery)
		return nil
	case !p.started:
		err = c.start(p, limit)
	case c.exec.Status() == statusFailed:
		err = schema.Errorf(schema.TransactionAborted,
			"current transaction is aborted, commands ignored until end of transaction block")
	case p.finished && p.width == 0:
		err = schema.Errorf(schema.WrongState, `portal "%s" cannot be run`, name).WithHint("It has run already. Bind the statement again.")
	default:
		err = cmp.Or(c.exec.Authorize(p.statement.Statement), c.exec.AuthorizeFetched(p.right))
	}
	if err != nil {
		c.portals.close(name)
		return err
	}
	return c.fetch(p, limit)
}

// start runs p's statement to its end. A row limit only decides how the rows are handed out.
func (c *conn) start(p *portal, limit int) error {
	result, err := c.run(p.statement.Statement, p.args, c.endsPipeline(p))
	if err != nil {
		return err
	}
	p.started = true
	p.right = result.CursorRight
	p.values, p.width, p.rows, p.tag = result.Values, len(result.Columns), result.Rows, result.Tag
	if result.Columns == nil {
		p.rows = 0
	}
	if limit > 0 && limit < p.rows {
		return c.portals.hold(p, c.exec.Account())
	}
	return nil
}

// endsPipeline reports whether Sync follows the Execute of p. It is safe to wait and see, because a client must
// send Sync or Flush before it can expect an answer. COPY FROM is the exception: its request for data needs
// neither, and a Sync sent ahead of the data is ignored. It is left to the Sync that follows the data to commit it.
func (c *conn) endsPipeline(p *portal) bool {
	if p.statement.CopiesIn() {
		return false
	}
	kind, err := c.in.peek() // the next read meets the same error
	return err == nil && kind == frontendSync
}

// fetch sends up to limit of p's rows, or all of them if limit is not positive.
func (c *conn) fetch(p *portal, limit int) error {
	count := p.rows
	if limit > 0 {
		count = min(count, limit)
	}
	values := p.values
	p.values, p.rows = values[count*p.width:], p.rows-count
	if p.rows == 0 {
		p.values = nil // or it would keep them all
	}
	if err := c.sendRows(values, p.width, count, p.formats, p.tag); err != nil {
		return err
	}
	suspended := limit > 0 && count == limit
	switch verb := strings.TrimRight(p.tag, "0123456789"); {
	case suspended:
		c.out.signal(backendPortalSuspended)
	case p.fetched && verb == selectTag, p.finished && verb != p.tag:
		c.sendCommandComplete(verb + strconv.Itoa(count))
	default:
		c.sendCommandComplete(p.tag)
	}
	p.fetched, p.finished = true, !suspended
	return nil
}
