package ddl

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// CreateProfile runs CREATE PROFILE.
func (x *Runner) CreateProfile(ctx context.Context, tree *sqlish.CreateProfile) error {
	t, err := relation.FindTable(x.DB.Catalog(), tree.Table)
	if err != nil {
		return err
	}
	signals, err := x.Ranker.CheckProfile(ctx, t, tree.Body)
	if err != nil {
		return err
	}
	profile := schema.Profile{Name: tree.Name.Text, Definition: tree.Body.Text, Signals: signals}
	return x.DB.CreateProfile(ctx, t.Name, profile, tree.OrReplace)
}

// DropProfile runs DROP PROFILE.
func (x *Runner) DropProfile(ctx context.Context, tree *sqlish.DropProfile) error {
	t, err := relation.FindTable(x.DB.Catalog(), tree.Table)
	if err != nil {
		return x.skipIf(tree.IfExists, schema.UndefinedTable, err)
	}
	name := tree.Name.Text
	if ranking.IsBuiltIn(name) && t.Profile(name) == nil && !tree.IfExists {
		return fault.Errorf(tree.Name.Offset, schema.UndefinedObject, `"%s" has no profile "%s" of its own`, t.Name, name).
			WithHint("A built-in profile cannot be dropped, but CREATE PROFILE can shadow it.")
	}
	return x.skipIf(tree.IfExists, schema.UndefinedObject, x.DB.DropProfile(ctx, t.Name, name))
}
