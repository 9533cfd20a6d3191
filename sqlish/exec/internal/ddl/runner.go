// Package ddl creates, alters and drops tables, signals, profiles, views, session policies and roles. A statement that
// has expressions is first bound to a draft; every statement looks its names up when it runs, and takes effect
// when [engine.Tx.Define] says. The caller checks its right to run. A [Runner] belongs to one goroutine at a time.
package ddl

import (
	"context"
	"errors"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

// Runner changes the schema for one connection.
type Runner struct {
	DB *engine.DB
	Tx *engine.Tx
	// Alone is set if the statement is the whole of its transaction.
	Alone    bool
	Identity *rights.Identity
	// Settings sends the notices.
	Settings *setting.Values
	// Ranker tries a profile or a view before it is saved.
	Ranker *ranking.Ranker
	// Env has the arguments of the running statement.
	Env *expr.Env
}

// define makes the changes that a statement collects. collect may run more than once.
func (x *Runner) define(ctx context.Context, collect func(*engine.Definer) error) error {
	return x.Tx.Define(ctx, x.Alone, collect)
}

// redefine is define for a statement that changes one table, and so what may depend on it.
func (x *Runner) redefine(ctx context.Context, name sqlish.Relation, ifExists bool, change func(*dependents) error) error {
	return x.define(ctx, func(d *engine.Definer) error {
		t, err := relation.FindTable(d.Catalog(), name)
		if err != nil {
			return x.skipIf(ifExists, schema.UndefinedTable, err)
		}
		return change(&dependents{Runner: x, Definer: d, id: t.ID})
	})
}

// skipIf turns an error of the given kind into a notice, for IF EXISTS and IF NOT EXISTS.
func (x *Runner) skipIf(tolerated bool, kind schema.Kind, err error) error {
	e, ok := errors.AsType[*schema.Error](err)
	if !tolerated || !ok || e.Kind != kind {
		return err
	}
	if kind == schema.UndefinedTable || kind == schema.UndefinedObject {
		kind = schema.Internal // PostgreSQL gives these notices no condition
	}
	x.Settings.Notice(schema.Errorf(kind, "%s, skipping", e.Message))
	return nil
}
