package sqlish

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// precedence is how tightly an operator binds. The order is PostgreSQL's.
type precedence uint8

const (
	precNone precedence = iota
	precOr
	precAnd
	precNot
	precIs
	precComparison
	precMembership // IN, BETWEEN, LIKE
	precOther      // ||, @>, ->, ~ and any other
	precSum
	precProduct
	precPower
	precZone // AT TIME ZONE, COLLATE
	precSign
	precCast
)

// expr parses an expression. It ends before any word that is not an operator,
// which is why the keywords of clauses need not be reserved.
func (p *parser) expr() Expr {
	outer := p.takesSimilarTo
	p.takesSimilarTo = outer && p.depth == p.clauseDepth
	e := p.exprAbove(precNone)
	p.takesSimilarTo = outer
	return e
}

// exprAbove parses an expression whose operators bind tighter than floor.
//
// A chain such as 1+1+1 grows a tall tree without recursing here, so height
// is counted apart from depth. Each call leaves in p.height the greater of
// what was there and its own tree's height; building a node adds one.
func (p *parser) exprAbove(floor precedence) Expr {
	siblingHeight := p.height
	p.height = 0
	p.depth++
	if p.depth > MaxDepth {
		panic(p.tooDeep())
	}
	p.countOperand()
	left := p.operand()
	p.grow()
	left = p.operators(left, floor)
	p.depth--
	p.height = max(p.height, siblingHeight)
	return left
}

// operators applies to left the operators that follow and bind above floor.
func (p *parser) operators(left Expr, floor precedence) Expr {
	for level := p.infixPrecedence(); level > floor; level = p.infixPrecedence() {
		left = p.infix(left, level)
		p.grow()
	}
	return left
}

func (p *parser) countOperand() {
	p.operands++
	if p.operands > maxOperands {
		panic(&Error{
			Kind:    KindLimit,
			Message: fmt.Sprintf("query has more than %d values", maxOperands),
			Hint:    "Load bulk data with COPY, or split it over several queries.",
			Offset:  p.tok.start,
		})
	}
}

func (p *parser) grow() {
	p.height++
	if p.height > MaxDepth {
		panic(p.tooDeep())
	}
}

func (p *parser) tooDeep() *Error {
	return &Error{
		Kind:    KindLimit,
		Message: fmt.Sprintf("expression is more than %d levels deep", MaxDepth),
		Hint:    "Use fewer nested brackets, or a shorter chain of operators.",
		Offset:  p.tok.start,
	}
}

// infixPrecedence is precNone unless the current token continues an expression.
func (p *parser) infixPrecedence() precedence {
	if p.tok.kind == tokenSymbol {
		return symbolPrecedence(p.tok.text)
	}
	switch p.word() {
	case "or":
		return precOr
	case "and":
		return precAnd
	case "is", "isnull", "notnull":
		return precIs
	case "not":
		if next := p.peek(); p.startsMembership(next) || next.isWord("similar") {
			return precMembership
		}
	case "collate":
		return precZone
	case "overlaps":
		if p.peek().isSymbol("(") {
			panic(p.unsupported("OVERLAPS outside SELECT", "Only SELECT has it. Write start < other_end AND other_start < end."))
		}
	case "operator":
		if p.atQualifiedOperator() {
			return precOther
		}
	case "at":
		if next := p.peek(); next.isWord("time") && p.scan(next.end).isWord("zone") {
			return precZone
		}
	default:
		if p.startsMembership(p.tok) {
			return precMembership
		}
	}
	return precNone
}

func (p *parser) startsMembership(t token) bool {
	if t.kind != tokenWord {
		return false
	}
	switch t.text {
	case "in", "between", "like", "ilike":
		return true
	case "similar":
		to := p.scan(t.end)
		if !to.isWord("to") || !p.takesSimilarTo {
			return to.isWord("to")
		}
		// In RETRIEVE these words open a clause, but no key is followed by these.
		after := p.scan(p.scan(to.end).end)
		return after.isWord("and") || after.isWord("or") || after.isWord("escape") || after.isWord("as") || after.isSymbol(",")
	}
	return false
}

func symbolPrecedence(symbol string) precedence {
	switch Operator(symbol) {
	case ",", ")":
		return precNone
	case OpEq, OpNe, OpLt, OpLe, OpGt, OpGe:
		return precComparison
	case OpAdd, OpSub:
		return precSum
	case OpMul, OpDiv, OpMod:
		return precProduct
	case OpPow:
		return precPower
	case "::", "[":
		return precCast
	case OpConcat, OpContains, OpContainedBy, OpOverlaps: // these bind like any operator that is not known
	case OpAnd, OpOr, OpNot: // words, never symbols
	}
	if isOperatorChar(symbol[0]) {
		return precOther
	}
	return precNone
}

func (p *parser) infix(left Expr, level precedence) Expr {
	at := Position{p.tok.start}
	switch level {
	case precOr:
		return p.logical(left, OpOr, "or", level)
	case precAnd:
		return p.logical(left, OpAnd, "and", level)
	case precIs:
		return p.is(left)
	case precZone:
		return p.zoneOrCollation(left)
	case precMembership:
		return p.membership(left)
	case precCast:
		if p.tok.isSymbol("[") {
			return p.subscript(left)
		}
		p.advance()
		return &Cast{Position: at, Operand: left, Type: p.typeName()}
	case precComparison, precOther, precSum, precProduct, precPower:
	case precNone, precNot, precSign: // no infix operator has these
	}
	var op Operator
	if p.tok.kind == tokenWord {
		op = p.qualifiedOperator()
	} else {
		op = Operator(p.take().text)
	}
	var right Expr
	switch {
	case p.atQuantifier():
		return p.quantified(at, op, left)
	case level == precSum && p.tok.kind == tokenDuration:
		right = p.unquotedInterval()
	case level == precComparison:
		right = p.lastOperand(level)
	default:
		right = p.exprAbove(level)
	}
	if like, not := strings.CutPrefix(string(op), "!"); like == "~~" || like == "~~*" {
		return &Like{Position: at, Operand: left, Not: not, IgnoreCase: like == "~~*", Pattern: right}
	}
	return &Binary{Position: at, Op: op, Left: left, Right: right}
}

func (p *parser) atQualifiedOperator() bool {
	bracket := p.peek()
	if !bracket.isSymbol("(") {
		return false
	}
	next := p.scan(bracket.end)
	return next.isWord("pg_catalog") || next.kind == tokenSymbol && isOperatorChar(next.text[0])
}

// qualifiedOperator parses OPERATOR(pg_catalog.=).
func (p *parser) qualifiedOperator() Operator {
	p.advance()
	p.expectSymbol("(")
	if p.accept("pg_catalog") {
		p.expectSymbol(".")
	}
	if p.tok.kind != tokenSymbol || !isOperatorChar(p.tok.text[0]) {
		panic(p.unexpected())
	}
	op := Operator(p.take().text)
	p.expectSymbol(")")
	return op
}

func (p *parser) zoneOrCollation(left Expr) Expr {
	first := p.take()
	if first.text == "at" {
		p.expect("time", "zone")
		return &Call{Position: Position{first.start}, Name: "timezone", Args: []Expr{p.exprAbove(precZone), left}}
	}
	name := p.label()
	if name.Text == "pg_catalog" && p.acceptSymbol(".") {
		name = p.label()
	}
	if name.Text != "C" && name.Text != "POSIX" && name.Text != "default" {
		panic(unsupportedAt(first.start, "COLLATE", "Text is compared byte by byte."))
	}
	return left
}

func (p *parser) subscript(left Expr) Expr {
	e := &Subscript{Position: Position{p.take().start}, Operand: left}
	end := func(closing string, open int) Expr {
		if p.tok.isSymbol(closing) {
			return p.literal(p.tok.start, IntegerLiteral, strconv.Itoa(open))
		}
		return p.expr()
	}
	e.Index = end(":", math.MinInt32)
	if p.acceptSymbol(":") {
		e.Last = end("]", math.MaxInt32)
	}
	p.expectSymbol("]")
	return e
}

func (p *parser) logical(first Expr, op Operator, word string, level precedence) Expr {
	e := &Logical{Position: Position{p.tok.start}, Op: op, Operands: []Expr{first}}
	for p.accept(word) {
		p.checkLength(len(e.Operands), MaxValues)
		e.Operands = append(e.Operands, p.exprAbove(level))
	}
	return e
}

// lastOperand parses the right side of an operator that does not chain.
func (p *parser) lastOperand(level precedence) Expr {
	operand := p.exprAbove(level)
	if p.infixPrecedence() == level {
		panic(p.unexpected())
	}
	return operand
}

func (p *parser) is(left Expr) Expr {
	first := p.take()
	e := &Is{Position: Position{first.start}, Operand: left, Not: first.text == "notnull"}
	if first.text != "is" {
		return e
	}
	e.Not = p.accept("not")
	switch {
	case p.accept("null") || p.accept("unknown"):
		e.Test = IsNull
	case p.accept("true"):
		e.Test = IsTrue
	case p.accept("false"):
		e.Test = IsFalse
	default:
		p.expect("distinct", "from")
		return &Distinct{Position: e.Position, Left: left, Right: p.lastOperand(precIs), Not: e.Not}
	}
	return e
}

func (p *parser) quantified(at Position, op Operator, left Expr) Expr {
	e := &Quantified{Position: at, Op: op, All: p.take().text == "all", Left: left}
	query, values := p.listed(MaxValues)
	switch {
	case query != nil:
		e.Array = query.comparedWith(left)
	case len(values) > 1:
		panic(p.malformed(values[1].Pos(), "ANY and ALL take an array or a subquery, not a list"))
	default:
		e.Array = values[0]
	}
	return e
}

func (p *parser) atQuantifier() bool {
	word := p.word()
	return (word == "any" || word == "some" || word == "all") && p.peek().isSymbol("(")
}

func (p *parser) membership(left Expr) Expr {
	at := Position{p.tok.start}
	not := p.accept("not")
	switch p.take().text {
	case "in":
		query, values := p.listed(MaxValues)
		switch {
		case query == nil:
			return &In{Position: at, Operand: left, Not: not, List: values}
		case not:
			return &Quantified{Position: at, Op: OpNe, All: true, Left: left, Array: query.comparedWith(left)}
		}
		return &Quantified{Position: at, Op: OpEq, Left: left, Array: query.comparedWith(left)}
	case "between":
		e := &Between{Position: at, Operand: left, Not: not}
		if !p.peek().isWord("and") { // or the word is a column
			e.Symmetric = !p.accept("asymmetric") && p.accept("symmetric")
		}
		e.Low = p.exprAbove(precIs)
		p.expect("and")
		e.High = p.lastOperand(precMembership)
		return e
	case "like":
		return p.like(&Like{Position: at, Operand: left, Not: not}, "~~")
	case "ilike":
		return p.like(&Like{Position: at, Operand: left, Not: not, IgnoreCase: true}, "~~*")
	}
	p.expect("to")
	regexp := &Call{Position: at, Name: "similar_to_escape", Args: []Expr{p.lastOperand(precMembership)}}
	if p.accept("escape") {
		regexp.Args = append(regexp.Args, p.lastOperand(precMembership))
	}
	p.grow()
	return &Binary{Position: at, Op: negated("~", not), Left: left, Right: regexp}
}

func negated(op Operator, not bool) Operator {
	if not {
		return "!" + op
	}
	return op
}

func (p *parser) like(e *Like, op Operator) Expr {
	if p.atQuantifier() {
		return p.quantified(e.Position, negated(op, e.Not), e.Operand)
	}
	e.Pattern = p.lastOperand(precMembership)
	if p.accept("escape") {
		e.Escape = p.lastOperand(precMembership)
	}
	return e
}
