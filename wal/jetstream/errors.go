package jetstream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
)

const (
	requestTimeout = time.Second
	retryPause     = 25 * time.Millisecond
	quietWait      = 2 * time.Second
	maxRetryPause  = 200 * time.Millisecond

	statusTooManyRequests = 429
	statusServerError     = 500

	codeAccountFull     natsjs.ErrorCode = 10002
	codeNoPeers         natsjs.ErrorCode = 10005
	codeServerFull      natsjs.ErrorCode = 10023
	codeNotClustered    natsjs.ErrorCode = 10074
	codeStoreFailed     natsjs.ErrorCode = 10077
	codeDuplicateActive natsjs.ErrorCode = 10158
)

var (
	// ErrNoStream means that NATS is sure it has no stream of the cluster's name.
	ErrNoStream = errors.New("the cluster's stream does not exist")
	// ErrNoSnapshot means that there is no snapshot from which the stream goes on.
	ErrNoSnapshot = errors.New("the cluster has no snapshot to start from")
	// ErrNotWritten means that no node has applied the record, or ever will.
	ErrNotWritten = errors.New("not written")
	// ErrOutcomeUnknown means that the record may be applied, once and by every node, or not at all.
	ErrOutcomeUnknown = errors.New("outcome unknown")
)

// permanentError is one that trying again does not cure.
type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }

func permanentf(format string, args ...any) error {
	return permanentError{fmt.Errorf(format, args...)}
}

func isPermanent(err error) bool {
	return errors.As(err, new(permanentError)) || errors.Is(err, nats.ErrConnectionClosed)
}

func hasCode(err error, codes ...natsjs.ErrorCode) bool {
	if answer, ok := errors.AsType[*natsjs.APIError](err); ok {
		for _, code := range codes {
			if answer.ErrorCode == code {
				return true
			}
		}
	}
	return false
}

// retry calls try until it succeeds, fails for good or ctx ends.
func retry[V any](ctx context.Context, try func() (V, error)) (V, error) {
	for wait := retryPause; ; wait = min(2*wait, maxRetryPause) {
		value, err := try()
		if err == nil || isPermanent(err) {
			return value, err
		}
		if !pause(ctx, wait) {
			return value, fmt.Errorf("gave up waiting for NATS (%w): %w", ctx.Err(), err)
		}
	}
}

// retryAloud is retry that says what it waits for, once that takes longer than an election usually does.
func retryAloud[V any](ctx context.Context, logger *slog.Logger, what string, try func() (V, error)) (V, error) {
	start, warned := time.Now(), false
	return retry(ctx, func() (V, error) {
		value, err := try()
		if err != nil && !isPermanent(err) && !warned && time.Since(start) > quietWait {
			warned = true
			logger.Warn("waiting for NATS: "+what, "error", err)
		}
		return value, err
	})
}

// pause waits, and reports whether ctx is still live.
func pause(ctx context.Context, wait time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	}
	return ctx.Err() == nil
}
