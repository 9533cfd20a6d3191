// Package retry is the retry loop that docs/overload.md shows, kept here so that tests can run it.
package retry

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Exec runs a statement as its own commit, and again after each refusal for load, until ctx ends.
func Exec(ctx context.Context, conn *pgx.Conn, statement string, args ...any) error {
	for {
		_, err := conn.Exec(ctx, statement, args...)
		wait, refused := retryAfter(err)
		if !refused {
			return err
		}
		select {
		case <-time.After(wait + rand.N(wait/2+1)): // the jitter keeps clients from returning together
		case <-ctx.Done():
			return errors.Join(ctx.Err(), err)
		}
	}
}

func retryAfter(err error) (wait time.Duration, refused bool) {
	var refusal *pgconn.PgError
	if !errors.As(err, &refusal) || (refusal.Code != "53000" && refusal.Code != "53400") {
		return 0, false
	}
	var detail struct {
		RetryAfterMs int64 `json:"retry_after_ms"`
	}
	err = json.Unmarshal([]byte(refusal.Detail), &detail)
	return time.Duration(detail.RetryAfterMs) * time.Millisecond, err == nil
}
