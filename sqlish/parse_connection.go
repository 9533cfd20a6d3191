package sqlish

func (p *parser) discard() Statement {
	p.open(formDiscard)
	s := &Discard{}
	switch p.word() {
	case "all", "plans", "sequences":
		s.What = p.upperWord()
	case "temp", "temporary":
		s.What = "TEMP"
	default:
		panic(p.unexpected())
	}
	p.advance()
	return s
}

func (p *parser) prepare() Statement {
	p.open(formPrepare)
	if p.tok.isWord("transaction") && p.peek().kind == tokenString {
		panic(p.twoPhaseCommit())
	}
	s := &Prepare{Name: p.name()}
	if p.tok.isSymbol("(") {
		s.Types = bracketed(p, MaxParam, p.typeName)
	}
	p.expect("as")
	if p.tok.isWord("execute") {
		panic(p.unexpected())
	}
	s.Statement = p.keepNested(p.innerStatement())
	p.highestParam = 0
	return s
}

func (p *parser) execute() Statement {
	p.open(formExecute)
	s := &Execute{Name: p.name()}
	if p.tok.isSymbol("(") {
		s.Args = bracketed(p, MaxParam, p.expr)
	}
	return s
}

func (p *parser) deallocate() Statement {
	p.open(formDeallocate)
	if !endsStatement(p.peek()) {
		p.accept("prepare")
	}
	if p.accept("all") {
		return &Deallocate{All: true}
	}
	return &Deallocate{Name: p.name()}
}

func (p *parser) unlisten() Statement {
	p.open(formUnlisten)
	if !p.acceptSymbol("*") {
		p.name()
	}
	return &Unlisten{}
}
