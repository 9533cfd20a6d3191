package ddl

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
)

// CreateProfile runs CREATE PROFILE.
func (x *Runner) CreateProfile(ctx context.Context, tree *sqlish.CreateProfile) error {
	return x.redefine(ctx, tree.Table, false, func(d *dependents) error {
		t := d.table()
		if err := x.Ranker.CheckProfile(ctx, t, tree.Body); err != nil {
			return err
		}
		profile := schema.Profile{Name: tree.Name.Text, Definition: tree.Body.Text, Signals: mentionsOfProfile(tree.Body).signalNames(t)}
		return d.follow(ctx, change{kind: "profile", name: profile.Name}, func() error {
			return d.Definer.CreateProfile(ctx, t.Name, profile, tree.OrReplace)
		})
	})
}

// DropProfile runs DROP PROFILE.
func (x *Runner) DropProfile(ctx context.Context, tree *sqlish.DropProfile) error {
	return x.redefine(ctx, tree.Table, tree.IfExists, func(d *dependents) error {
		t, name := d.table(), tree.Name.Text
		if ranking.IsBuiltIn(name) && t.Profile(name) == nil && !tree.IfExists {
			return fault.Errorf(tree.Name.Offset, schema.UndefinedObject, `"%s" has no profile "%s" of its own`, t.Name, name).
				WithHint("A built-in profile cannot be dropped, but CREATE PROFILE can shadow it.")
		}
		return d.follow(ctx, change{kind: "profile", name: name, drops: true}, func() error {
			return x.skipIf(tree.IfExists, schema.UndefinedObject, d.Definer.DropProfile(ctx, t.Name, name))
		})
	})
}
