// Package ranking binds RETRIEVE and SEARCH, with their profiles, to the engine's plans, and runs them. The same bound
// [Statement] serves alone, under EXPLAIN or COPY, in a SELECT and as a view. A Statement and a [Ranker] belong to one
// goroutine at a time.
package ranking

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// maxCachedProfiles bounds the plans that a statement with USING PROFILE $n keeps.
const maxCachedProfiles = 32

// Statement is a bound RETRIEVE or SEARCH.
type Statement struct {
	Table     *schema.Table
	tree      *sqlish.Rank
	params    *expr.Params
	returning []sqlish.Target
	// plan is the statement's one plan or, when profile is given, the plan that describes its columns.
	plan      *rank.Plan
	profile   bind.Operand
	byProfile map[string]*rank.Plan
	// echoes is set when RETURNING names a parameter, whose memory is the caller's.
	echoes bool

	exclusion               exclusion
	text, vector, similarTo bind.Operand
	user, session           bind.Operand
	at, after, limit        bind.Operand
}

// Columns describes the rows that the statement returns.
func (r *Statement) Columns() []result.Column {
	var columns []result.Column
	for _, c := range r.plan.Columns() {
		column := result.Column{Type: c.Type}
		if c.Source >= 0 {
			column = relation.TableColumn(r.Table, c.Source)
		}
		column.Name = c.Name
		columns = append(columns, column)
	}
	return columns
}

// Bind binds a RETRIEVE or a SEARCH to one version of the schema.
func Bind(tree *sqlish.Rank, catalog *schema.Catalog, params *expr.Params) (*Statement, error) {
	t, err := relation.FindTable(catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if err := checkSearchable(tree, t); err != nil {
		return nil, err
	}
	tree = withSimilarPattern(tree, t, params)
	r := &Statement{Table: t, tree: tree, params: params}
	if r.returning, err = bind.ExpandStars(rankTargets(tree), t.Name, withoutVector(t)); err != nil {
		return nil, err
	}
	err = bind.Clauses(params,
		bind.Clause{Tree: tree.Query, Want: schema.Text, Into: &r.text},
		bind.Clause{Tree: tree.At, Want: schema.Timestamptz, Into: &r.at},
		bind.Clause{Tree: tree.After, Want: schema.Text, Into: &r.after},
		bind.Clause{Tree: tree.Limit, Want: schema.Int8, Into: &r.limit},
		bind.Clause{Tree: tree.Vector, Want: schema.Vector, Into: &r.vector},
		bind.Clause{Tree: tree.SimilarTo, Want: t.KeyType(), Into: &r.similarTo},
		bind.Clause{Tree: tree.User, Want: schema.Text, Into: &r.user},
		bind.Clause{Tree: tree.Session, Want: schema.Int8, Into: &r.session},
	)
	if err != nil {
		return nil, err
	}
	if r.exclusion, err = r.bindExclusion(tree.Exclude, t.KeyType()); err != nil {
		return nil, err
	}
	name, named := bind.StringLiteral(tree.Profile)
	if !named {
		name = r.defaultProfile()
		r.byProfile = make(map[string]*rank.Plan)
		if r.profile, err = bind.Value(tree.Profile, params, schema.Text); err != nil {
			return nil, err
		}
	}
	r.plan, err = r.compile(name)
	return r, err
}

func checkSearchable(tree *sqlish.Rank, t *schema.Table) error {
	switch {
	case tree.Query != nil && !t.Searchable():
		return fault.Errorf(tree.Table.Offset, schema.WrongObjectType, `table "%s" has no SEARCHABLE column`, t.Name).
			WithHint("Mark a text column SEARCHABLE in CREATE TABLE or ALTER TABLE.")
	case tree.Vector != nil && t.Vector() < 0:
		return fault.Errorf(tree.Table.Offset, schema.WrongObjectType, `table "%s" has no vector column`, t.Name).
			WithHint("Add one with ALTER TABLE ... ADD COLUMN name vector(n).")
	default:
		return nil
	}
}

// withoutVector returns the columns that * stands for in a ranking, where a vector would outweigh the rest of the row.
func withoutVector(t *schema.Table) []schema.Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(c schema.Column) bool { return c.Type == schema.Vector })
}

func rankTargets(tree *sqlish.Rank) []sqlish.Target {
	if tree.Returning != nil {
		return tree.Returning
	}
	start := sqlish.Position{Offset: tree.Offset}
	return []sqlish.Target{
		{Expr: &sqlish.ColumnRef{Position: start, Name: "_rank"}},
		{Expr: &sqlish.ColumnRef{Position: start, Name: "_score"}},
		{Expr: &sqlish.Star{Position: start}},
	}
}

func (r *Statement) defaultProfile() string {
	switch {
	case r.tree.Search:
		return defaultSearchProfile
	case r.tree.SimilarTo != nil:
		return defaultSimilarProfile
	case r.tree.User != nil || r.tree.Session != nil:
		return defaultPersonalProfile
	default:
		return defaultRetrieveProfile
	}
}

// compile plans the statement with its ORDER BY or, lacking one, with the named profile.
func (r *Statement) compile(profile string) (*rank.Plan, error) {
	query, err := r.ordered(profile)
	if err != nil {
		return nil, err
	}
	query.Search = r.tree.Search
	query.Text = r.tree.Query != nil
	query.Vector = r.tree.Vector != nil
	query.Similar = r.tree.SimilarTo != nil
	translate := bind.Translator{Meter: r.params.Meter}
	for _, target := range r.returning {
		query.Returning = append(query.Returning, rank.Output{Expr: translate.Node(target.Expr), Name: target.Alias.Text})
	}
	r.echoes = translate.Parameters
	if r.tree.Where != nil {
		query.Where = append(query.Where, translate.Node(r.tree.Where))
	}
	if r.tree.Explore != nil {
		query.Explore = translate.Node(r.tree.Explore)
	}
	translate.Diversify(&query, r.tree.Diversity)
	if translate.Err != nil {
		return nil, translate.Err
	}
	compiled, err := rank.Compile(r.Table, query, r.params)
	if e, ok := errors.AsType[*schema.Error](err); ok && e.Position == 0 && r.tree.OrderBy == nil {
		return nil, fault.Within(err, `profile "%s"`, profile) // only the profile's nodes have no position
	}
	return compiled, err
}

// ordered returns a query that has only its order and whatever else the profile gives.
func (r *Statement) ordered(profile string) (rank.Query, error) {
	if r.tree.OrderBy != nil {
		keys, err := resolveOutputNames(r.tree.OrderBy, r.returning)
		translate := bind.Translator{Meter: r.params.Meter}
		query := rank.Query{Order: translate.Order(keys)}
		return query, cmp.Or(err, translate.Err)
	}
	query, err := findProfile(r.Table, profile, r.params.Meter)
	if profile == defaultSimilarProfile && r.Table.Profile(profile) == nil && r.tree.SimilarTo == nil {
		err = schema.Errorf(schema.InvalidArgument, `profile "%s" needs an item to start from`, profile).
			WithHint("Write RETRIEVE %s SIMILAR TO key.", schema.QuoteName(r.Table.Name, sqlish.Reserved))
	}
	if err != nil {
		if r.tree.Profile != nil {
			err = fault.At(r.tree.Profile.Pos(), err)
		}
		return rank.Query{}, err
	}
	return query, nil
}

// resolveOutputNames replaces each key that is an alias, or a number, by that entry of RETURNING.
func resolveOutputNames(keys []sqlish.SortKey, returning []sqlish.Target) ([]sqlish.SortKey, error) {
	keys = slices.Clone(keys)
	for i := range keys {
		switch key := keys[i].Expr.(type) {
		case *sqlish.ColumnRef:
			named := slices.IndexFunc(returning, func(t sqlish.Target) bool { return t.Alias.Text == key.Name })
			if named >= 0 && key.Table == "" {
				keys[i].Expr = returning[named].Expr
			}
		case *sqlish.Literal:
			if key.Kind != sqlish.IntegerLiteral {
				continue
			}
			n, err := strconv.Atoi(key.Text)
			if err != nil || n < 1 || n > len(returning) {
				return nil, fault.Errorf(key.Offset, schema.InvalidColumnReference, "ORDER BY position %s is not in RETURNING", key.Text)
			}
			keys[i].Expr = returning[n-1].Expr
		}
	}
	return keys, nil
}

func (r *Statement) choosePlan(env *expr.Env) (*rank.Plan, error) {
	name, err := r.profile.Eval(env, nil)
	if err != nil || name.IsNull() {
		return r.plan, err
	}
	if compiled, ok := r.byProfile[name.Str()]; ok {
		return compiled, nil
	}
	compiled, err := r.compile(name.Str())
	if err != nil {
		return nil, err
	}
	if len(r.byProfile) == maxCachedProfiles {
		clear(r.byProfile)
	}
	r.byProfile[strings.Clone(name.Str())] = compiled
	return compiled, nil
}

func (r *Statement) fill(request *rank.Request, env *expr.Env) error {
	var values [8]schema.Value
	operands := []bind.Operand{r.text, r.at, r.after, r.limit, r.session, r.user, r.vector, r.similarTo}
	if err := bind.EvalAll(env, operands, values[:]); err != nil {
		return err
	}
	text, when, after, limit, session := values[0], values[1], values[2], values[3], values[4]
	request.User = values[5].Str()
	request.Vector = values[6]
	request.SimilarTo = values[7]
	request.Args = env.Args
	if r.echoes {
		request.Args = make([]schema.Value, len(env.Args))
		for i, arg := range env.Args {
			if err := env.Account.Take(len(arg.Str())); err != nil {
				return err
			}
			request.Args[i] = arg.Clone()
		}
	}
	if when.IsInfinite() {
		return schema.Errorf(schema.TimeOutOfRange, "AT takes a finite time")
	}
	request.Zone = env.Zone
	request.Text = text.Str()
	request.At = when.Time()
	request.HasAt = !when.IsNull()
	request.After = after.Str()
	request.Session = session.Int()
	request.HasSession = !session.IsNull()
	request.Limit = rank.DefaultLimit
	if !limit.IsNull() {
		request.Limit = int(limit.Int())
	}
	var err error
	request.Exclude, err = r.exclusion.appendKeys(request.Exclude, env)
	return err
}

// ParseView returns the statement that a view stands for.
func ParseView(view *schema.SavedView, meter expr.Meter) (*sqlish.Rank, error) {
	trees, err := sqlish.ParseWithin(meter.Spend, view.Definition)
	if err != nil {
		return nil, fault.Within(fault.OfParser(err), `view "%s"`, view.Name)
	}
	if len(trees) == 1 {
		if tree, ok := trees[0].(*sqlish.Rank); ok {
			return tree, nil
		}
	}
	return nil, schema.Errorf(schema.InvalidDefinition, `view "%s" is not a RETRIEVE or a SEARCH`, view.Name)
}
