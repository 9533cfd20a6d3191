package dialect

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// item is an element of a select list whose stars are expanded. It is not analyzed yet, since GROUP BY comes first.
type item struct {
	name string
	// An item is a node, or else a column of some level.
	node     *pg.Node
	column   *column
	level    *scope
	location int32
	// key is the item's value if GROUP BY has named it.
	key *expr
}

const unnamed = "?column?"

func checkTargetCount(n int) {
	if n > maxTargets {
		failf(schema.LimitExceeded, "target lists can have at most %d entries", maxTargets)
	}
}

func (a *analyzer) expandTargets(list []*pg.Node) []*item {
	var items []*item
	for _, n := range list {
		target := n.GetResTarget()
		ref := target.Val.GetColumnRef()
		path := target.Val.GetAIndirection().GetIndirection()
		switch {
		case ref != nil && lastName(ref.Fields) == "":
			a.node = target.Val
			items = append(items, a.star(ref)...)
		case len(path) > 0 && path[len(path)-1].GetAStar() != nil:
			items = append(items, a.rowStar(target.Val.GetAIndirection())...)
		case target.Name != "":
			items = append(items, &item{name: target.Name, node: target.Val})
		default:
			items = append(items, &item{name: targetName(target.Val), node: target.Val})
		}
		checkTargetCount(len(items))
	}
	return items
}

func (a *analyzer) star(ref *pg.ColumnRef) []*item {
	level, columns := a.scope, visible(a.scope.ranges)
	if names := namesOf(ref.Fields); len(names) > 1 {
		var r *source
		level, r = a.needSource(names[:len(names)-1])
		columns = r.columns
	} else if len(level.ranges) == 0 {
		failf(schema.Syntax, "SELECT * with no tables specified is not valid")
	}
	items := make([]*item, len(columns))
	for i, c := range columns {
		a.charge(c.width() * columnBytes)
		items[i] = &item{name: c.name, column: c, level: level, location: ref.Location}
	}
	return items
}

// rowStar expands (row).* into one selection for each field.
func (a *analyzer) rowStar(n *pg.A_Indirection) []*item {
	selection := func(arg *pg.Node, path ...*pg.Node) *pg.Node {
		return &pg.Node{Node: &pg.Node_AIndirection{AIndirection: &pg.A_Indirection{Arg: arg, Indirection: path}}}
	}
	base := selection(n.Arg, n.Indirection[:len(n.Indirection)-1]...)
	var row expr
	a.within(clause{name: "an expanded row", sets: true}, func() { row = a.expr(base) })
	if row.fields == nil {
		failf(schema.WrongObjectType, "type %s is not composite", row.typ)
	}
	items := make([]*item, len(row.fields))
	for i, f := range row.fields {
		items[i] = &item{name: f.name, node: selection(base, pg.MakeStrNode(f.name))}
	}
	return items
}

func (a *analyzer) target(it *item) expr {
	switch {
	case it.key != nil:
		return *it.key
	case it.column != nil:
		return it.level.use(it.column, it.location)
	}
	e := a.expr(it.node)
	if _, grouped := a.scope.keys[keySQL(e)]; grouped && e.constant && !e.untyped() {
		e = held(keySQL(e), e) // a grouping set may make it NULL
	}
	if it.name == unnamed && it.node.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
		// The subquery may select a star, whose name is only known now.
		it.name = a.lastName
	}
	return e
}

// targetName returns the name that PostgreSQL gives a result column without an alias.
func targetName(n *pg.Node) string {
	if name := ownName(n); name != "" {
		return name
	}
	for n.GetCollateClause() != nil || n.GetAIndirection() != nil {
		if c := n.GetCollateClause(); c != nil {
			n = c.Arg
		} else {
			n = n.GetAIndirection().Arg
		}
	}
	switch {
	case n.GetTypeCast() != nil:
		return lastName(n.GetTypeCast().TypeName.Names)
	case n.GetCaseExpr() != nil:
		return "case"
	default:
		return unnamed
	}
}

// ownName returns the name that an expression keeps through casts, or "".
func ownName(n *pg.Node) string {
	switch n := n.GetNode().(type) {
	case *pg.Node_ColumnRef:
		return lastWord(n.ColumnRef.Fields)
	case *pg.Node_AIndirection:
		if name := lastWord(n.AIndirection.Indirection); name != "" {
			return name
		}
		return ownName(n.AIndirection.Arg)
	case *pg.Node_FuncCall:
		return lastName(n.FuncCall.Funcname)
	case *pg.Node_TypeCast:
		return ownName(n.TypeCast.Arg)
	case *pg.Node_CollateClause:
		return ownName(n.CollateClause.Arg)
	case *pg.Node_CaseExpr:
		return ownName(n.CaseExpr.Defresult)
	case *pg.Node_SubLink:
		return subLinkName(n.SubLink)
	case *pg.Node_AExpr:
		if n.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif"
		}
	case *pg.Node_AArrayExpr:
		return "array"
	case *pg.Node_RowExpr:
		return "row"
	case *pg.Node_CoalesceExpr:
		return "coalesce"
	case *pg.Node_GroupingFunc:
		return "grouping"
	case *pg.Node_MinMaxExpr:
		return minMaxName(n.MinMaxExpr)
	case *pg.Node_SqlvalueFunction:
		return valueFunctionName(n.SqlvalueFunction)
	}
	return ""
}

func lastWord(nodes []*pg.Node) string {
	word := ""
	for _, name := range namesOf(nodes) {
		if name != "" {
			word = name
		}
	}
	return word
}

func subLinkName(link *pg.SubLink) string {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return "exists"
	case pg.SubLinkType_ARRAY_SUBLINK:
		return "array"
	case pg.SubLinkType_EXPR_SUBLINK:
		q := link.Subselect.GetSelectStmt()
		for q.Larg != nil {
			q = q.Larg
		}
		if len(q.TargetList) == 0 {
			return "column1"
		}
		target := q.TargetList[0].GetResTarget()
		if target.Name != "" {
			return target.Name
		}
		return targetName(target.Val)
	default:
		return ""
	}
}

func minMaxName(n *pg.MinMaxExpr) string {
	return strings.ToLower(strings.TrimPrefix(n.Op.String(), "IS_"))
}

func valueFunctionName(n *pg.SQLValueFunction) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N"))
}
