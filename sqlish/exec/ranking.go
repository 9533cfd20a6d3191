package exec

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// maxCachedProfiles bounds the plans that a statement with USING PROFILE $n keeps.
const maxCachedProfiles = 32

// ranking is a bound RETRIEVE or SEARCH.
type ranking struct {
	table     *schema.Table
	tree      *sqlish.Rank
	params    *expr.Params
	returning []sqlish.Target
	// plan is the statement's one plan or, when profile is given, the plan that describes its columns.
	plan      *rank.Plan
	profile   operand
	byProfile map[string]*rank.Plan
	// echoes is set when RETURNING names a parameter, whose memory is the caller's.
	echoes bool

	exclusion               exclusion
	text, vector, similarTo operand
	user, session           operand
	at, after, limit        operand
}

func (b *binder) rank(tree *sqlish.Rank) (*plan, error) {
	r, err := b.ranking(tree)
	if err != nil {
		return nil, err
	}
	return &plan{command: "SELECT", effect: readsData, table: r.table, columns: r.columns(), run: r.run}, nil
}

func (r *ranking) columns() []Column {
	var columns []Column
	for _, c := range r.plan.Columns() {
		column := Column{Type: c.Type}
		if c.Source >= 0 {
			column = tableColumn(r.table, c.Source)
		}
		column.Name = c.Name
		columns = append(columns, column)
	}
	return columns
}

func (b *binder) ranking(tree *sqlish.Rank) (*ranking, error) {
	t, err := findTable(b.catalog, tree.Table)
	if err != nil {
		return nil, err
	}
	if err := checkSearchable(tree, t); err != nil {
		return nil, err
	}
	r := &ranking{table: t, tree: tree, params: b.params}
	if r.returning, err = expandStars(rankTargets(tree), t.Name, withoutVector(t)); err != nil {
		return nil, err
	}
	err = b.clauses(
		clause{tree.Query, schema.Text, &r.text},
		clause{tree.At, schema.Timestamptz, &r.at},
		clause{tree.After, schema.Text, &r.after},
		clause{tree.Limit, schema.Int8, &r.limit},
		clause{tree.Vector, schema.Vector, &r.vector},
		clause{tree.SimilarTo, t.KeyType(), &r.similarTo},
		clause{tree.User, schema.Text, &r.user},
		clause{tree.Session, schema.Int8, &r.session},
	)
	if err != nil {
		return nil, err
	}
	if r.exclusion, err = b.exclusion(tree.Exclude, t.KeyType()); err != nil {
		return nil, err
	}
	name, named := stringLiteral(tree.Profile)
	if !named {
		name = r.defaultProfile()
		r.byProfile = make(map[string]*rank.Plan)
		if r.profile, err = b.operand(tree.Profile, schema.Text); err != nil {
			return nil, err
		}
	}
	r.plan, err = r.compile(name)
	return r, err
}

func checkSearchable(tree *sqlish.Rank, t *schema.Table) error {
	switch {
	case tree.Query != nil && !t.Searchable():
		return errorAt(tree.Table.Offset, schema.WrongObjectType, `table "%s" has no SEARCHABLE column`, t.Name).
			WithHint("Mark a text column SEARCHABLE in CREATE TABLE or ALTER TABLE ... ADD COLUMN.")
	case tree.Vector != nil && t.Vector() < 0:
		return errorAt(tree.Table.Offset, schema.WrongObjectType, `table "%s" has no vector column`, t.Name).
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

func (r *ranking) defaultProfile() string {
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
func (r *ranking) compile(profile string) (*rank.Plan, error) {
	query, err := r.ordered(profile)
	if err != nil {
		return nil, err
	}
	query.Search = r.tree.Search
	query.Text = r.tree.Query != nil
	query.Vector = r.tree.Vector != nil
	query.Similar = r.tree.SimilarTo != nil
	var translate translator
	for _, target := range r.returning {
		query.Returning = append(query.Returning, rank.Output{Expr: translate.node(target.Expr), Name: target.Alias.Text})
	}
	r.echoes = translate.parameters
	if r.tree.Where != nil {
		query.Where = append(query.Where, translate.node(r.tree.Where))
	}
	if r.tree.Explore != nil {
		query.Explore = translate.node(r.tree.Explore)
	}
	translate.diversify(&query, r.tree.Diversity)
	if translate.err != nil {
		return nil, translate.err
	}
	compiled, err := rank.Compile(r.table, query, r.params)
	if e, ok := errors.AsType[*schema.Error](err); ok && e.Position == 0 && r.tree.OrderBy == nil {
		return nil, within(err, `profile "%s"`, profile) // only the profile's nodes have no position
	}
	return compiled, err
}

// ordered returns a query that has only its order and whatever else the profile gives.
func (r *ranking) ordered(profile string) (rank.Query, error) {
	if r.tree.OrderBy != nil {
		keys, err := resolveOutputNames(r.tree.OrderBy, r.returning)
		var translate translator
		query := rank.Query{Order: translate.order(keys)}
		return query, cmp.Or(err, translate.err)
	}
	query, err := findProfile(r.table, profile)
	if profile == defaultSimilarProfile && r.table.Profile(profile) == nil && r.tree.SimilarTo == nil {
		err = schema.Errorf(schema.InvalidArgument, `profile "%s" needs an item to start from`, profile).
			WithHint("Write RETRIEVE %s SIMILAR TO key.", schema.QuoteName(r.table.Name, nil))
	}
	if err != nil {
		if r.tree.Profile != nil {
			err = at(r.tree.Profile.Pos(), err)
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
				return nil, errorAt(key.Offset, schema.InvalidColumnReference, "ORDER BY position %s is not in RETURNING", key.Text)
			}
			keys[i].Expr = returning[n-1].Expr
		}
	}
	return keys, nil
}

func (r *ranking) run(ctx context.Context, c *Conn) error {
	if err := r.fetch(ctx, c, rank.Request{}); err != nil {
		return err
	}
	c.result.Values = c.ranked.Values
	c.result.Rows = c.ranked.Rows
	c.count = rowCount{verb: verbSelect, rows: c.ranked.Rows}
	return nil
}

// fetch completes the request, runs it into the connection's ranked result and passes its warnings on.
func (r *ranking) fetch(ctx context.Context, c *Conn, request rank.Request) error {
	compiled, err := r.choosePlan(&c.env)
	if err != nil {
		return err
	}
	request.Exclude = c.request.Exclude[:0]
	request.MinLevel = c.settings.minLevel
	request.EfSearch = c.settings.efSearch
	c.request = request
	if err := r.fill(&c.request, &c.env); err != nil {
		return err
	}
	if c.request.HasSession {
		if _, err := c.authorizeSession(c.request.Session); err != nil {
			return err
		}
	}
	if err := c.db.Rank(ctx, compiled, &c.request, &c.ranked); err != nil {
		return err
	}
	for _, warning := range c.ranked.Warnings {
		c.warn(&schema.Error{Message: warning})
	}
	return nil
}

func (r *ranking) choosePlan(env *expr.Env) (*rank.Plan, error) {
	name, err := r.profile.eval(env, nil)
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

func (r *ranking) fill(request *rank.Request, env *expr.Env) error {
	var values [8]schema.Value
	operands := []operand{r.text, r.at, r.after, r.limit, r.session, r.user, r.vector, r.similarTo}
	if err := evalAll(env, operands, values[:]); err != nil {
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
			request.Args[i] = arg.Clone()
		}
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
