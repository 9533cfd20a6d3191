package exec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// subquery is a query in an expression of a statement other than SELECT. It names no outer column, so it runs once, before
// its statement, and its value follows the arguments as if it were one more. An index answers it as it would a parameter.
type subquery struct {
	*plan
	kind   sqlish.NestedKind
	offset int
	// element is the type to which its values are converted.
	element schema.Type
}

// withSubqueries binds a statement after its subqueries, the inner ones first.
func (b *binder) withSubqueries(tree sqlish.Statement) (*plan, error) {
	var nested []*sqlish.Nested
	switch tree.(type) {
	case *sqlish.Rank, *sqlish.Explain, *sqlish.Insert, *sqlish.Update, *sqlish.Delete, *sqlish.Signal, *sqlish.Select,
		*sqlish.Copy, *sqlish.Declare:
		nested = tree.Source().Nested()
	}
	subqueries := make([]subquery, len(nested))
	for i, n := range nested {
		var err error
		if subqueries[i], err = b.subquery(n); err != nil {
			return nil, err
		}
	}
	p, err := b.dataStatement(tree)
	if err != nil || len(nested) == 0 {
		return p, err
	}
	for _, s := range subqueries {
		p.reads(s.plan)
	}
	run := p.run
	p.run = func(ctx context.Context, c *Conn) error {
		c.env.Args = slices.Clip(c.env.Args) // which are the caller's
		for _, s := range subqueries {
			v, err := s.value(ctx, c)
			if err != nil {
				return err
			}
			c.env.Args = append(c.env.Args, v)
		}
		return run(ctx, c)
	}
	return p, nil
}

// reads records a query that running p runs first.
func (p *plan) reads(query *plan) {
	p.followsCatalog = true
	p.queries = append(p.queries, query)
}

func (b *binder) subquery(n *sqlish.Nested) (s subquery, err error) {
	s.kind, s.offset = n.Kind, n.Offset
	query := n.Query
	if selection, ok := query.(*sqlish.Select); ok && n.Kind == sqlish.NestedExists {
		const opening = "SELECT EXISTS (" // which stops at the first row, and computes no column
		test := *selection
		test.Text, test.Offset = opening+test.Text+")", test.Offset-len(opening)
		query, s.kind = &test, sqlish.NestedValue
	}
	if s.plan, err = b.dataStatement(query); err != nil {
		return s, b.correlated(n, err)
	}
	columns := s.columns
	if _, ranks := query.(*sqlish.Rank); ranks && len(columns) > 1 && columns[len(columns)-1].Name == schema.LevelColumn {
		columns = columns[:len(columns)-1]
	}
	switch {
	case s.kind == sqlish.NestedExists:
		b.params.Subqueries = append(b.params.Subqueries, schema.Bool)
		return s, nil
	case len(columns) != 1 && n.Kind == sqlish.NestedRows:
		return s, fault.Errorf(n.Offset, schema.Unsupported, "only SELECT can compare a row of values with a subquery").
			WithHint("Compare one column, such as the key, and put the rest of the test into the subquery.")
	case len(columns) != 1:
		return s, fault.Errorf(n.Offset, schema.Syntax, "subquery must return only one column")
	}
	if s.element, err = operandType(columns[0].Type, s.kind != sqlish.NestedValue); err != nil {
		return s, fault.At(n.Offset, err)
	}
	t := s.element
	if s.kind != sqlish.NestedValue {
		t = schema.ArrayOf(t)
	}
	b.params.Subqueries = append(b.params.Subqueries, t)
	return s, nil
}

// operandType returns the type in which other statements take a value of SELECT's, which may be to go into an array.
func operandType(t schema.Type, listed bool) (schema.Type, error) {
	switch {
	case t.IsArray() && !listed:
		element, err := operandType(t.Element(), true)
		return schema.ArrayOf(element), err
	case t == schema.Numeric && listed:
		return schema.Float8, nil
	case t == schema.Name || t == schema.BPChar || t == schema.Char:
		return schema.Text, nil
	case t == schema.JSON:
		return schema.JSONB, nil
	case t == schema.OID:
		return schema.Int8, nil
	case t.IsArray() || t.Info().System && t != schema.Numeric:
		return t, schema.Errorf(schema.Unsupported, "only SELECT can use a subquery's values of type %s in this way", t).
			WithHint("Cast them to text.")
	}
	return t, nil
}

// correlated tells a name that only the outer statement has from one that is simply unknown.
func (b *binder) correlated(n *sqlish.Nested, err error) error {
	unknown, ok := errors.AsType[*schema.Error](err)
	outer, missing := relation.Find(b.catalog, n.Table)
	if !ok || missing != nil {
		return err
	}
	isOuter := func(name string) bool { return strings.Contains(unknown.Message, fmt.Sprintf(`"%s"`, name)) }
	switch {
	case unknown.Kind == schema.UndefinedTable && strings.Contains(unknown.Message, "FROM-clause") &&
		(isOuter(cmp.Or(n.Alias.Text, n.Table.Name)) || isOuter("excluded")):
	case unknown.Kind == schema.UndefinedColumn &&
		slices.ContainsFunc(outer.Columns, func(c result.Column) bool { return isOuter(c.Name) }):
	default:
		return err
	}
	refusal := schema.Errorf(schema.Unsupported, "only in SELECT can a subquery name a column of the outer statement").
		WithHint("Move the whole test into the subquery, as in WHERE id IN (SELECT id FROM … WHERE …).")
	refusal.Position = unknown.Position
	return refusal
}

func (s *subquery) value(ctx context.Context, c *Conn) (schema.Value, error) {
	defer c.out.Reset()
	if err := s.run(ctx, c); err != nil {
		return schema.Value{}, err
	}
	switch rows := c.out.Rows; {
	case s.kind == sqlish.NestedExists:
		return schema.NewBool(rows > 0), nil
	case s.kind != sqlish.NestedValue:
		return s.array(c)
	case rows == 0:
		return schema.Null(s.element), nil
	case rows > 1:
		return schema.Value{}, fault.Errorf(s.offset, schema.CardinalityViolation,
			"more than one row returned by a subquery used as an expression")
	}
	return schema.Cast(c.out.Values[0], s.element, c.env.Zone)
}

func (s *subquery) array(c *Conn) (schema.Value, error) {
	const elementBytes = 11 // besides its text
	var encoded []byte
	for row := range slices.Chunk(c.out.Values, len(s.columns)) {
		v, err := schema.Cast(row[0], s.element, c.env.Zone)
		if err == nil && row[0].Type() == schema.Numeric && (v.Float() >= 1<<53 || v.Float() <= -1<<53) {
			err = fault.Errorf(s.offset, schema.Unsupported, "only SELECT can compare with a list of numerics as long as %.40s", row[0].Str()).
				WithHint("Cast them to bigint or to double precision.")
		}
		if err == nil {
			v, err = v.WithoutMonths()
		}
		if err == nil {
			encoded, err = expr.Grow(c.meter, encoded, elementBytes+len(v.Str()))
		}
		if err = cmp.Or(err, c.meter.Pacer.Pause()); err != nil {
			return v, err
		}
		encoded = schema.AppendValue(encoded, v)
	}
	return schema.NewString(schema.ArrayOf(s.element), schema.View(encoded)), nil
}

// insertSelection binds INSERT … SELECT as an INSERT of one row of subqueries' values, which runs for each row of the query.
func (b *binder) insertSelection(tree *sqlish.Insert) (*plan, error) {
	query, err := b.selectRows(tree.Query)
	if err != nil {
		return nil, err
	}
	first := len(b.params.Subqueries)
	row := make([]sqlish.Expr, len(query.columns))
	for i, column := range query.columns {
		t, err := operandType(column.Type, false)
		if err != nil {
			return nil, fault.At(tree.Query.Offset, err)
		}
		b.params.Subqueries = append(b.params.Subqueries, t)
		row[i] = &sqlish.Nested{Position: sqlish.Position{Offset: tree.Query.Offset}, Number: first + i}
	}
	one := *tree
	one.Rows = [][]sqlish.Expr{row}
	insert, err := b.writes().Insert(&one)
	p, err := writePlan(insert, err)
	if err != nil {
		return nil, err
	}
	p.reads(query)
	types := b.params.Subqueries[first:]
	p.run = func(ctx context.Context, c *Conn) error {
		if err := query.run(ctx, c); err != nil {
			return err
		}
		selected := c.out.Values
		c.out = result.Builder{Count: result.Count{Verb: result.Insert}}
		c.env.Args = slices.Concat(c.env.Args, make([]schema.Value, len(types)))
		args := c.env.Args[len(c.env.Args)-len(types):]
		return c.writer.RunEach(ctx, insert, func() (more bool, err error) {
			if len(selected) == 0 {
				return false, nil
			}
			for i := 0; i < len(args) && err == nil; i++ {
				args[i], err = schema.Cast(selected[i], types[i], c.env.Zone)
			}
			selected = selected[len(args):]
			return true, err
		})
	}
	return p, nil
}
