package sqlish

import "slices"

// call parses the brackets of a function. SQL's keywords in them become the plain arguments that PostgreSQL makes of them.
func (p *parser) call(e *Call) Expr {
	p.expectSymbol("(")
	if !p.tok.isSymbol(")") {
		p.height = 1 // an argument may be a leaf that exprAbove never sees
		e.Args = p.arguments(e)
	}
	p.expectSymbol(")")
	if word := p.word(); (word == "over" || word == "filter") && p.peek().isSymbol("(") {
		panic(p.unsupported(p.upperWord(), hintAggregate))
	}
	return e
}

func (p *parser) arguments(e *Call) []Expr {
	switch {
	case p.tok.isWord("distinct"):
		panic(p.unsupported("DISTINCT in a call", hintAggregate))
	case p.tok.isSymbol("*"):
		return []Expr{&Star{Position: Position{p.take().start}}}
	case e.Name == "extract" && p.peek().isWord("from"):
		field := p.takeLiteral(StringLiteral)
		p.expect("from")
		return []Expr{field, p.expr()}
	case e.Name == "position":
		return p.positionArguments()
	case e.Name == "trim":
		return p.trimArguments(e)
	case e.Name == "make_interval":
		return p.intervalArguments()
	}
	args := list(p, MaxListLength, p.argument)
	if len(args) > 1 || e.Name != "substring" && e.Name != "overlay" {
		return args
	}
	if e.Name == "overlay" && p.accept("placing") {
		args = append(args, p.expr())
	}
	var start, length Expr
	for p.tok.isWord("from") || p.tok.isWord("for") {
		if p.tok.isWord("from") {
			p.valueClause(&start, "from")
		} else {
			p.valueClause(&length, "for")
		}
	}
	if start == nil && length != nil {
		start = p.literal(length.Pos(), IntegerLiteral, "1")
	}
	return slices.DeleteFunc(append(args, start, length), func(arg Expr) bool { return arg == nil })
}

func (p *parser) argument() Expr {
	if p.tok.isWord("all") {
		return p.takeLiteral(StringLiteral)
	}
	return p.durationOrExpr()
}

func (p *parser) positionArguments() []Expr {
	sought := p.exprAbove(precMembership)
	if p.acceptSymbol(",") { // as postgres_fdw writes it
		return []Expr{sought, p.expr()}
	}
	p.expect("in")
	return []Expr{p.expr(), sought}
}

var trimFunctions = map[string]string{"both": "btrim", "leading": "ltrim", "trailing": "rtrim"}

func (p *parser) trimArguments(e *Call) []Expr {
	e.Name = "btrim"
	if name := trimFunctions[p.word()]; name != "" && !p.peek().isSymbol(")") {
		e.Name = name
		p.advance()
	}
	var args []Expr
	if !p.tok.isWord("from") {
		args = list(p, MaxListLength, p.expr)
	}
	if len(args) <= 1 && p.accept("from") {
		args = append(list(p, MaxListLength, p.expr), args...)
	}
	return args
}

var intervalFields = []string{"years", "months", "weeks", "days", "hours", "mins", "secs"}

// intervalArguments puts the named arguments of make_interval in their places, and zero in the others.
func (p *parser) intervalArguments() []Expr {
	args := make([]Expr, len(intervalFields))
	start, next := p.tok.start, 0
	p.each(len(args), func() {
		place := next
		next++
		if arrow := p.peek(); arrow.isSymbol("=>") || arrow.isSymbol(":") {
			name := p.label()
			place = slices.Index(intervalFields, name.Text)
			if place < 0 || args[place] != nil {
				panic(p.malformed(name.Offset, "make_interval has an unknown or repeated argument name"))
			}
			if p.take().text == ":" {
				p.expectSymbol("=")
			}
		} else if args[place] != nil {
			panic(p.unexpected())
		}
		args[place] = p.expr()
	})
	for i, arg := range args {
		if arg == nil {
			args[i] = p.literal(start, IntegerLiteral, "0")
		}
	}
	return args
}
