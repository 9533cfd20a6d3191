package bind

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

var sourceKinds = [...]rank.SourceKind{
	sqlish.SourceTop: rank.Top, sqlish.SourceNearest: rank.Nearest,
	sqlish.SourceCoEngaged: rank.CoEngaged, sqlish.SourceFollowed: rank.Followed,
}

// ProfileQuery returns the clauses of a profile as a query that returns nothing.
func (t *Translator) ProfileQuery(body *sqlish.ProfileBody) rank.Query {
	query := rank.Query{Order: t.Order(body.OrderBy), Explore: t.Node(body.Explore)}
	for _, source := range body.Candidates {
		query.Sources = append(query.Sources, rank.Source{Kind: sourceKinds[source.Kind], Expr: t.Node(source.Top)})
	}
	if body.Where != nil {
		query.Where = []*expr.Node{t.Node(body.Where)}
	}
	t.Diversify(&query, body.Diversity)
	return query
}

// Order translates the keys of an ORDER BY.
func (t *Translator) Order(keys []sqlish.SortKey) []rank.SortKey {
	order := make([]rank.SortKey, len(keys))
	for i, key := range keys {
		order[i] = rank.SortKey{Expr: t.Node(key.Expr), Descending: key.Descending, NullsFirst: key.NullsFirst}
	}
	return order
}

// Diversify replaces the query's caps by those of the clause, if there is one.
func (t *Translator) Diversify(query *rank.Query, clause *sqlish.Diversity) {
	if clause == nil {
		return
	}
	query.Relax = clause.Relax
	query.Caps = nil
	for _, c := range clause.Caps {
		query.Caps = append(query.Caps, rank.Cap{
			Count: t.Node(c.Count), Percent: c.Percent, Column: c.Column.Text, Position: t.Position(c.Column.Offset),
		})
	}
}
