package dialect

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Limits on a query. Templates may repeat an argument, so nested calls can grow much faster than their text.
const (
	maxExpressionBytes = 16 << 20
	maxWorkBytes       = 256 << 20
	// nodeBytes and columnBytes are what analyzing an expression and listing a column count as, besides their text.
	nodeBytes   = 64
	columnBytes = 256
	// workFactor is about how many bytes are allocated for each that counts as work.
	workFactor      = 4
	maxTargets      = 1664
	maxRangeColumns = 32767
	maxScans        = 1000
	// maxNesting, maxJoined and maxTerms keep DuckDB's planning short.
	maxNesting = 150
	maxJoined  = 40
	maxTerms   = 10_000
	maxParams  = 65535
)

// analyzer holds the state of one translation. Its walk of the tree gives up by [fail], which [Translate] recovers;
// the methods that functions' emitters use return errors instead.
type analyzer struct {
	ctx     context.Context
	account *engine.Account
	env     Env
	params  []schema.Type
	// mentioned holds the numbers of the parameters that the text uses.
	mentioned map[int]bool
	scans     []Scan
	// links are the equalities along which a lookup spreads from one scan to another.
	links []condition
	scope *scope
	// lists are those of the query, and listNumbers finds each by its text.
	lists       [][]Operand
	listNumbers map[string]int
	// outermost is the whole statement, and actions are among its columns.
	outermost *pg.SelectStmt
	actions   []Action
	byKey     *ByKey
	// subLinks counts the subqueries in expressions, and lastName is the name of the column of the last scalar one.
	subLinks int
	lastName string
	// node is the expression being analyzed, which an error without a position is blamed on.
	node *pg.Node
	// nesting is the number of expressions around it.
	nesting int
	names   int
	// conditions counts the CASEs and the like around it, which may not need its value.
	conditions int
	// terms counts the operands of AND and OR.
	terms int
	// work counts the bytes printed or allocated so far.
	work int
}

// failure carries an error up the walk.
type failure struct{ err error }

func fail(err error) { panic(failure{err}) }

func failf(kind schema.Kind, format string, args ...any) { fail(schema.Errorf(kind, format, args...)) }

func failAt(location int32, kind schema.Kind, format string, args ...any) {
	fail(schema.At(schema.Errorf(kind, format, args...), int(location)+1))
}

func refuse(what string) { failf(schema.Unsupported, "%s is not supported", what) }

func must[T any](v T, err error) T {
	if err != nil {
		fail(err)
	}
	return v
}

// Translate analyzes one SELECT, VALUES or TABLE statement. What is wrong with it is reported as a [schema.Error].
func Translate(text string, env Env) (q *Query, err error) {
	return TranslateWithin(context.Background(), text, env, func() *engine.Account { return nil })
}

// TranslateWithin is [Translate] that gives up when ctx ends, or when the accounts that it opens are refused memory.
func TranslateWithin(ctx context.Context, text string, env Env, newAccount func() *engine.Account) (q *Query, err error) {
	tree, err := parseWithin(ctx, text, newAccount)
	if err != nil {
		return nil, err
	}
	a := &analyzer{
		ctx: ctx, account: newAccount(), env: env, outermost: tree,
		params: slices.Clone(env.Params), mentioned: map[int]bool{}, listNumbers: map[string]int{},
	}
	defer a.account.Reset()
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = schema.At(r.err, int(locationOf(a.node))+1)
		default:
			err = schema.Errorf(schema.Internal, "could not translate the query: %v", r)
		}
	}()
	callInSelectList(tree)
	return a.finish(a.query(tree)), nil
}

// finish makes the outermost statement give its columns in the types that the client is told of.
func (a *analyzer) finish(s *statement) *Query {
	if len(s.targets) == 0 {
		refuse("a result without columns")
	}
	a.settleTargets(s)
	q := &Query{Columns: make([]Column, len(s.targets))}
	for i := range s.targets {
		target := &s.targets[i]
		target.expr = a.presentable(target.expr)
		q.Columns[i] = Column{Name: target.name, Type: target.typ, Length: target.length}
		if c := target.column; c != nil && c.typ == target.typ {
			q.Columns[i].Table = c.table
			q.Columns[i].Number = c.number
		}
	}
	a.settleParams()
	a.spreadLookups()
	q.Params = a.params
	q.Scans = a.scans
	q.lists = a.lists
	q.ByKey = a.byKey
	q.Actions = a.actions
	q.row = a.constantRow(s)
	q.sql = a.spelled(s).text()
	return q
}

func (a *analyzer) presentable(e expr) expr {
	if e.fields != nil {
		fail(schema.Errorf(schema.Unsupported, "a row as a result column is not supported").
			WithHint("Select its fields, or convert it with to_jsonb."))
	}
	switch {
	case isReg(e.typ):
		e = a.to(e, schema.Text)
	case isReg(e.typ.Element()):
		e = a.to(e, schema.TextArray)
	}
	if e.typ.Element() != schema.Numeric {
		e.sql = "CAST(" + e.sql + " AS " + DuckType(e.typ) + ")"
	}
	return e
}

func (a *analyzer) settleParams() {
	for i, t := range a.params {
		if t != schema.Unknown || a.env.Part && !a.mentioned[i+1] {
			continue
		}
		if !a.mentioned[i+1] {
			failf(schema.IndeterminateType, "could not determine data type of parameter $%d", i+1)
		}
		a.params[i] = schema.Text
	}
}

func (a *analyzer) constantRow(s *statement) []Operand {
	if !s.bare {
		return nil
	}
	row := make([]Operand, len(s.targets))
	for i, target := range s.targets {
		switch {
		case target.constant:
			row[i].Value = target.value
		case target.param > 0 && a.params[target.param-1] == target.typ:
			row[i].Param = target.param
		default:
			return nil
		}
	}
	return row
}

// newName returns an identifier that the printed query has not used yet.
func (a *analyzer) newName(prefix string) string {
	a.names++
	return prefix + strconv.Itoa(a.names)
}

// spend counts printed text against the limits.
func (a *analyzer) spend(sql string) {
	if len(sql) > maxExpressionBytes {
		fail(tooComplex())
	}
	a.charge(nodeBytes + len(sql))
}

func (a *analyzer) charge(bytes int) {
	a.work += bytes
	if a.work > maxWorkBytes {
		fail(tooComplex())
	}
	if err := cmp.Or(a.ctx.Err(), a.account.Take(workFactor*bytes)); err != nil {
		fail(err)
	}
}

func tooComplex() error {
	return schema.Errorf(schema.LimitExceeded, "the query is too large or too deeply nested").
		WithHint("Split it up, or pass long lists as an array parameter.")
}
