package jetstream

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
)

// ackTimeout is short because sending again is safe, and a long wait would add to the pause of an election.
const (
	ackTimeout        = 400 * time.Millisecond
	ackTimeoutPerByte = time.Microsecond
)

var (
	errChainBroken  = permanentError{errors.New("the stream was trimmed under the write")}
	errDisconnected = errors.New("no NATS server is connected")
	errNoAnswer     = errors.New("NATS did not answer")
	errRelinked     = errors.New("the subject's last message was not the expected one")
)

// chain publishes to a subject of its own, one message at a time, and none twice.
//
// Each message names the sequence of the subject's last one, and the stream refuses it if that is wrong. So a copy is
// refused however late it comes, which a message id ensures for only two minutes. And of a message that was given up
// and the next, either the first is excluded for good, or the second is refused and sent again behind it.
//
// Trimming can empty the subject, which makes "no last message" true a second time. So only a filler ever says that.
type chain struct {
	cluster *Cluster
	stream  string
	subject string
	filler  []byte                      // nil if nothing trims the subject; then every message is pinned
	last    uint64                      // the sequence of the subject's last message
	vouch   func(context.Context) error // if set, it must succeed before each attempt
}

// link is a message on its way.
type link struct {
	data []byte
	// pinned says that it must directly follow the chain's last message.
	pinned bool
	// seen, if set, returns its sequence if that has become known by other means, or else 0.
	seen func() uint64

	id      string
	inDoubt bool // a copy may be stored, now or later
}

// send tries until the message is stored at c.last, is refused, or ctx ends.
func (c *chain) send(ctx context.Context, l *link) error {
	l.id = rand.Text()
	cause := errors.New("it waited behind earlier writes")
	for ctx.Err() == nil {
		err := c.attempt(ctx, l)
		if err != nil && l.seen != nil && l.seen() != 0 {
			c.last, err = l.seen(), nil
		}
		if err == nil || isPermanent(err) {
			return err
		}
		cause = err
		if !errors.Is(err, errRelinked) {
			pause(ctx, retryPause)
		}
	}
	return fmt.Errorf("NATS did not take it in time: %w", cause)
}

func (c *chain) attempt(ctx context.Context, l *link) error {
	if c.vouch != nil {
		if err := c.vouch(ctx); err != nil {
			return err
		}
	}
	if c.last == 0 && c.filler != nil {
		if err := c.offer(ctx, &link{data: c.filler, id: rand.Text()}); err != nil {
			return err
		}
	}
	return c.offer(ctx, l)
}

// offer publishes once.
func (c *chain) offer(ctx context.Context, l *link) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	attempt, cancel := c.cluster.patiently(ctx, ackTimeout+time.Duration(len(l.data))*ackTimeoutPerByte)
	defer cancel()
	ack, err := c.cluster.js.Publish(attempt, c.subject, l.data,
		natsjs.WithMsgID(l.id), natsjs.WithExpectLastSequencePerSubject(c.last), natsjs.WithRetryAttempts(0))
	switch {
	case err == nil:
		c.last = ack.Sequence
		return nil
	case errors.Is(err, nats.ErrReconnectBufExceeded):
		return errDisconnected
	case errors.Is(err, natsjs.ErrNoStreamResponse):
		return errNoQuorum
	case hasCode(err, natsjs.JSErrCodeStreamWrongLastSequence):
		return c.relink(ctx, l)
	case hasCode(err, natsjs.JSErrCodeStreamWrongLastSequenceConstant, codeDuplicateActive), isOverload(err):
		return err
	case errors.Is(err, nats.ErrMaxPayload):
		return permanentf("NATS has lowered its max_payload, so restart this node: %w", err)
	case isRefusal(err):
		return permanentf("NATS refused it: %w", err)
	}
	l.inDoubt = true
	if attempt.Err() != nil {
		return errNoAnswer
	}
	return err
}

// relink finds out what ends the subject. It returns nil if that is l.
func (c *chain) relink(ctx context.Context, l *link) error {
	last, err := c.cluster.get(ctx, c.stream, query{LastOn: c.subject})
	if err != nil && !errors.Is(err, errNoMessage) {
		return err
	}
	emptied := last.sequence == 0 || bytes.Equal(last.data, c.filler)
	switch {
	case last.id == l.id:
		c.last = last.sequence
		return nil
	case last.sequence == c.last, last.sequence != 0 && last.sequence < c.last:
		return errNoQuorum // the answers came from different leaders
	}
	c.last = last.sequence
	if l.pinned || emptied && l.inDoubt {
		return errChainBroken
	}
	return errRelinked
}

func isOverload(err error) bool {
	answer, ok := errors.AsType[*natsjs.APIError](err)
	return ok && answer.Code == statusTooManyRequests
}

// isRefusal reports whether JetStream answered that it has not done, and will not do, what was asked.
func isRefusal(err error) bool {
	answer, ok := errors.AsType[*natsjs.APIError](err)
	return ok && answer.Code < statusServerError && !isOverload(err) || isFull(err)
}

// isFull reports whether JetStream refused for want of room. A store that fails in another way may have the message.
func isFull(err error) bool {
	if answer, ok := errors.AsType[*natsjs.APIError](err); ok && answer.ErrorCode == codeStoreFailed {
		return answer.Description == "maximum bytes exceeded" || answer.Description == "maximum messages exceeded"
	}
	return hasCode(err, codeAccountFull, codeServerFull)
}
