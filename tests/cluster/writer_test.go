package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// payloadLimitBytes is that of the NATS servers under the writers.
	payloadLimitBytes = 256 << 10
	// commitRest keeps the writers from taking the processor that NATS needs for its heartbeats.
	commitRest      = 20 * time.Millisecond
	largeCommitRest = 400 * time.Millisecond
)

const writersSchema = `
	CREATE TABLE posts (id bigint PRIMARY KEY);
	CREATE TABLE notes (id text PRIMARY KEY, writer bigint, serial bigint);
	CREATE TABLE blobs (id bigint PRIMARY KEY, body text);
	CREATE TABLE counters (id bigint PRIMARY KEY, n bigint DEFAULT 0);
	CREATE SIGNAL view ON posts;
	CREATE SESSION POLICY hasty RATE 1000000 BURST 1000000;
	START SESSION AGENT 'crawler' FOR USER 'ann' POLICY hasty`

const (
	viewPost     = `SIGNAL view ON posts ITEM $1 WEIGHT $2`
	insertNote   = `INSERT INTO notes VALUES ($3, $1, $2)`
	raiseCounter = `INSERT INTO counters VALUES ($1, 1) ON CONFLICT (id) DO UPDATE SET n = counters.n + 1`

	// The counters that writers on all nodes raise: one with a note in the same commit, one alone.
	notedCounter = 1
	loneCounter  = 2
)

// A footprint counts what one commit leaves: events whose item is the writer and whose weight is the commit's serial
// number, and notes and sessions that carry the same two.
type footprint struct{ events, notes, sessions int }

type commitID struct{ writer, serial int }

func (id commitID) note(suffix string) []any {
	return []any{id.writer, id.serial, fmt.Sprint(id, suffix)}
}

// A kind is one way to commit.
type kind struct {
	name      string
	footprint footprint
	rest      time.Duration
	send      func(ctx context.Context, conn *pgx.Conn, id commitID) error
}

// pipeline makes a kind's send from the statements of one commit.
func pipeline(fill func(*pgx.Batch, commitID)) func(context.Context, *pgx.Conn, commitID) error {
	return func(ctx context.Context, conn *pgx.Conn, id commitID) error {
		var batch pgx.Batch
		fill(&batch, id)
		return conn.SendBatch(ctx, &batch).Close()
	}
}

var (
	sessionSignals = &kind{name: "signals of a session", footprint: footprint{events: 1}, send: pipeline(func(b *pgx.Batch, id commitID) {
		b.Queue(viewPost+` FOR SESSION 1`, id.writer, id.serial)
	})}
	notedUpserts = &kind{name: "upserts with a note", footprint: footprint{notes: 1}, send: pipeline(func(b *pgx.Batch, id commitID) {
		b.Queue(raiseCounter, notedCounter)
		b.Queue(insertNote, id.note("")...)
	})}
	loneUpserts = &kind{name: "upserts", send: pipeline(func(b *pgx.Batch, _ commitID) { b.Queue(raiseCounter, loneCounter) })}

	kinds = []*kind{
		sessionSignals,
		notedUpserts,
		loneUpserts,
		{name: "signals of users", footprint: footprint{events: 2}, send: pipeline(func(b *pgx.Batch, id commitID) {
			b.Queue(viewPost+` FOR USER $3`, id.writer, id.serial, fmt.Sprint("u", id.serial%50))
			b.Queue(viewPost+` EVENT $3`, id.note("")...)
		})},
		{name: "transactions", footprint: footprint{events: 1, notes: 2}, send: sendTransaction},
		{name: "new sessions", footprint: footprint{sessions: 1}, rest: 5 * commitRest, send: pipeline(func(b *pgx.Batch, id commitID) {
			b.Queue(`START SESSION AGENT $1`, fmt.Sprint(id.writer, "/", id.serial))
		})},
		{name: "large commits", footprint: footprint{events: 1, notes: 2}, rest: largeCommitRest, send: pipeline(fillLargeCommit)},
	}
)

func sendTransaction(ctx context.Context, conn *pgx.Conn, id commitID) error {
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		_, first := tx.Exec(ctx, insertNote, id.note("a")...)
		_, second := tx.Exec(ctx, viewPost, id.writer, id.serial)
		_, third := tx.Exec(ctx, insertNote, id.note("b")...)
		return errors.Join(first, second, third)
	})
}

// fillLargeCommit needs three messages. It overwrites one row, so that the data stays small.
func fillLargeCommit(b *pgx.Batch, id commitID) {
	word := fmt.Sprintf("%8d", id.serial)
	b.Queue(insertNote, id.note("a")...)
	b.Queue(`INSERT INTO blobs VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET body = excluded.body`,
		id.writer, strings.Repeat(word, 2*payloadLimitBytes/len(word)))
	b.Queue(viewPost, id.writer, id.serial)
	b.Queue(insertNote, id.note("b")...)
}

// An outcome is what a client was told of a commit.
type outcome string

const (
	acknowledged outcome = "acknowledged"
	refused      outcome = "refused"
	conflicting  outcome = "in conflict"
	unknown      outcome = "of unknown outcome"
	unanswered   outcome = "unanswered by a killed node"
)

// A writer sends commits of one kind to one member, and remembers what it was told of each.
type writer struct {
	*kind
	id     int
	member *member
	// outcomes is by serial number. It may be read once the writer has stopped.
	outcomes []outcome

	successes, failures atomic.Int64
}

func (w *writer) String() string { return fmt.Sprintf("writer %d (%s)", w.id, w.name) }

// run commits until stop ends. The commit in flight is not cancelled, so that its outcome is known.
func (w *writer) run(stop context.Context, t *testing.T) {
	for stop.Err() == nil {
		life := w.member.life.Load()
		if err := w.commitDuring(stop, t, life); err != nil && !life.killed.Load() {
			if t.Context().Err() == nil {
				t.Errorf("%v, commit %d: %v", w, len(w.outcomes)-1, err)
			}
			return
		}
		time.Sleep(commitRest)
	}
}

func (w *writer) commitDuring(stop context.Context, t *testing.T, life *life) error {
	if life.killed.Load() {
		return nil
	}
	conn, err := pgx.Connect(t.Context(), life.url)
	if err != nil {
		return err
	}
	defer conn.Close(t.Context())
	for stop.Err() == nil {
		err := w.send(t.Context(), conn, commitID{writer: w.id, serial: len(w.outcomes)})
		told := outcomeOf(err)
		w.outcomes = append(w.outcomes, told)
		switch told {
		case unanswered:
			return err
		case acknowledged:
			w.successes.Add(1)
		case refused, unknown:
			w.failures.Add(1)
		case conflicting: // a lost race is no failure of the cluster
		}
		time.Sleep(max(w.rest, commitRest))
	}
	return nil
}

// outcomeOf gives unanswered for any error that no fault of the cluster explains.
func outcomeOf(err error) outcome {
	if err == nil {
		return acknowledged
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case notWritten, backpressure:
			return refused
		case writeConflict:
			return conflicting
		case outcomeUnknown:
			return unknown
		}
	}
	return unanswered
}
