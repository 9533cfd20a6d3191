package sqlish

import "fmt"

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
	precOther      // ||, @>, <@, &&
	precSum
	precProduct
	precPower
	precSign
	precCast
)

// expr parses an expression. It ends before any word that is not an operator,
// which is why the keywords of clauses need not be reserved.
func (p *parser) expr() Expr { return p.exprAbove(precNone) }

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
		if p.startsMembership(p.peek()) {
			return precMembership
		}
	case "collate":
		panic(p.unsupported("COLLATE", "Text is compared byte by byte."))
	case "at":
		if next := p.peek(); next.isWord("time") && p.scan(next.end).isWord("zone") {
			panic(p.unsupported("AT TIME ZONE", "Write the offset in the time itself: '2024-05-01 12:00+02'."))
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
		// In RETRIEVE these words open a clause.
		return !p.takesSimilarTo && p.scan(t.end).isWord("to")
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
	case precComparison:
		return p.comparison(left)
	case precMembership:
		return p.membership(left)
	case precCast:
		if p.tok.isSymbol("[") {
			panic(p.unsupported("a subscript", "Test an array with = ANY, @> or &&."))
		}
		p.advance()
		return &Cast{Position: at, Operand: left, Type: p.typeName()}
	case precOther, precSum, precProduct, precPower:
	case precNone, precNot, precSign: // no infix operator has these
	}
	op := Operator(p.tok.text)
	if level == precOther && op != OpConcat && op != OpContains && op != OpContainedBy && op != OpOverlaps {
		panic(p.unknownOperator())
	}
	p.advance()
	if level == precSum && p.tok.kind == tokenDuration {
		return &Binary{Position: at, Op: op, Left: left, Right: p.unquotedInterval()}
	}
	return &Binary{Position: at, Op: op, Left: left, Right: p.exprAbove(level)}
}

func (p *parser) unknownOperator() *Error {
	return p.unsupported("operator "+p.tok.text, "The operators are + - * / % ^ || = <> < <= > >= @> <@ and &&.")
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

func (p *parser) comparison(left Expr) Expr {
	operator := p.take()
	at, op := Position{operator.start}, Operator(operator.text)
	if !p.atQuantifier() {
		return &Binary{Position: at, Op: op, Left: left, Right: p.lastOperand(precComparison)}
	}
	all := p.take().text == "all"
	return &Quantified{Position: at, Op: op, All: all, Left: left, Array: p.bracketedExpr()}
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
		return &In{Position: at, Operand: left, Not: not, List: bracketed(p, MaxValues, p.expr)}
	case "between":
		if p.tok.isWord("symmetric") {
			panic(p.unsupported("BETWEEN SYMMETRIC", "Write BETWEEN least(a, b) AND greatest(a, b)."))
		}
		low := p.exprAbove(precIs)
		p.expect("and")
		return &Between{Position: at, Operand: left, Not: not, Low: low, High: p.lastOperand(precMembership)}
	case "like":
		return p.pattern(&Like{Position: at, Operand: left, Not: not})
	case "ilike":
		return p.pattern(&Like{Position: at, Operand: left, Not: not, IgnoreCase: true})
	}
	panic(unsupportedAt(at.Offset, "matching with SIMILAR TO", "Use LIKE or ILIKE."))
}

func (p *parser) pattern(e *Like) Expr {
	if p.atQuantifier() {
		panic(p.unsupported("LIKE "+p.upperWord(), "Join several LIKE tests with OR or AND."))
	}
	e.Pattern = p.lastOperand(precMembership)
	if p.accept("escape") {
		e.Escape = p.lastOperand(precMembership)
	}
	return e
}
