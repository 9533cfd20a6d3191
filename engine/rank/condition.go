package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// condition is one conjunct of a WHERE, with what an index can do for it.
type condition struct {
	test   *expr.Expr
	shape  shape
	column int
	since  *expr.Expr // of a createdSince
	limit  *limit     // or nil
}

type shape uint8

const (
	anyShape     shape = iota
	keyIn              // the key is one of some values
	valueIn            // the column, or one of its elements, is one of some values
	hasAll             // the array column has all of some values
	byFollowed         // the user follows its creator
	createdSince       // the row is no older than some time
	inRange            // only for a driver: a number or a time is within its limits
)

func compileConditions(nodes []*expr.Node, scope expr.Scope) ([]condition, error) {
	var conditions []condition
	for _, node := range nodes {
		bound, err := expr.BindCondition(node, scope)
		if err != nil {
			return nil, err
		}
		for _, test := range bound.Conjuncts() {
			conditions = append(conditions, newCondition(scope.Table, test))
		}
	}
	findLimits(conditions)
	return conditions, nil
}

func newCondition(table *schema.Table, test *expr.Expr) condition {
	if column, ok := test.Membership(); ok {
		if column == table.Key() {
			return condition{test: test, shape: keyIn, column: column}
		}
		return condition{test: test, shape: valueIn, column: column}
	}
	if column, ok := test.Contains(); ok {
		return condition{test: test, shape: hasAll, column: column}
	}
	if subject, least, ok := test.LowerBound(); ok && isAge(table, subject) {
		return condition{test: test, shape: createdSince, since: least}
	}
	if feature, ok := test.AsFeature(); ok && feature == expr.FeatureFollowed && table.Creator() >= 0 {
		return condition{test: test, shape: byFollowed, column: table.Creator()}
	}
	return condition{test: test}
}

func isAge(table *schema.Table, e *expr.Expr) bool {
	if column, ok := e.AsColumn(); ok {
		return column == table.Created()
	}
	feature, ok := e.AsFeature()
	return ok && feature == expr.FeatureCreated
}
