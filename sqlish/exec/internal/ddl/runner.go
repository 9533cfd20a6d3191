// Package ddl creates, alters and drops tables, signals, profiles, views, session policies and roles. A statement that
// has expressions is first bound to a draft; every statement looks its names up when it runs, and takes effect at
// once. The caller checks its right to run. A [Runner] belongs to one goroutine at a time.
package ddl

import (
	"errors"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

// Runner changes the schema for one connection.
type Runner struct {
	DB       *engine.DB
	Identity *rights.Identity
	// Settings sends the notices.
	Settings *setting.Values
	// Ranker tries a profile or a view before it is saved.
	Ranker *ranking.Ranker
	// Env has the arguments of the running statement.
	Env *expr.Env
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
