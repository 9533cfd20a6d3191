package sqlish

// createIndex keeps only what decides whether the statement can succeed, since no index is made.
func (p *parser) createIndex() Statement {
	s := &CreateIndex{Unique: p.accept("unique")}
	p.form = formCreateIndex
	p.expect("index")
	p.accept("concurrently")
	if p.ifNotExists() || !p.tok.isWord("on") {
		p.name()
	}
	p.expect("on")
	s.Table = p.onlyRelation()
	if p.accept("using") {
		p.name()
	}
	s.Columns = bracketed(p, MaxListLength, p.indexEntry)
	if p.accept("include") {
		p.nameList()
	}
	if p.accept("nulls") {
		p.accept("not")
		p.expect("distinct")
	}
	if p.accept("with") {
		bracketed(p, MaxListLength, p.tableOption)
	}
	if p.accept("where") {
		p.skipExpression()
	}
	return s
}

// indexEntry passes over the collation, operator class and direction.
func (p *parser) indexEntry() Name {
	column := Name{Offset: p.tok.start}
	if next := p.peek(); p.tok.isSymbol("(") || next.isSymbol("(") || next.isSymbol(".") {
		p.skipExpression()
		return column
	}
	column = p.name()
	if p.tok.kind == tokenWord || p.tok.kind == tokenQuotedName {
		p.skipExpression()
	}
	return column
}

// skipExpression passes over at least one token, up to a comma or a closing bracket outside all brackets. What it
// skips may use functions and operators that only PostgreSQL has.
func (p *parser) skipExpression() {
	for start, depth := p.tok.start, 0; ; p.advance() {
		closes := p.tok.isSymbol(")") || p.tok.isSymbol("]")
		switch {
		case p.atStatementEnd() || depth == 0 && (closes || p.tok.isSymbol(",")):
			if depth > 0 || p.tok.start == start {
				panic(p.unexpected())
			}
			return
		case closes:
			depth--
		case p.tok.isSymbol("(") || p.tok.isSymbol("["):
			depth++
		}
	}
}

func (p *parser) dropIndex() Statement {
	p.open(formDropIndex)
	p.accept("concurrently")
	p.ifExists()
	s := &DropIndex{Indexes: list(p, MaxListLength, p.relation)}
	p.cascade()
	return s
}
