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

// findProfile returns the query of the table's own profile called name, or else that of the built-in one.
func findProfile(t *schema.Table, name string) (rank.Query, error) {
	if own := t.Profile(name); own != nil {
		query, err := parseProfile(name, own.Definition)
		return query, within(err, `profile "%s"`, name)
	}
	if query, found := builtInQueries[name]; found {
		return query, nil
	}
	known := slices.Sorted(maps.Keys(builtInQueries))
	for _, own := range t.Profiles {
		known = append(known, own.Name)
	}
	return rank.Query{}, schema.Errorf(schema.UndefinedObject, `profile "%s" does not exist on "%s"`, name, t.Name).
		WithHint("SHOW PROFILES lists them.").Suggest(name, known)
}

func parseProfile(name, definition string) (rank.Query, error) {
	body, err := sqlish.ParseProfileBody(definition)
	if err != nil {
		return rank.Query{}, parseError(err)
	}
	translate := translator{stored: true}
	query := translate.profileQuery(body)
	query.Profile = name
	return query, translate.err
}

var sourceKinds = [...]rank.SourceKind{
	sqlish.SourceTop: rank.Top, sqlish.SourceNearest: rank.Nearest,
	sqlish.SourceCoEngaged: rank.CoEngaged, sqlish.SourceFollowed: rank.Followed,
}

// profileQuery returns the clauses of a profile as a query that returns nothing.
func (t *translator) profileQuery(body *sqlish.ProfileBody) rank.Query {
	query := rank.Query{Order: t.order(body.OrderBy), Explore: t.node(body.Explore)}
	for _, source := range body.Candidates {
		query.Sources = append(query.Sources, rank.Source{Kind: sourceKinds[source.Kind], Expr: t.node(source.Top)})
	}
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
	signals, err := c.checkProfile(ctx, t, tree.Body)
	if err != nil {
		return err
	}
	profile := schema.Profile{Name: tree.Name.Text, Definition: tree.Body.Text, Signals: signals}
	return c.db.CreateProfile(ctx, t.Name, profile, tree.OrReplace)
}

// checkProfile makes sure that some statement can use a profile, and returns the signals that it names.
func (c *Conn) checkProfile(ctx context.Context, t *schema.Table, body *sqlish.ProfileBody) ([]string, error) {
	var translate translator
	query := translate.profileQuery(body)
	if translate.err != nil {
		return nil, translate.err
	}
	// A SEARCH would ignore the sources, so they are compiled apart.
	byAge := []rank.SortKey{{Expr: expr.Call("created")}}
	sources, err := rank.Compile(t, rank.Query{Sources: query.Sources, Order: byAge}, &expr.Params{})
	if err != nil {
		return nil, err
	}
	query.Sources = nil
	rest, err := compileLeniently(t, query)
	if err != nil {
		return nil, err
	}
	// Planning a page, without running it, checks the values that compiling leaves open, such as a cap of zero.
	trial := rank.Request{Explain: true, Limit: rank.DefaultLimit, Zone: c.env.Zone}
	if err := c.db.Rank(ctx, rest, &trial, &c.ranked); err != nil {
		return nil, err
	}
	signals := slices.Concat(sources.SignalNames(), rest.SignalNames())
	slices.Sort(signals)
	return slices.Compact(signals), nil
}

// compileLeniently compiles a query as a RETRIEVE or, if it reads the scores of a match, as a statement that has them.
func compileLeniently(t *schema.Table, query rank.Query) (*rank.Plan, error) {
	compiled, err := rank.Compile(t, query, &expr.Params{})
	if !schema.IsKind(err, schema.InvalidColumnReference) {
		return compiled, err
	}
	query.Text = t.Searchable()
	query.Vector = t.Vector() >= 0
	query.Search = query.Text || query.Vector
	query.Similar = !query.Search
	return rank.Compile(t, query, &expr.Params{})
}

func (c *Conn) dropProfile(ctx context.Context, tree *sqlish.DropProfile) error {
	t, err := findTable(c.db.Catalog(), tree.Table)
	if err != nil {
		return c.skipIf(tree.IfExists, schema.UndefinedTable, err)
	}
	name := tree.Name.Text
	_, isBuiltIn := builtInQueries[name]
	if isBuiltIn && t.Profile(name) == nil && !tree.IfExists {
		return errorAt(tree.Name.Offset, schema.UndefinedObject, `"%s" has no profile "%s" of its own`, t.Name, name).
			WithHint("A built-in profile cannot be dropped, but CREATE PROFILE can shadow it.")
	}
	return c.skipIf(tree.IfExists, schema.UndefinedObject, c.db.DropProfile(ctx, t.Name, name))
}
