package sqlish

func (p *parser) copy() Statement {
	p.open(formCopy)
	s := &Copy{}
	if p.tok.isSymbol("(") {
		s.Query = p.copyQuery()
		p.expect("to")
	} else {
		p.copyTable(s)
	}
	p.copyStream()
	if p.acceptPair("using", "delimiters") || p.accept("delimiters") {
		s.Options = append(s.Options, p.legacyStringOption(Name{Text: "delimiter", Offset: p.tok.start}))
	}
	p.accept("with")
	if p.tok.isSymbol("(") {
		s.Options = append(s.Options, bracketed(p, MaxListLength, p.option)...)
	} else {
		for p.tok.kind == tokenWord && !p.tok.isWord("where") {
			p.checkLength(len(s.Options), MaxListLength)
			s.Options = append(s.Options, p.legacyCopyOption())
		}
	}
	if p.tok.isWord("where") {
		panic(p.unsupported("COPY … WHERE", "Filter the rows before sending them."))
	}
	return s
}

func (p *parser) copyQuery() Statement {
	p.expectSymbol("(")
	switch p.word() {
	case "insert", "update", "delete":
		panic(p.unsupported("COPY of "+p.upperWord(), "COPY a table, a SELECT, a RETRIEVE or a SEARCH."))
	case "signal", "execute":
		panic(p.unexpected())
	}
	query := p.innerStatement()
	p.expectSymbol(")")
	p.form = formCopy
	return query
}

func (p *parser) copyTable(s *Copy) {
	if p.tok.isWord("binary") {
		if next := p.peek(); isName(next) && !next.isWord("to") {
			s.Options = append(s.Options, p.legacyCopyOption())
		}
	}
	s.Table = p.relation()
	if p.tok.isSymbol("(") {
		s.Columns = p.nameList()
	}
	s.From = p.accept("from")
	if !s.From {
		p.expect("to")
	}
}

// copyStream takes STDIN and STDOUT in either direction, as PostgreSQL does.
func (p *parser) copyStream() {
	const hint = `Use psql's \copy, or COPY … FROM STDIN and COPY … TO STDOUT.`
	switch {
	case p.tok.kind == tokenString:
		panic(p.unsupported("COPY with a file on the server", hint))
	case p.tok.isWord("program"):
		panic(p.unsupported("COPY with PROGRAM", hint))
	case !p.accept("stdin"):
		p.expect("stdout")
	}
}

// legacyCopyOption parses an option of the form without brackets.
func (p *parser) legacyCopyOption() Option {
	switch p.word() {
	case "csv", "binary":
		format := p.take()
		name := Name{Text: "format", Offset: format.start}
		return Option{Name: name, Value: format.text, HasValue: true, Offset: format.start}
	case "header", "freeze":
		return p.bareOption()
	case "delimiter", "null", "quote", "escape", "encoding", "signal":
		return p.legacyStringOption(p.label())
	case "force":
		return p.legacyForceOption()
	}
	panic(p.unexpected())
}

func (p *parser) legacyStringOption(name Name) Option {
	p.accept("as")
	value := p.expectKind(tokenString)
	return Option{Name: name, Value: value.text, HasValue: true, Offset: value.start}
}

func (p *parser) legacyForceOption() Option {
	option := p.bareOption()
	switch {
	case p.accept("quote"):
		option.Name.Text = "force_quote"
	case p.accept("null"):
		option.Name.Text = "force_null"
	default:
		p.expect("not", "null")
		option.Name.Text = "force_not_null"
	}
	if p.tok.isSymbol("*") {
		p.optionValue(&option)
		return option
	}
	option.Offset = p.tok.start
	option.Columns = list(p, MaxListLength, p.name)
	return option
}
