// Package write binds INSERT, UPDATE, DELETE, SIGNAL and FORGET USER, and stages what they change in a transaction.
// Committing it, or taking back a statement that failed, is left to the caller. A [Writer] and the statements that it
// runs belong to one goroutine at a time.
package write

import (
	"cmp"
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

// Binder binds writes to one version of the schema.
type Binder struct {
	Catalog *schema.Catalog
	Params  *expr.Params
}

// Statement is a bound write.
type Statement struct {
	Command string
	// Table is the definition that it was bound to, or nil if it depends on none.
	Table *schema.Table
	// Columns are those of RETURNING.
	Columns []result.Column
	// Signals is set if it writes events, and nothing else.
	Signals bool
	// Retryable is set if it is computed from stored rows and can be run again after a conflict.
	Retryable bool
	Run       func(context.Context, *Writer) error
}

// Writer stages the writes of one connection.
type Writer struct {
	DB       *engine.DB
	Tx       *engine.Tx
	Identity *rights.Identity
	// Env has the arguments of the running statement, and Out takes its count and what it returns.
	Env *expr.Env
	Out *result.Builder
	// ForOthers is set once a signal is staged for another role's session. The end of the transaction clears it.
	ForOthers bool

	event engine.Event // reused, so that a signal allocates nothing
	// frame evaluates what names columns, and remembers from row to row what does not depend on them.
	frame expr.Frame
	// keys has the last key that was generated here for each table, by id, and keyed is the last such table.
	keys  map[uint32]int64
	keyed uint32
	// written has the keys that an upsert under [Writer.RunEach] has written so far.
	written map[schema.Value]bool
}

// Run stages what a statement writes.
func (w *Writer) Run(ctx context.Context, s *Statement) error {
	w.frame.Reset(w.Env, nil)
	err := s.Run(ctx, w)
	w.frame.Release()
	return err
}

// RunEach runs an INSERT, as one statement, for as long as next gives it another row in the arguments.
func (w *Writer) RunEach(ctx context.Context, s *Statement, next func() (bool, error)) error {
	w.written = make(map[schema.Value]bool)
	defer func() { w.written = nil }()
	for {
		more, err := next()
		if more && err == nil {
			err = cmp.Or(ctx.Err(), w.Run(ctx, s))
		}
		if !more || err != nil {
			return err
		}
	}
}

// Release lets go of the last statement's arguments.
func (w *Writer) Release() { w.event = engine.Event{} }
