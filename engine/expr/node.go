// Package expr binds and evaluates expressions over a table's columns, signals and ranking features.
//
// [Bind] turns an untyped [Node] into a typed [Expr] once. A [Frame] then evaluates it over batches of row numbers,
// computing what does not depend on the row once for each execution. NULL logic, type resolution and errors are
// PostgreSQL's, but for the [Differences].
//
// [Node] and the functions that build one are meant for programs that use the engine as a library. The other exported
// names serve the engine, and stay only for compatibility.
//
// Nodes and Exprs are never changed, so any number of goroutines may share them. A Frame serves one at a time.
package expr

import (
	"math"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The operators, as names for [Call]. Those not noted take two operands. Write a negated form, such as NOT IN or
// IS NOT NULL, as OpNot of the plain one.
const (
	OpAdd         = "+" // one or two operands
	OpSub         = "-" // one or two operands
	OpMul         = "*"
	OpDiv         = "/"
	OpMod         = "%"
	OpPow         = "^"
	OpConcat      = "||"
	OpEq          = "="
	OpNe          = "<>"
	OpLt          = "<"
	OpLe          = "<="
	OpGt          = ">"
	OpGe          = ">="
	OpContains    = "@>"
	OpContainedBy = "<@"
	OpOverlaps    = "&&"
	OpAnd         = "AND"      // one or more operands
	OpOr          = "OR"       // one or more operands
	OpNot         = "NOT"      // one operand
	OpIsNull      = "IS NULL"  // one operand
	OpIsTrue      = "IS TRUE"  // one operand
	OpIsFalse     = "IS FALSE" // one operand
	OpDistinct    = "IS DISTINCT FROM"
	OpIn          = "IN"      // the operand, then the list
	OpBetween     = "BETWEEN" // the operand, low, high
	OpLike        = "LIKE"    // the operand, the pattern, and perhaps the escape
	OpILike       = "ILIKE"   // as OpLike
	OpArray       = "ARRAY"   // the elements
	OpSubscript   = "[]"      // an array and an index, or the first and last index of a slice
	OpFitNumeric  = "(fit)"   // a number, then the constant precision and scale of a numeric
	OpRoundTime   = "(round)" // a time, then how many places of a second it keeps; only a [Library] has it
)

type nodeKind uint8

const (
	constNode nodeKind = iota
	paramNode
	subqueryNode
	columnNode
	callNode
	castNode
	anyNode
	allNode
	searchedCaseNode // conditions and results in turn, then the ELSE
	simpleCaseNode   // the same after an operand
)

// Node is an expression whose names and types are not resolved yet.
type Node struct {
	// Position is what an error about the node reports as [schema.Error.Position].
	Position int

	kind      nodeKind
	name      string
	qualifier string
	value     schema.Value
	number    int // of a parameter or a subquery, or the length in a cast
	target    schema.Type
	args      []*Node
	library   Library
}

// At sets the position of a node that was just made, and returns it.
func (n *Node) At(position int) *Node {
	n.Position = position
	return n
}

// Const returns a constant. A value of type Unknown, NULL or not, takes its type from where it stands.
func Const(v schema.Value) *Node { return &Node{kind: constNode, value: v} }

// Literal returns a quoted string, which takes its type from where it stands.
func Literal(text string) *Node { return Const(schema.NewString(schema.Unknown, text)) }

// Number returns a numeric literal: an integer or bigint if it is one, and otherwise double precision.
func Number(text string) *Node {
	n, err := strconv.ParseInt(text, 10, 64)
	switch {
	case err != nil:
		return &Node{kind: constNode, value: schema.NewString(schema.Unknown, text), target: schema.Float8}
	case n < math.MinInt32 || n > math.MaxInt32:
		return Const(schema.NewInt(schema.Int8, n))
	default:
		return Const(schema.NewInt(schema.Int4, n))
	}
}

// Param returns $n, counting from 1.
func Param(n int) *Node { return &Node{kind: paramNode, number: n} }

// Subquery returns the value of one of [Params.Subqueries], counting from 0.
func Subquery(n int) *Node { return &Node{kind: subqueryNode, number: n} }

// Column returns a name: a column, a result column such as _score or degradation_level, or, as the first argument
// of decay, count, velocity or total, a signal.
func Column(name string) *Node { return &Node{kind: columnNode, name: name} }

// Qualified returns table.name, where table is the table's name, its alias, "excluded", or empty.
func Qualified(table, name string) *Node {
	return &Node{kind: columnNode, qualifier: table, name: name}
}

// Call returns a function, by its lower-case name, or an operator applied to args.
func Call(name string, args ...*Node) *Node { return &Node{kind: callNode, name: name, args: args} }

// Cast returns operand::to. The length is the n of varchar(n) or vector(n), or zero. A cast to numeric gives
// a double precision or a bigint that is computed as a numeric would be.
func Cast(operand *Node, to schema.Type, length int) *Node {
	return &Node{kind: castNode, target: to, number: length, args: []*Node{operand}}
}

// Any returns "left op ANY (array)" for one of the six comparisons.
func Any(op string, left, array *Node) *Node {
	return &Node{kind: anyNode, name: op, args: []*Node{left, array}}
}

// All returns "left op ALL (array)" for one of the six comparisons.
func All(op string, left, array *Node) *Node {
	return &Node{kind: allNode, name: op, args: []*Node{left, array}}
}

// When is one branch of a [Case].
type When struct{ Condition, Result *Node }

// Case returns "CASE operand WHEN … THEN … ELSE otherwise END". Both operand and otherwise may be nil.
func Case(operand *Node, whens []When, otherwise *Node) *Node {
	n := &Node{kind: searchedCaseNode}
	if operand != nil {
		n.kind = simpleCaseNode
		n.args = append(n.args, operand)
	}
	for _, when := range whens {
		n.args = append(n.args, when.Condition, when.Result)
	}
	if otherwise == nil {
		otherwise = Const(schema.Value{})
	}
	n.args = append(n.args, otherwise)
	return n
}
