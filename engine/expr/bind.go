package expr

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxDepth  = 4000
	maxNodes  = 1 << 21 // leaves room for what stands around the longest list of a statement
	maxParams = 1<<16 - 1
	// exprBytes is an Expr, and its place among operands.
	exprBytes = int(unsafe.Sizeof(Expr{})) + 8
)

// binder resolves names and converts types. The rule of each operator and function is a plain function that uses it.
type binder struct {
	Scope
	depth int
	// library is that of the last node to have one.
	library Library
	// failure is the meter's first refusal, which ends the binding.
	failure error
}

func (b *binder) meter() Meter {
	if b.Params == nil {
		return Meter{}
	}
	return b.Params.Meter
}

func (b *binder) spend(bytes int) error {
	if b.failure == nil {
		b.failure = b.meter().Spend(bytes)
	}
	return b.failure
}

// Bind resolves the names and types of n. With want Unknown the result has its natural type, which is text for an
// untyped literal or parameter. Otherwise it is converted as by assignment to a column of that type.
func Bind(n *Node, s Scope, want schema.Type) (*Expr, error) {
	b := binder{Scope: s}
	e, err := b.bind(n)
	if err != nil {
		return nil, err
	}
	if want == schema.Unknown {
		e, err = b.natural(e)
	} else {
		if s.Whole && want.IsInteger() && e.typ.Form() == schema.FloatForm {
			e = b.whole(e)
		}
		e, err = b.assign(e, want)
	}
	if err = cmp.Or(err, b.failure); err != nil {
		return nil, schema.At(err, n.Position)
	}
	e.name = cmp.Or(n.resultName(e), "?column?")
	return e, nil
}

// BindCondition binds a WHERE clause.
func BindCondition(n *Node, s Scope) (*Expr, error) {
	b := binder{Scope: s}
	e, err := b.bind(n)
	if err != nil {
		return nil, err
	}
	e, err = b.condition("WHERE", e)
	return e, schema.At(err, n.Position)
}

func (b *binder) bind(n *Node) (*Expr, error) {
	b.depth++
	if b.depth > maxDepth {
		return nil, schema.Errorf(schema.LimitExceeded, "an expression can be nested at most %d deep", maxDepth)
	}
	e, err := b.resolve(n)
	b.depth--
	if err == nil {
		err = b.spend(exprBytes)
	}
	if err == nil && e.size > maxNodes {
		err = schema.Errorf(schema.LimitExceeded, "an expression can have at most %d operations", maxNodes)
	}
	if err != nil {
		return nil, schema.At(err, n.Position)
	}
	e.position = n.Position
	return e, nil
}

func (b *binder) resolve(n *Node) (*Expr, error) {
	if n.kind == callNode && slices.Contains(readNames, n.name) {
		return b.signal(n)
	}
	if n.library != nil {
		b.library = n.library
	}
	args := make([]*Expr, len(n.args))
	for i, arg := range n.args {
		var err error
		if args[i], err = b.bind(arg); err != nil {
			return nil, err
		}
	}
	for i, arg := range args {
		args[i] = b.current(arg)
	}
	switch n.kind {
	case constNode:
		return literal(n)
	case paramNode:
		return b.param(n.number)
	case subqueryNode:
		return b.subquery(n.number)
	case columnNode:
		return b.column(n.qualifier, n.name)
	case callNode:
		return b.call(n.name, args)
	case castNode:
		return b.cast(args[0], n.target, n.number)
	case anyNode:
		return bindQuantified(b, opAny, n.name, args[0], args[1])
	case allNode:
		return bindQuantified(b, opAll, n.name, args[0], args[1])
	case searchedCaseNode:
		return bindSearchedCase(b, args)
	case simpleCaseNode:
		return bindSimpleCase(b, args[0], args[1:])
	}
	return nil, schema.Errorf(schema.Internal, "a node has the unknown kind %d", n.kind)
}

func literal(n *Node) (*Expr, error) {
	if n.target == schema.Unknown {
		return constant(n.value), nil
	}
	v, err := schema.Parse(n.target, n.value.Str(), nil)
	if err != nil {
		return nil, err
	}
	digits, _ := schema.Parse(schema.Numeric, n.value.Str(), nil) // one that is too long is inexact
	return decimalConstant(v, digits.Str(), asNumeric), nil
}

func undefinedParameter(number int) error {
	return schema.Errorf(schema.UndefinedParameter, "there is no parameter $%d", number)
}

func (b *binder) param(number int) (*Expr, error) {
	if b.Params == nil || number < 1 || number > maxParams {
		return nil, undefinedParameter(number)
	}
	for len(b.Params.Types) < number {
		b.Params.Types = append(b.Params.Types, schema.Unknown)
	}
	return derive(&Expr{op: opParam, typ: b.Params.Types[number-1], index: number - 1, varies: true}), nil
}

func (b *binder) subquery(number int) (*Expr, error) {
	if b.Params == nil || number >= len(b.Params.Subqueries) {
		return nil, notAvailable("a subquery").
			WithHint("RETRIEVE, SEARCH and writes can have one, but no profile, view or other definition.")
	}
	e := derive(&Expr{
		op: opParam, typ: b.Params.Subqueries[number], index: len(b.Params.Types) + number, varies: true, queried: true,
		text: "(subquery " + strconv.Itoa(number+1) + ")",
	})
	if e.typ == schema.Numeric {
		return b.fromNumeric(e), nil
	}
	return e, nil
}

func (b *binder) column(qualifier, name string) (*Expr, error) {
	offset := 0
	switch {
	case qualifier == "":
		if f, ok := featureNamed(name, false); ok {
			return b.feature(f, name)
		}
	case qualifier == "excluded" && b.Excluded && b.Table != nil:
		offset = len(b.Table.Columns)
	case b.Table == nil || qualifier != cmp.Or(b.Alias, b.Table.Name):
		return nil, schema.Errorf(schema.UndefinedTable, `missing FROM-clause entry for table "%s"`, qualifier)
	}
	if b.Table != nil {
		if i := slices.IndexFunc(b.Table.Columns, func(c schema.Column) bool { return c.Name == name }); i >= 0 {
			e := b.columnAt(i)
			e.index += offset
			return e, nil
		}
	}
	return nil, b.undefinedColumn(name)
}

func (b *binder) columnAt(i int) *Expr {
	c := &b.Table.Columns[i]
	return derive(&Expr{op: opColumn, typ: c.Type, run: runColumn, index: i, text: c.Name, perRow: true})
}

func (b *binder) undefinedColumn(name string) error {
	err := schema.Errorf(schema.UndefinedColumn, `column "%s" does not exist`, name)
	if b.Table == nil {
		return err
	}
	if _, missing := b.Table.Signal(name); b.Signals && (missing == nil || slices.Contains(sumNames, name)) {
		return err.WithHint(`"%s" is a signal: read it with count(%[1]s) or decay(%[1]s).`, name)
	}
	var known []string
	for _, c := range b.Table.Columns {
		known = append(known, c.Name)
	}
	for f := range Feature(len(features)) {
		if b.Features.Has(f) {
			known = append(known, f.String())
		}
	}
	return err.Suggest(name, known)
}

func featureNamed(name string, called bool) (Feature, bool) {
	for f := range Feature(len(features)) {
		if features[f].name == name && features[f].called == called {
			return f, true
		}
	}
	return 0, false
}

func notAvailable(what string) *schema.Error {
	return schema.Errorf(schema.Unsupported, "%s is not available here", what)
}

// feature binds a read of f, which the query spelled as written.
func (b *binder) feature(f Feature, written string) (*Expr, error) {
	if !b.Features.Has(f) {
		return nil, notAvailable(written)
	}
	e := &Expr{op: opFeature, typ: f.Type(), run: runFeature, index: int(f), uses: Features(f), perRow: true}
	return derive(e), nil
}

// resultName returns the name of a result column, or "". The name of a column or function outranks the others.
func (n *Node) resultName(e *Expr) string {
	name := n.strongName()
	switch {
	case name != "":
		return name
	case n.kind == castNode && n.target == schema.Numeric: // it is named for the type that it is sent as
		return e.typ.Info().Name
	case n.kind == castNode:
		return n.target.Element().Info().Name
	case n.kind == searchedCaseNode || n.kind == simpleCaseNode:
		return "case"
	}
	return ""
}

func (n *Node) strongName() string {
	switch {
	case n.kind == columnNode:
		return n.name
	case n.kind == callNode && (isFunctionName(n.name) || n.name == OpArray):
		return strings.ToLower(n.name)
	case n.kind == callNode && (n.name == OpSubscript || n.name == OpFitNumeric || n.name == OpRoundTime):
		return n.args[0].strongName()
	case n.kind == castNode || n.kind == searchedCaseNode || n.kind == simpleCaseNode:
		return n.args[len(n.args)-1].strongName()
	}
	return ""
}
