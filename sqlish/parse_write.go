package sqlish

func (p *parser) insert() Statement {
	p.open(formInsert)
	p.expect("into")
	s := &Insert{Table: p.relation()}
	if p.accept("as") {
		s.Alias = p.name()
	}
	p.outerTable, p.outerAlias = s.Table, s.Alias
	if p.tok.isSymbol("(") && !p.peek().isWord("select") && !p.peek().isWord("with") {
		s.Columns = p.nameList()
	}
	if p.accept("overriding") {
		s.Overriding = p.word()
		if !p.accept("system") {
			p.expect("user")
		}
		p.expect("value")
	}
	switch {
	case p.accept("values"):
		s.Rows = p.rows()
	case s.Columns == nil && p.acceptPair("default", "values"):
		s.Rows = [][]Expr{{}}
	case p.atSelect() || p.tok.isSymbol("(") && startsSelect(p.peek()):
		s.Query = p.part().(*Select)
	default:
		panic(p.unexpected())
	}
	if p.tok.isWord("on") {
		s.OnConflict = p.onConflict()
	}
	s.Returning = p.returning()
	return s
}

func (p *parser) rows() [][]Expr {
	width := 0
	return list(p, MaxValues, func() []Expr {
		start := p.tok.start
		row := make([]Expr, 0, width)
		p.expectSymbol("(")
		p.each(MaxListLength, func() { row = append(row, p.valueOrDefault()) })
		p.expectSymbol(")")
		if width != 0 && len(row) != width {
			panic(&Error{Kind: KindSyntax, Message: "VALUES lists must all be the same length", Offset: start})
		}
		width = len(row)
		return row
	})
}

func (p *parser) valueOrDefault() Expr {
	if p.tok.isWord("default") {
		return &Default{Position{p.take().start}}
	}
	return p.expr()
}

func (p *parser) onConflict() *OnConflict {
	clause := &OnConflict{Offset: p.tok.start}
	p.expect("on", "conflict")
	if p.tok.isSymbol("(") {
		clause.Columns = p.nameList()
	} else if p.acceptPair("on", "constraint") {
		clause.Constraint = p.name()
	}
	if p.tok.isWord("where") {
		panic(p.unsupported("WHERE in a conflict target", "The only conflict is on the primary key: write ON CONFLICT (key)."))
	}
	p.expect("do")
	if p.accept("nothing") {
		return clause
	}
	p.expect("update")
	clause.Set = p.assignments()
	clause.Where = p.where()
	return clause
}

func (p *parser) update() Statement {
	p.open(formUpdate)
	s := &Update{Table: p.onlyRelation(), Alias: p.tableAlias()}
	p.outerTable, p.outerAlias = s.Table, s.Alias
	s.Set = p.assignments()
	if p.tok.isWord("from") {
		panic(p.unsupported("UPDATE … FROM", hintOneTable))
	}
	s.Where = p.where()
	s.Returning = p.returning()
	return s
}

func (p *parser) delete() Statement {
	p.open(formDelete)
	p.expect("from")
	s := &Delete{Table: p.onlyRelation(), Alias: p.tableAlias()}
	p.outerTable, p.outerAlias = s.Table, s.Alias
	if p.tok.isWord("using") {
		panic(p.unsupported("DELETE … USING", hintOneTable))
	}
	s.Where = p.where()
	s.Returning = p.returning()
	return s
}

// tableAlias does not take a clause's keyword for an alias, or
// "DELETE FROM t LIMIT" would empty the table.
func (p *parser) tableAlias() Name {
	if p.accept("as") || isName(p.tok) && !p.tok.isWord("set") && !opensRankClause(p.word()) {
		return p.name()
	}
	return Name{}
}

func (p *parser) assignments() []Assignment {
	p.expect("set")
	var assignments []Assignment
	p.each(MaxListLength, func() {
		if p.tok.isSymbol("(") {
			assignments = append(assignments, p.rowAssignment()...)
			return
		}
		column := p.name()
		p.expectSymbol("=")
		assignments = append(assignments, Assignment{Column: column, Value: p.valueOrDefault()})
	})
	return assignments
}

// rowAssignment parses (a, b) = (1, 2).
func (p *parser) rowAssignment() []Assignment {
	columns := p.nameList()
	p.expectSymbol("=")
	p.accept("row")
	start := p.tok.start
	if startsSelect(p.peek()) {
		panic(p.unsupported("setting several columns from one subquery", "Give each column a subquery of its own."))
	}
	values := bracketed(p, MaxListLength, p.valueOrDefault)
	if len(values) != len(columns) {
		panic(p.malformed(start, "number of columns does not match number of values"))
	}
	assignments := make([]Assignment, len(columns))
	for i, column := range columns {
		assignments[i] = Assignment{Column: column, Value: values[i]}
	}
	return assignments
}

func (p *parser) where() Expr {
	if !p.accept("where") {
		return nil
	}
	if p.atPair("current", "of") {
		panic(p.unsupported("WHERE CURRENT OF", "Name the row by its key."))
	}
	return p.expr()
}

func (p *parser) returning() []Target {
	if !p.accept("returning") {
		return nil
	}
	return list(p, MaxListLength, p.target)
}

func (p *parser) target() Target {
	if star := p.star(); star != nil {
		return Target{Expr: star}
	}
	target := Target{Expr: p.expr()}
	if p.accept("as") || p.atBareAlias() {
		target.Alias = p.label()
	}
	return target
}

// star parses * or t.*, or returns nil.
func (p *parser) star() *Star {
	at := Position{p.tok.start}
	if p.acceptSymbol("*") {
		return &Star{Position: at}
	}
	if dot := p.peek(); !isName(p.tok) || !dot.isSymbol(".") || !p.scan(dot.end).isSymbol("*") {
		return nil
	}
	table := p.name()
	p.expectSymbol(".")
	p.expectSymbol("*")
	return &Star{Position: at, Table: table.Text}
}

// atBareAlias looks past the word, so that a misspelt clause is reported as
// itself and not taken for an alias.
func (p *parser) atBareAlias() bool {
	if !isName(p.tok) || opensRankClause(p.word()) {
		return false
	}
	next := p.peek()
	return endsStatement(next) || next.isSymbol(",") || next.isSymbol(")") ||
		next.kind == tokenWord && opensRankClause(next.text)
}
