package ranking

import (
	"context"
	"maps"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// findProfile returns the query of the table's own profile called name, or else that of the built-in one.
func findProfile(t *schema.Table, name string, meter expr.Meter) (rank.Query, error) {
	if own := t.Profile(name); own != nil {
		query, err := parseProfile(name, own.Definition, meter)
		return query, fault.Within(err, `profile "%s"`, name)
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

func parseProfile(name, definition string, meter expr.Meter) (rank.Query, error) {
	body, err := sqlish.ParseProfileBodyWithin(meter.Spend, definition)
	if err != nil {
		return rank.Query{}, fault.OfParser(err)
	}
	translate := bind.Translator{Stored: true, Meter: meter}
	query := translate.ProfileQuery(body)
	query.Profile = name
	return query, translate.Err
}

// CheckProfile makes sure that some statement can use a profile.
func (k *Ranker) CheckProfile(ctx context.Context, t *schema.Table, body *sqlish.ProfileBody) error {
	plan, err := k.CompileProfile(t, body)
	if err != nil {
		return err
	}
	// Planning a page, without running it, checks the values that compiling leaves open, such as a cap of zero.
	trial := rank.Request{Explain: true, Limit: rank.DefaultLimit, Zone: k.Env.Zone, Account: k.Env.Account}
	return k.DB.Rank(ctx, plan, &trial, &k.Result)
}

// CompileProfile checks what it can without the table's data, and returns a plan of all but the profile's sources.
func (k *Ranker) CompileProfile(t *schema.Table, body *sqlish.ProfileBody) (*rank.Plan, error) {
	translate := bind.Translator{Meter: k.Env.Meter}
	query := translate.ProfileQuery(body)
	if translate.Err != nil {
		return nil, translate.Err
	}
	// A SEARCH would ignore the sources, so they are compiled apart.
	byAge := []rank.SortKey{{Expr: expr.Call("created")}}
	_, err := rank.Compile(t, rank.Query{Sources: query.Sources, Order: byAge}, &expr.Params{Meter: k.Env.Meter})
	if err != nil {
		return nil, err
	}
	query.Sources = nil
	return k.compileLeniently(t, query)
}

// compileLeniently compiles a query as a RETRIEVE or, if it reads the scores of a match, as a statement that has them.
func (k *Ranker) compileLeniently(t *schema.Table, query rank.Query) (*rank.Plan, error) {
	compiled, err := rank.Compile(t, query, &expr.Params{Meter: k.Env.Meter})
	if !schema.IsKind(err, schema.InvalidColumnReference) {
		return compiled, err
	}
	query.Text = t.Searchable()
	query.Vector = t.Vector() >= 0
	query.Search = query.Text || query.Vector
	query.Similar = !query.Search
	return rank.Compile(t, query, &expr.Params{Meter: k.Env.Meter})
}

// BuiltIns yields the name and the definition of each profile that every table has.
func BuiltIns(yield func(name, definition string) bool) {
	for _, p := range builtIns {
		if !yield(p.name, p.definition) {
			return
		}
	}
}

// IsBuiltIn reports whether every table has a profile of that name.
func IsBuiltIn(name string) bool {
	return slices.ContainsFunc(builtIns, func(p builtIn) bool { return p.name == name })
}
