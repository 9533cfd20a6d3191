package exec

import (
	"context"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

const (
	// maxKeptValues bounds the result buffers that a connection keeps between statements.
	maxKeptValues = 1 << 14

	// About what each of these takes, besides its text and its syntax tree.
	connectionBytes = 64 << 10
	statementBytes  = 256
	planBytes       = 4 << 10
	savepointBytes  = 256
)

// running is the pacer of a connection's expressions. Plans outlive the context that they were bound in, so they hold
// this instead.
type running struct{ ctx context.Context }

func (r *running) Pause() error { return r.ctx.Err() }

// Account pays for the memory that the connection and its statements hold, until [Conn.ReleaseResult].
func (c *Conn) Account() *engine.Account { return c.account }

// Interrupted returns the reason, if any, to stop handing out a result since the given time: a cancel, or the timeout.
func (c *Conn) Interrupted(ctx context.Context, since time.Time) error {
	switch timeout := c.settings.Timeout; {
	case ctx.Err() != nil:
		return clientError(ctx, ctx.Err())
	case timeout > 0 && time.Since(since) > timeout:
		return clientError(ctx, errTimeout)
	}
	return nil
}

// ReleaseResult ends the use of the last result, so that an idle connection holds nothing large.
func (c *Conn) ReleaseResult() {
	c.dropResult()
	c.env.Args, c.spent = nil, false
	c.account.Reset()
}

func (c *Conn) dropResult() {
	large := c.account.Large()
	if large || cap(c.out.Buffer()) > maxKeptValues {
		c.out = result.Builder{}
	}
	c.out.Reset()
	c.ranker.Release(large || cap(c.ranker.Result.Values) > maxKeptValues)
	c.writer.Release()
	c.result.Values = nil
}
