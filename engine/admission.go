package engine

import (
	"context"
	"encoding/json"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// refusalDetail is the detail of a refusal that is worth retrying, for programs to read.
type refusalDetail struct {
	Reason     string  `json:"reason"`
	Agent      string  `json:"agent_id,omitempty"`
	Limit      float64 `json:"limit,omitempty"`
	RetryAfter int64   `json:"retry_after_ms"`
}

// admit lets a commit's events into the backlog and takes their tokens, or does neither.
func (tx *Tx) admit(ctx context.Context, opts CommitOptions) error {
	db := tx.db
	if tx.events == 0 {
		return nil
	}
	if opts.Bulk {
		if err := db.queue.Backlog.Add(ctx, tx.events); err != nil {
			return err
		}
	} else if !db.queue.Backlog.TryAdd(tx.events) {
		return retryLater(schema.Errorf(schema.Backpressure, "too many signals are waiting for the disk"),
			refusalDetail{Reason: "backpressure"}, db.opts.BackpressureRetryAfter)
	}
	err := tx.takeTokens()
	if err != nil {
		db.queue.Backlog.Remove(tx.events)
	}
	return err
}

func (tx *Tx) takeTokens() error {
	if len(tx.sessions) == 0 {
		return nil
	}
	switch short, err := tx.db.agents.TakeTokens(tx.sessions, tx.db.opts.Clock()); {
	case short == nil:
		return err
	case short.TooLarge:
		return schema.Errorf(schema.LimitExceeded, `a commit of %d signals is larger than the burst of %d that agent "%s" has`,
			short.Tokens, short.Rate.Burst, short.Agent).WithHint("Send at most %d in each commit.", short.Rate.Burst)
	default:
		return retryLater(
			schema.Errorf(schema.RateLimited, `agent "%s" is over its limit of %g signals a second`, short.Agent, short.Rate.PerSecond),
			refusalDetail{Reason: "rate_limited", Agent: short.Agent, Limit: short.Rate.PerSecond}, short.Wait)
	}
}

// retryLater rounds the wait up, so that waiting as told is enough.
func retryLater(refusal *schema.Error, detail refusalDetail, wait time.Duration) error {
	detail.RetryAfter = max((wait + time.Millisecond - 1).Milliseconds(), 1)
	encoded, err := json.Marshal(detail)
	if err != nil {
		return err
	}
	return refusal.WithDetail("%s", encoded).WithHint("retry after %d ms", detail.RetryAfter)
}
