package sqlish

func startsSelect(t token) bool {
	return t.isWord("select") || t.isWord("with") || t.isWord("values") || t.isWord("table")
}

func (p *parser) atSelect() bool { return startsSelect(p.tok) }

// selectStatement passes over a SELECT, up to a semicolon or the bracket that
// closes COPY (query).
func (p *parser) selectStatement() Statement {
	p.form = ""
	s := &Select{Simple: p.simpleSelect()}
	open := 0
	for !p.atStatementEnd() && (open > 0 || !p.tok.isSymbol(")")) {
		s.Simple = nil
		switch {
		case p.tok.isSymbol("("):
			open++
		case p.tok.isSymbol(")"):
			open--
		}
		if open > MaxDepth {
			panic(p.tooDeep())
		}
		p.advance()
	}
	if open > 0 {
		panic(p.unexpected())
	}
	return s
}

// simpleSelect reads as much as fits a SimpleSelect, and returns nil unless
// that is a whole one. It takes no bracket, so its caller can go on from there.
func (p *parser) simpleSelect() *SimpleSelect {
	if !p.accept("select") {
		return nil
	}
	s := &SimpleSelect{}
	for more := !p.acceptSymbol("*"); more; more = p.acceptSymbol(",") {
		if !isName(p.tok) || isSessionFunction(p.word()) || len(s.Columns) == MaxListLength {
			return nil
		}
		s.Columns = append(s.Columns, p.name())
	}
	if !p.accept("from") || !isName(p.tok) {
		return nil
	}
	first := p.name()
	s.Table = Relation{Name: first.Text, Offset: first.Offset}
	if p.acceptSymbol(".") {
		if !isName(p.tok) {
			return nil
		}
		s.Table.Schema = first.Text
		s.Table.Name = p.name().Text
	}
	if p.accept("limit") {
		if p.tok.kind != tokenInteger {
			return nil
		}
		s.Limit = p.takeLiteral(IntegerLiteral)
	}
	return s
}

// isSessionFunction knows the functions that PostgreSQL calls without brackets.
func isSessionFunction(word string) bool {
	switch word {
	case "current_user", "session_user", "current_role", "current_schema", "current_catalog", "current_time", "localtime":
		return true
	}
	return false
}
