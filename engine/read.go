package engine

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

// Rank runs a RETRIEVE or SEARCH, at the level that the load allows. It is never refused for load.
func (db *DB) Rank(ctx context.Context, plan *rank.Plan, req *rank.Request, out *rank.Result) error {
	if err := db.awaitCursor(ctx, req.After); err != nil {
		return err
	}
	slot := db.detector.EnterWithTarget(req.MinLevel, req.LatencyTarget)
	defer slot.Leave()
	err := slot.Wait(ctx)
	out.Level, out.Waited = slot.Level, slot.Waited
	if err != nil {
		return err
	}
	conditions := rank.Conditions{Level: slot.Level, User: req.User, Account: req.Account}
	if req.Account == nil {
		conditions.Account = db.spareAccount()
		defer returnAccount(conditions.Account)
	}
	if req.HasSession {
		session, err := db.agents.OpenSession(req.Session, db.Now())
		if err := cmp.Or(err, session.CheckUser(req.User)); err != nil {
			return err
		}
		conditions.Session, conditions.User = &session, cmp.Or(session.User, req.User)
	}
	read := state.Read{Table: plan.Table(), Slow: !plan.Quick(), Personal: conditions.User != "" || req.HasSession || plan.Similar()}
	for attempt := 1; ; attempt++ {
		conditions.Patient = attempt < maxAttempts
		err := db.state.Read(ctx, read, &slot, func(view *rank.View, pacer rank.Pacer) error {
			conditions.Now, conditions.Pacer = db.Now(), pacer
			return plan.Run(view, req, conditions, out)
		})
		if err == nil {
			return nil
		}
		retry, again := errors.AsType[*standing.Retry](err)
		if !again {
			return err
		}
		if built, err := awaitBuild(ctx, &slot, retry.After); err != nil {
			return err
		} else if !built {
			attempt = maxAttempts
		} else if retry.After != nil {
			attempt += buildAttempts
		}
	}
}

const (
	// maxAttempts is how often a ranking starts before it stays to finish, if need be without its standing order.
	maxAttempts = 64
	// buildAttempts is what waiting for a build counts as.
	buildAttempts = 20
)

// awaitBuild waits among the slow reads for a standing order, which takes about as long as the scan that it saves. It
// gives up in time for that scan to meet the statement's deadline, and soon if the server is under load.
func awaitBuild(ctx context.Context, slot *load.Read, built <-chan struct{}) (bool, error) {
	if built == nil {
		return true, nil
	}
	patience := time.Minute
	if slot.Level.ReducesCandidates() {
		patience = time.Second
	}
	if deadline, limited := ctx.Deadline(); limited {
		patience = min(patience, time.Until(deadline)/4)
	}
	timeout := time.After(patience)
	if err := slot.MakeWay(ctx); err != nil {
		return false, err
	}
	select {
	case <-built:
		return true, nil
	case <-timeout:
		return false, nil
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

// StandingOrders describes the indexes that a table keeps for the orders and ranges that are often asked for.
func (db *DB) StandingOrders(t *schema.Table) []standing.Summary { return db.state.Orders(t) }

// spareAccounts serve the callers that bring none, so that a read still allocates nothing.
var spareAccounts = sync.Pool{New: func() any { return new(Account) }}

func (db *DB) spareAccount() *Account {
	account := spareAccounts.Get().(*Account)
	*account = db.memory.Account()
	return account
}

func returnAccount(account *Account) {
	account.Reset()
	*account = Account{}
	spareAccounts.Put(account)
}

// Len returns the number of a table's rows, or zero if t is no longer its definition.
func (db *DB) Len(t *schema.Table) (rows int) {
	if err := db.state.Peek(t, func(view *rank.View) { rows = view.Rows.Len() }); err != nil {
		return 0
	}
	return rows
}

// ScanRows calls visit with every row, in key order, as they were when it began. visit must not keep the slice.
func (db *DB) ScanRows(ctx context.Context, t *schema.Table, visit func(row []schema.Value) error) error {
	s, err := db.Snapshot(t)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.ScanRows(ctx, visit)
}

// ScanStats calls visit for every item and signal that has had an event.
func (db *DB) ScanStats(ctx context.Context, t *schema.Table, visit func(s *Stats) error) error {
	s, err := db.Snapshot(t)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.ScanStats(ctx, visit)
}

// ScanEvents calls visit with every event that the table retains, in order of arrival. The event's strings are good
// during the call only.
func (db *DB) ScanEvents(ctx context.Context, t *schema.Table, visit func(e *Event) error) error {
	s, err := db.Snapshot(t)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.ScanEvents(ctx, visit)
}
