package ranking

import (
	"context"
	"iter"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

// Ranker runs the rankings of one connection, and reuses their memory.
type Ranker struct {
	DB       *engine.DB
	Identity *rights.Identity
	Settings *setting.Values
	// Env has the arguments of the running statement.
	Env *expr.Env
	// Result is that of the last ranking.
	Result rank.Result
	// Scored adds up the rows that rankings have scored, until its owner clears it.
	Scored int

	request rank.Request
}

// Run completes the request, runs it into k.Result and passes its warnings on.
func (k *Ranker) Run(ctx context.Context, r *Statement, request rank.Request) error {
	compiled, err := r.choosePlan(k.Env)
	if err != nil {
		return err
	}
	request.Exclude = k.request.Exclude[:0]
	request.Account = k.Env.Account
	request.MinLevel = k.Settings.MinLevel
	request.LatencyTarget = k.Settings.LatencyTarget
	request.EfSearch = k.Settings.EfSearch
	k.request = request
	if err := r.fill(&k.request, k.Env); err != nil {
		return err
	}
	if k.request.HasSession {
		if _, err := k.Identity.AuthorizeSession(k.request.Session); err != nil {
			return err
		}
	}
	if err := k.DB.Rank(ctx, compiled, &k.request, &k.Result); err != nil {
		return err
	}
	k.Scored += k.Result.Scored
	for _, warning := range k.Result.Warnings {
		k.Settings.Warn(&schema.Error{Message: warning})
	}
	return nil
}

// Release lets go of the values of the last ranking and, if they were large, of the memory that held them.
func (k *Ranker) Release(large bool) {
	if large {
		k.Result.Values, k.Result.Stages, k.request = nil, nil, rank.Request{}
	}
	clear(k.Result.Values)
	k.Result.Values = k.Result.Values[:0]
}

// Rows yields the rows of the last ranking, which was of r.
func (k *Ranker) Rows(r *Statement) iter.Seq[[]schema.Value] {
	return slices.Chunk(k.Result.Values, len(r.plan.Columns()))
}
