// Package rank turns a query into a page: candidates, filter, score, diversify, page.
//
// [Compile] does what can be done once. [Plan.Run] then picks, from the shape of the order and the state of the table,
// the cheapest way to the right rows; no profile has a path of its own.
//
// Each stage of a run is a type with its own scratch space:
//
//	workspace    what all share: the view, the frame, the pace, the stopwatch and the blocked rows
//	strategy     which rows to rank, how many and in what order, given the level
//	person       the user, the session and the item of SIMILAR TO, and the functions of them
//	trend        popularity() and freshness()
//	page         takes rows in order, under the caps
//	filter       which rows may be offered
//	scorer       merits and sorting
//	walk, scan   the methods of ranking exactly, of which the ranker chooses one; a walk may follow a standing order
//	matches      the text and vector indexes, and their scores
//	candidates   fills the page, from the sources or from the whole table
//	explorer     gives some of the page to recent rows with few events
//	projection   the values of the result
//
// A Plan may be run by any number of goroutines at once, each on a [View] that does not change meanwhile.
package rank

import (
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Query is a RETRIEVE or SEARCH with its profile merged in.
type Query struct {
	// Search makes the matches of the request the candidates.
	Search bool
	// Text and Vector say what a search has; with neither, it has text.
	Text, Vector bool
	// Similar makes an item of the request what the order and the sources start from, and leaves it out.
	Similar bool
	// Sources, if any, supply the only candidates of a query that is not a search.
	Sources []Source
	// Explore is the share of the page for recent items with few events, or nil.
	Explore *expr.Node
	// Profile names the profile that gave the order, if one did.
	Profile string
	// Where lists conditions that must all hold.
	Where []*expr.Node
	// Order has at least one key.
	Order []SortKey
	Caps  []Cap
	// Relax fills a short page with the best rows that the caps skipped.
	Relax bool
	// Returning gets the degradation level added, unless it names it.
	Returning []Output
}

// SortKey is one key of an order.
type SortKey struct {
	Expr       *expr.Node
	Descending bool
	NullsFirst bool
}

// Cap limits how many rows of a page may share a value of a column.
type Cap struct {
	Count *expr.Node
	// Percent makes Count a share of the limit.
	Percent bool
	Column  string
	// Position is that of the column's name, for errors.
	Position int
}

// Output is one column of the result.
type Output struct {
	Expr *expr.Node
	// Name is an alias, or empty.
	Name string
}

// Column describes one column of the result.
type Column struct {
	Name string
	Type schema.Type
	// Source is the position of the table's column that it shows, or -1.
	Source int
}

// Plan is a compiled [Query].
type Plan struct {
	table    *schema.Table
	search   bool
	similar  bool
	profile  string
	sources  []source
	explore  *expr.Expr
	where    []condition
	followed []condition // where, and a followed creator
	order    order
	coarse   order // order with the cheapest windows
	popular  order // stands in for an order that a degraded read cannot afford
	newest   order
	// shortlist returns the sources of a degraded read whose order needs a scan.
	shortlist func() []source
	caps      []limitPerValue
	relax     bool
	outputs   []*expr.Expr
	columns   []Column
	shows     expr.FeatureSet // what the outputs use
	exact     expr.FeatureSet // what they or the filter use, which no level may change
	// personal is set if anything may read the user's last items.
	personal bool
	signals  []string
}

var (
	itemFeatures  = expr.Features(expr.FeatureCreated)
	trendFeatures = expr.Features(expr.FeaturePopularity, expr.FeatureFreshness,
		expr.FeatureCoEngagementTrust, expr.FeatureCreatorTrust, expr.FeaturePreferenceTrust)
	// matchFeatures are NULL where nothing is matched.
	matchFeatures = expr.Features(expr.FeatureBM25, expr.FeatureSimilarity, expr.FeatureRelevance)
	pageFeatures  = expr.Features(expr.FeatureRank, expr.FeatureScore, expr.FeatureNextCursor,
		expr.FeatureTotalCandidates, expr.FeatureConstraintsSatisfied, expr.FeatureWarnings, expr.FeatureSession,
		expr.FeatureLevel)
)

// Compile binds a query to a table, and infers the types of its parameters.
func Compile(table *schema.Table, q Query, params *expr.Params) (*Plan, error) {
	p := &Plan{table: table, search: q.Search, similar: q.Similar, profile: q.Profile, relax: q.Relax}
	scope := expr.Scope{Table: table, Signals: true, Features: itemFeatures | personFeatures | trendFeatures, Params: params}
	var err error
	if p.where, err = compileConditions(q.Where, scope); err != nil {
		return nil, err
	}
	if err = p.compileCandidates(q, scope); err != nil {
		return nil, err
	}
	if err = p.compileOrders(q, scope); err != nil {
		return nil, err
	}
	if p.caps, err = compileCaps(q.Caps, scope); err != nil {
		return nil, err
	}
	scope.Features |= matchFeatures | pageFeatures
	if err = p.compileOutputs(q.Returning, scope); err != nil {
		return nil, err
	}
	p.exact = p.shows
	for _, c := range p.where {
		p.exact |= c.test.Uses()
		p.signals = append(p.signals, c.test.SignalNames()...)
	}
	for _, key := range p.order {
		p.signals = append(p.signals, key.value.SignalNames()...)
	}
	p.personal = len(p.sources) > 0 || (p.exact | p.order.uses()).Has(expr.FeatureCoEngagement)
	slices.Sort(p.signals)
	p.signals = slices.Compact(p.signals)
	return p, nil
}

func (p *Plan) compileCandidates(q Query, scope expr.Scope) (err error) {
	if q.Explore != nil {
		if p.explore, err = expr.Bind(q.Explore, expr.Scope{Params: scope.Params}, schema.Float8); err != nil {
			return err
		}
	}
	if q.Search {
		return p.compileSearch(q)
	}
	return p.compileSources(q.Sources, scope)
}

func (p *Plan) compileOrders(q Query, scope expr.Scope) (err error) {
	if len(q.Order) == 0 {
		return schema.Errorf(schema.InvalidArgument, "a query needs an order")
	}
	scope.Features |= matchFeatures
	if p.order, err = compileOrder(q.Order, scope); err != nil {
		return err
	}
	unscored := matchFeatures
	if q.Similar {
		unscored = expr.Features(expr.FeatureBM25)
	}
	if !q.Search && p.order.uses()&unscored != 0 {
		return schema.Errorf(schema.InvalidColumnReference,
			"RETRIEVE cannot order by _bm25, _similarity or _relevance").
			WithHint("They score the matches of a SEARCH; _similarity also works with SIMILAR TO.")
	}
	p.coarse, p.shortlist = p.order.coarse(p.table), sync.OnceValue(p.ownTerms)
	if p.popular, err = compileOrder(descending(signalRead("decay", "engagement")), scope); err != nil {
		return err
	}
	p.newest, err = compileOrder(descending(call("created")), scope)
	return err
}

func (p *Plan) compileOutputs(outputs []Output, scope expr.Scope) error {
	level := Output{Expr: expr.Column(schema.LevelColumn)}
	named := false
	for _, output := range outputs {
		if err := p.compileOutput(output, scope); err != nil {
			return err
		}
		last := len(p.outputs) - 1
		feature, isFeature := p.outputs[last].AsFeature()
		named = named || isFeature && feature == expr.FeatureLevel
	}
	if named {
		return nil
	}
	return p.compileOutput(level, scope)
}

func (p *Plan) compileOutput(output Output, scope expr.Scope) error {
	e, err := expr.Bind(output.Expr, scope, schema.Unknown)
	if err != nil {
		return err
	}
	column := Column{Name: output.Name, Type: e.Type(), Source: -1}
	if column.Name == "" {
		column.Name = e.Name()
	}
	if feature, _ := e.AsFeature(); column.Name == schema.LevelColumn && feature != expr.FeatureLevel {
		return schema.At(schema.Errorf(schema.ReservedName, `result column name "%s" is reserved`, column.Name), output.Expr.Position)
	}
	if source, ok := e.AsColumn(); ok {
		column.Source = source
	}
	p.outputs = append(p.outputs, e)
	p.columns = append(p.columns, column)
	p.shows |= e.Uses()
	return nil
}

// Table returns the definition that the plan was compiled against.
func (p *Plan) Table() *schema.Table { return p.table }

// Similar reports whether the plan ranks around an item.
func (p *Plan) Similar() bool { return p.similar }

// Columns describes the result.
func (p *Plan) Columns() []Column { return p.columns }

// SignalNames lists the signals that the filter and the order name.
func (p *Plan) SignalNames() []string { return p.signals }

// Quick reports whether the plan only walks an index, and so costs about its page.
func (p *Plan) Quick() bool {
	return len(p.sources) == 0 && (!p.order.needsScan() || p.order[0].formula != nil)
}
