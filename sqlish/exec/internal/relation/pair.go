package relation

import (
	"cmp"
	"context"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// The columns of a table's follows, blocks and hides.
const (
	PairUser = iota
	PairTarget
	PairFields
)

// PairRow is a user, and the creator or item that they follow, block or hide.
type PairRow [PairFields]schema.Value

// Everyone stands for a user's id to read the pairs of all users.
const Everyone = ""

var pairRelations = map[string]users.Relation{"follows": users.Follows, "blocks": users.Blocks, "hides": users.Hides}

func pairsOf(t *schema.Table, pairs users.Relation, name sqlish.Relation) (*Relation, error) {
	full := name.Schema + "." + name.Name
	targetType, ok := pairs.TargetType(t)
	if !ok {
		return nil, fault.Errorf(name.Offset, schema.WrongObjectType, `"%s" needs a CREATOR column, and table "%s" has none`,
			full, t.Name).WithHint("Mark a column CREATOR in CREATE TABLE or ALTER TABLE ... ADD COLUMN.")
	}
	target := result.Column{Name: "creator_id", Type: targetType}
	if pairs == users.Hides {
		target.Name = "item_id"
	}
	columns := []result.Column{PairUser: {Name: "user_id", Type: schema.Text}, PairTarget: target}
	return &Relation{Kind: Pairs, Name: full, Table: t, Pairs: pairs, Columns: columns}, nil
}

// ScanPairs visits the pairs of one user, or of everyone. A row is valid during the call.
func (r *Relation) ScanPairs(ctx context.Context, tx *engine.Tx, user string, visit func(row []schema.Value) error) error {
	var row PairRow
	return tx.Relations(ctx, r.Table, r.Pairs, user, func(user string, target schema.Value) error {
		row = PairRow{PairUser: schema.NewText(user), PairTarget: target}
		return visit(row[:])
	})
}

// LookUpPairs is [Relation.ScanPairs] for those of one user's pairs that have one of the targets.
func (r *Relation) LookUpPairs(ctx context.Context, tx *engine.Tx, user schema.Value, targets []schema.Value, visit func(row []schema.Value) error) error {
	var row PairRow
	for _, target := range targets {
		related, err := tx.Related(r.Table, r.Pairs, user.Str(), target)
		if related {
			row = PairRow{PairUser: schema.NewText(user.Str()), PairTarget: target}
			err = visit(row[:])
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
