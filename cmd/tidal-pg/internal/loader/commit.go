package loader

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/client"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/layout"
)

const (
	conflictPause  = 20 * time.Millisecond
	reconnectPause = 250 * time.Millisecond
	// patience is how long one chunk is tried again after failures that carry no hint.
	patience = 30 * time.Second

	outcomeUnknown = "08007"
)

// commit stores the rows that have no problem, and returns how many the server counted. Trying again is always safe:
// items are upserted, and events commit only together with a position that replaces the one before them.
func (j *job) commit(ctx context.Context, batch []row) (counted int64, err error) {
	next := entry{position: batch[len(batch)-1].after, token: rand.Text()}
	var giveUp time.Time
	for {
		err = j.attempt(ctx, batch, next, &counted)
		if errors.Is(err, errOvertaken) {
			err = j.checkOwn(ctx, next)
		}
		if err == nil {
			j.tally.doubtLine = 0
			if j.journal != nil {
				j.journal.saved = next
			}
			return counted, nil
		}
		pause, hinted := j.retryPause(err)
		if hinted || giveUp.IsZero() {
			giveUp = time.Now().Add(patience)
		}
		if pause == 0 || time.Now().After(giveUp) {
			return 0, err
		}
		select {
		case <-time.After(pause + mathrand.N(pause/2+1)):
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

// checkOwn tells whether the position moved because an earlier attempt did commit.
func (j *job) checkOwn(ctx context.Context, next entry) error {
	found, err := j.journal.read(ctx, j.conn)
	if err == nil && found.token != next.token {
		return errOvertaken
	}
	return err
}

func (j *job) attempt(ctx context.Context, batch []row, next entry, counted *int64) error {
	if j.conn.IsClosed() {
		conn, err := client.Connect(ctx, j.URL)
		if err != nil {
			return fmt.Errorf("the connection was lost: %w", err)
		}
		j.conn = conn
	}
	if err := j.stage(ctx, batch, next, counted); err != nil {
		if _, failed := j.conn.Exec(ctx, "ROLLBACK"); failed != nil {
			_ = j.conn.Close(ctx) // which also rolls back
		}
		return err
	}
	// An interruption waits a while for the answer, so that it can say exactly what was stored.
	waiting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(patience, cancel) })()
	_, err := j.conn.Exec(waiting, "COMMIT")
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused && refusal.Code == outcomeUnknown {
		_ = j.conn.Close(ctx) // the next attempt starts afresh
	}
	if err != nil && j.conn.IsClosed() {
		j.tally.doubtLine = batch[len(batch)-1].line
	}
	return err
}

func (j *job) stage(ctx context.Context, batch []row, next entry, counted *int64) error {
	if _, err := j.conn.Exec(ctx, "BEGIN"); err != nil {
		return err
	}
	if j.journal != nil {
		if err := j.journal.write(ctx, j.conn, next); err != nil {
			return err
		}
	}
	data := make(net.Buffers, len(batch))
	for i, r := range batch {
		if r.problem == nil {
			data[i] = r.data
		}
	}
	tag, err := j.conn.PgConn().CopyFrom(ctx, &data, j.copyStatement())
	if err == nil {
		*counted = tag.RowsAffected()
	}
	return err
}

func (j *job) copyStatement() string {
	var columns []string
	for _, target := range j.plan.Targets {
		columns = append(columns, layout.Quote(target.Column))
	}
	relation, options := layout.Quote(j.Layout.Table), "FORMAT text"
	if j.Layout.Events {
		relation += ".events"
	} else {
		options += ", ON_CONFLICT 'update'"
	}
	if j.plan.Signal != "" {
		options += ", SIGNAL '" + strings.ReplaceAll(j.plan.Signal, "'", "''") + "'"
	}
	return fmt.Sprintf("COPY %s (%s) FROM STDIN (%s)", relation, strings.Join(columns, ", "), options)
}

// retryPause is zero if trying again cannot help.
func (j *job) retryPause(err error) (pause time.Duration, hinted bool) {
	if j.conn.IsClosed() {
		return reconnectPause, false
	}
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	if !refused {
		return 0, false
	}
	var detail struct {
		RetryAfterMs int64 `json:"retry_after_ms"`
	}
	switch code := refusal.Code; {
	case (code == "53000" || code == "53400") && json.Unmarshal([]byte(refusal.Detail), &detail) == nil:
		return time.Duration(max(detail.RetryAfterMs, 1)) * time.Millisecond, true
	case code == "40001" || code == "23505": // another writer came first with the same key
		return conflictPause, false
	default:
		return 0, false
	}
}
