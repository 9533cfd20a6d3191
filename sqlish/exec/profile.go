package exec

import (
	"context"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// findProfile returns the table's own profile called name, or else the built-in one.
func findProfile(t *schema.Table, name string) (*sqlish.ProfileBody, error) {
	if own := t.Profile(name); own != nil {
		body, err := sqlish.ParseProfileBody(own.Definition)
		if err != nil {
			return nil, within(parseError(err), `profile "%s"`, name)
		}
		return body, nil
	}
	bodies, err := builtInBodies()
	if body := bodies[name]; body != nil || err != nil {
		return body, err
	}
	if slices.Contains(personalProfiles, name) {
		return nil, schema.Errorf(schema.Unsupported, `profile "%s" is not supported yet`, name)
	}
	known := slices.Sorted(maps.Keys(bodies))
	for _, own := range t.Profiles {
		known = append(known, own.Name)
	}
	return nil, schema.Errorf(schema.UndefinedObject, `profile "%s" does not exist on "%s"`, name, t.Name).
		WithHint("SHOW PROFILES lists them.").Suggest(name, known)
}

// profileQuery returns the clauses of a profile as a query that returns nothing.
func (t *translator) profileQuery(body *sqlish.ProfileBody) rank.Query {
	query := rank.Query{Order: t.order(body.OrderBy)}
	if body.Where != nil {
		query.Where = []*expr.Node{t.node(body.Where)}
	}
	t.diversify(&query, body.Diversity)
	return query
}

func (t *translator) order(keys []sqlish.SortKey) []rank.SortKey {
	order := make([]rank.SortKey, len(keys))
	for i, key := range keys {
		order[i] = rank.SortKey{Expr: t.node(key.Expr), Descending: key.Descending, NullsFirst: key.NullsFirst}
	}
	return order
}

// diversify replaces the query's caps by those of the clause, if there is one.
func (t *translator) diversify(query *rank.Query, clause *sqlish.Diversity) {
	if clause == nil {
		return
	}
	query.Relax = clause.Relax
	query.Caps = nil
	for _, c := range clause.Caps {
		query.Caps = append(query.Caps, rank.Cap{
			Count: t.node(c.Count), Percent: c.Percent, Column: c.Column.Text, Position: t.position(c.Column.Offset),
		})
	}
}

func (c *Conn) createProfile(ctx context.Context, tree *sqlish.CreateProfile) error {
	t, err := findTable(c.db.Catalog(), tree.Table)
	if err != nil {
		return err
	}
	compiled, err := c.checkProfile(t, tree.Body)
	if err != nil {
		return err
	}
	// Planning a page, without running it, checks the values that compiling leaves open, such as a cap of zero.
	trial := rank.Request{Explain: true, Limit: rank.DefaultLimit, Zone: c.env.Zone}
	if err := c.db.Rank(ctx, compiled, &trial, &c.ranked); err != nil {
		return err
	}
	profile := schema.Profile{Name: tree.Name.Text, Definition: tree.Body.Text, Signals: compiled.SignalNames()}
	return c.db.CreateProfile(ctx, t.Name, profile, tree.OrReplace)
}

// checkProfile compiles a profile for the statement that allows it most: SEARCH, where the table has text.
func (c *Conn) checkProfile(t *schema.Table, body *sqlish.ProfileBody) (*rank.Plan, error) {
	if len(body.Candidates) > 0 {
		return nil, notYet(body.Candidates[0].Offset, "CANDIDATES")
	}
	params := &expr.Params{}
	explore, err := bindOperand(body.Explore, expr.Scope{Params: params}, schema.Float8)
	if err != nil {
		return nil, err
	}
	if err := checkExplore(&c.env, explore); err != nil {
		return nil, err
	}
	var translate translator
	query := translate.profileQuery(body)
	if translate.err != nil {
		return nil, translate.err
	}
	query.Search = t.Searchable()
	return rank.Compile(t, query, params)
}

func checkExplore(env *expr.Env, explore operand) error {
	share, err := explore.eval(env, nil)
	switch {
	case err != nil || share.IsNull() || share.Float() == 0:
		return err
	case share.Float() > 0 && share.Float() <= 1:
		return notYet(explore.offset, "EXPLORE above 0")
	default:
		return errorAt(explore.offset, schema.InvalidArgument, "EXPLORE must be from 0 to 1, not %s", share)
	}
}

func (c *Conn) dropProfile(ctx context.Context, tree *sqlish.DropProfile) error {
	t, err := findTable(c.db.Catalog(), tree.Table)
	if err != nil {
		return c.skipIf(tree.IfExists, schema.UndefinedTable, err)
	}
	name := tree.Name.Text
	isBuiltIn := slices.ContainsFunc(builtIns, func(profile builtIn) bool { return profile.name == name })
	if isBuiltIn && t.Profile(name) == nil && !tree.IfExists {
		return errorAt(tree.Name.Offset, schema.UndefinedObject, `"%s" has no profile "%s" of its own`, t.Name, name).
			WithHint("A built-in profile cannot be dropped, but CREATE PROFILE can shadow it.")
	}
	return c.skipIf(tree.IfExists, schema.UndefinedObject, c.db.DropProfile(ctx, t.Name, name))
}
