package sqlish

import "strings"

// Literals are most of a large INSERT, so they are allocated in chunks, which
// start small for the sake of short statements.
const (
	minLiteralChunk = 4
	maxLiteralChunk = 256
)

func (p *parser) literal(offset int, kind LiteralKind, text string) *Literal {
	if len(p.literals) == cap(p.literals) {
		p.literals = make([]Literal, 0, min(max(2*cap(p.literals), minLiteralChunk), maxLiteralChunk))
	}
	p.literals = append(p.literals, Literal{Position: Position{offset}, Kind: kind, Text: text})
	return &p.literals[len(p.literals)-1]
}

// takeLiteral makes a literal of the current token.
func (p *parser) takeLiteral(kind LiteralKind) *Literal {
	literal := p.literal(p.tok.start, kind, p.tok.text)
	p.advance()
	return literal
}

// operand parses what an expression starts with, prefix operators included.
func (p *parser) operand() Expr {
	switch p.tok.kind {
	case tokenInteger:
		return p.takeLiteral(IntegerLiteral)
	case tokenFloat:
		return p.takeLiteral(FloatLiteral)
	case tokenString:
		return p.takeLiteral(StringLiteral)
	case tokenParam:
		param := p.take()
		return &Param{Position: Position{param.start}, Number: p.paramNumber(param)}
	case tokenWord:
		return p.wordOperand()
	case tokenQuotedName:
		return p.namedOperand()
	case tokenDuration:
		panic(p.errorNear(trailingJunk, p.tok.start, p.tok.end))
	}
	switch {
	case p.tok.isSymbol("("):
		return p.bracketedExpr()
	case p.tok.isSymbol("~") || p.tok.isSymbol("@") || p.tok.isSymbol("|/"):
		prefix := p.take()
		return &Unary{Position: Position{prefix.start}, Op: Operator(prefix.text), Operand: p.exprAbove(precOther)}
	case p.tok.isSymbol("-") || p.tok.isSymbol("+"):
		return p.signed()
	}
	panic(p.unexpected())
}

// bracketedExpr parses an expression, a row or a query in brackets.
func (p *parser) bracketedExpr() Expr {
	at := Position{p.take().start}
	if p.atNested() {
		return p.nested(NestedValue)
	}
	e := p.expr()
	if p.acceptSymbol(",") {
		e = &Row{Position: at, Fields: append([]Expr{e}, list(p, MaxListLength-1, p.expr)...)}
	}
	p.expectSymbol(")")
	return e
}

// signed folds a minus into a number, since the lowest bigint has no positive
// twin to negate.
func (p *parser) signed() Expr {
	sign := p.take()
	operand := p.exprAbove(precSign)
	number, ok := operand.(*Literal)
	if !ok || sign.text != "-" || number.Kind != IntegerLiteral && number.Kind != FloatLiteral {
		return &Unary{Position: Position{sign.start}, Op: Operator(sign.text), Operand: operand}
	}
	number.Offset = sign.start
	if positive, negative := strings.CutPrefix(number.Text, "-"); negative {
		number.Text = positive
	} else {
		number.Text = "-" + number.Text
	}
	return number
}

func (p *parser) wordOperand() Expr {
	at := Position{p.tok.start}
	switch p.tok.text {
	case "null":
		p.advance()
		return p.literal(at.Offset, NullLiteral, "")
	case "true", "false":
		return p.takeLiteral(BoolLiteral)
	case "not":
		p.advance()
		return &Unary{Position: at, Op: OpNot, Operand: p.exprAbove(precNot)}
	case "case":
		return p.caseExpr()
	case "cast":
		return p.cast()
	case "array":
		return p.array()
	case "current_timestamp":
		return p.currentTime()
	case "localtimestamp":
		return p.castTo("timestamp", p.currentTime())
	case "current_date":
		return p.castTo("date", p.currentTime())
	case "exists", "row":
		if p.peek().isSymbol("(") {
			return p.existsOrRow()
		}
	case "operator":
		if p.atQualifiedOperator() {
			return &Unary{Position: at, Op: p.qualifiedOperator(), Operand: p.exprAbove(precOther)}
		}
	}
	switch {
	case Reserved(p.tok.text) || p.atMisplacedClause():
		panic(p.unexpected())
	case p.atTypedLiteral():
		return p.typedLiteral()
	}
	return p.namedOperand()
}

func (p *parser) existsOrRow() Expr {
	word := p.take()
	if word.text == "row" {
		return &Row{Position: Position{word.start}, Fields: bracketed(p, MaxListLength, p.expr)}
	}
	p.advance()
	return p.requiredNested(NestedExists)
}

// atMisplacedClause spots a clause where a name was due, as in "WHERE LIMIT 3",
// so that the error points at the clause and not at its value.
func (p *parser) atMisplacedClause() bool {
	if !opensRankClause(p.word()) {
		return false
	}
	next := p.peek()
	switch next.kind {
	case tokenInteger, tokenFloat, tokenString, tokenParam:
		return true
	}
	return next.isWord("by")
}

// namedOperand parses a column or a call.
func (p *parser) namedOperand() Expr {
	first := p.name()
	column := ColumnRef{Position: Position{first.Offset}, Name: first.Text}
	for column.Schema == "" && p.acceptSymbol(".") {
		column.Schema, column.Table = column.Table, column.Name
		column.Name = p.label().Text
	}
	if !p.tok.isSymbol("(") {
		return new(column)
	}
	if column.Schema != "" || column.Table != "" && column.Table != "pg_catalog" {
		panic(unsupportedAt(first.Offset, "a function outside pg_catalog", "Leave out the schema."))
	}
	return p.call(&Call{Position: column.Position, Name: column.Name})
}

// durationOrExpr parses an expression, or an unquoted 90s or 7 days.
func (p *parser) durationOrExpr() Expr {
	switch p.tok.kind {
	case tokenDuration:
		return p.takeLiteral(StringLiteral)
	case tokenInteger, tokenFloat:
		if unit := p.peek(); unit.kind == tokenWord && isDurationUnit(unit.text) {
			literal := p.takeLiteral(StringLiteral)
			literal.Text += " " + p.take().text
			return literal
		}
	}
	return p.expr()
}

// unquotedInterval parses the 1h of now() - 1h.
func (p *parser) unquotedInterval() Expr {
	const height = 2
	p.height = max(p.height, height)
	literal := p.takeLiteral(StringLiteral)
	return &Cast{Position: literal.Position, Operand: literal, Type: Type{Name: "interval", Offset: literal.Offset}}
}

func (p *parser) currentTime() Expr {
	now := &Call{Position: Position{p.take().start}, Name: "now"}
	if p.tok.isSymbol("(") {
		panic(p.unsupported("a precision for the current time", "Use now()."))
	}
	return now
}

func (p *parser) castTo(typeName string, leaf Expr) Expr {
	p.grow()
	return &Cast{Position: Position{leaf.Pos()}, Operand: leaf, Type: Type{Name: typeName, Offset: leaf.Pos()}}
}

func (p *parser) cast() Expr {
	e := &Cast{Position: Position{p.take().start}}
	p.expectSymbol("(")
	e.Operand = p.expr()
	p.expect("as")
	e.Type = p.typeName()
	p.expectSymbol(")")
	return e
}

func (p *parser) array() Expr {
	e := &Array{Position: Position{p.take().start}}
	if p.acceptSymbol("(") {
		return p.requiredNested(NestedList)
	}
	p.expectSymbol("[")
	if p.tok.isSymbol("[") {
		panic(p.unsupported("an array of arrays", hintOneDimension))
	}
	if !p.tok.isSymbol("]") {
		e.Elements = list(p, MaxValues, p.expr)
	}
	p.expectSymbol("]")
	return e
}

func (p *parser) caseExpr() Expr {
	e := &Case{Position: Position{p.take().start}}
	if !p.tok.isWord("when") {
		e.Operand = p.expr()
	}
	for len(e.Whens) == 0 || p.tok.isWord("when") {
		p.checkLength(len(e.Whens), MaxListLength)
		p.expect("when")
		condition := p.expr()
		p.expect("then")
		e.Whens = append(e.Whens, When{Condition: condition, Result: p.expr()})
	}
	if p.accept("else") {
		e.Else = p.expr()
	}
	p.expect("end")
	return e
}
