package wal

import (
	"errors"
	"fmt"
)

// MaxRecordBytes is the size of the largest record that Append accepts.
const MaxRecordBytes = 1<<30 + 1<<20

// Position is a record's place in the log. Positions increase strictly from 1.
type Position uint64

// Entry is a durable record with the ticket it was appended under.
type Entry[T any] struct {
	Position Position
	Record   []byte
	Ticket   T // zero for a replayed record
}

// Consumer learns the outcome of every record. Its methods are called in log
// order from one goroutine at a time, and must not call Close.
type Consumer[T any] interface {
	// Apply receives durable records. It must not keep batch or a Record. An
	// error fails Open during replay, and stops the log afterwards; either way
	// the batch's tickets are not passed to Fail.
	Apply(batch []Entry[T]) error

	// Fail receives the ticket of a queued record that will not be applied.
	Fail(ticket T, err error)
}

// Log orders records and makes them durable.
type Log[T any] interface {
	// Append queues a record and returns at once. If it returns nil, exactly one
	// of Apply and Fail later gets the ticket, and the caller must leave record
	// untouched until then. The caller bounds how much is queued.
	Append(record []byte, ticket T) error

	// Trim says that a checkpoint covers every record up to and including
	// through, so that the log may let them go.
	Trim(through Position) error

	// Err returns why the log accepts no writes, or nil.
	Err() error

	// Close drains what is queued and leaves no goroutine behind.
	Close() error
}

// ErrClosed is returned by a log that has been closed.
var ErrClosed = errors.New("the log is closed")

// CorruptionError reports records that were durable and can no longer be read.
type CorruptionError struct {
	File   string
	Offset int64
	Reason string
}

func (e *CorruptionError) Error() string {
	return fmt.Sprintf("the log is damaged: %s, offset %d: %s", e.File, e.Offset, e.Reason)
}
