package sqlish

func (p *parser) createTable() Statement {
	p.open(formCreateTable)
	s := &CreateTable{IfNotExists: p.ifNotExists(), Table: p.relation()}
	p.refuseTableClause()
	p.expectSymbol("(")
	p.each(MaxListLength, func() {
		if p.atTableConstraint() {
			p.tableConstraint(s)
		} else {
			s.Columns = append(s.Columns, p.columnDef())
		}
	})
	p.expectSymbol(")")
	if p.accept("with") {
		s.Options = bracketed(p, MaxListLength, p.tableOption)
	}
	p.refuseTableClause()
	return s
}

func (p *parser) refuseTableClause() {
	switch p.word() {
	case "as", "of", "partition", "inherits", "tablespace", "using":
		panic(p.unsupported("CREATE TABLE … "+p.upperWord(), formCreateTable))
	}
}

func (p *parser) atTableConstraint() bool {
	switch p.word() {
	case "constraint", "primary", "unique", "check", "foreign":
		return true
	}
	return false
}

func (p *parser) tableConstraint(s *CreateTable) {
	if p.accept("constraint") {
		p.name()
	}
	if p.accept("unique") {
		s.Uniques = append(s.Uniques, p.nameList())
		return
	}
	p.refuseConstraint()
	p.expect("primary", "key")
	columns := p.nameList()
	if len(columns) > 1 {
		panic(unsupportedAt(columns[1].Offset, "a primary key of several columns",
			"Use one column of type bigint, integer, text or uuid."))
	}
	s.PrimaryKeys = append(s.PrimaryKeys, columns[0])
}

func (p *parser) refuseConstraint() {
	const hint = "A column takes PRIMARY KEY, NOT NULL, DEFAULT, GENERATED AS IDENTITY, SEARCHABLE, CREATOR and CREATED."
	switch p.word() {
	case "check", "references", "collate", "deferrable":
		panic(p.unsupported(p.upperWord(), hint))
	case "foreign":
		panic(p.unsupported("FOREIGN KEY", hint))
	}
}

func (p *parser) columnDef() ColumnDef {
	column := ColumnDef{Name: p.name(), Type: p.typeName()}
	nullable := false
	for {
		if p.accept("constraint") {
			p.name()
		}
		switch p.word() {
		case "primary":
			p.flagClause(&column.PrimaryKey, "primary", "key")
		case "not":
			p.expect("not", "null")
			column.NotNull = true
		case "null":
			p.advance()
			nullable = true
		case "default":
			p.clause(column.Default != nil, "default")
			column.Default = p.columnDefault()
		case "unique":
			p.advance()
			column.Unique = true
		case "generated":
			p.clause(column.Identity != nil, "generated")
			column.Identity = p.identity()
		case "searchable":
			p.flagClause(&column.Searchable, "searchable")
			if p.accept("weight") {
				column.Weight = p.expr()
			}
		case "creator":
			p.flagClause(&column.Creator, "creator")
		case "created":
			p.flagClause(&column.Created, "created")
		default:
			p.refuseConstraint()
			if nullable && (column.NotNull || column.PrimaryKey || column.Identity != nil) {
				panic(p.malformed(column.Name.Offset,
					`conflicting NULL/NOT NULL declarations for column "`+column.Name.Text+`"`))
			}
			return column
		}
	}
}

// columnDefault passes over the n of CURRENT_TIMESTAMP(n), as a column does over that of its type.
func (p *parser) columnDefault() Expr {
	if !p.tok.isWord("current_timestamp") || !p.peek().isSymbol("(") {
		return p.expr()
	}
	now := &Call{Position: Position{p.take().start}, Name: "now"}
	bracketed(p, 1, p.typeModifier)
	return now
}

// identity parses what follows GENERATED.
func (p *parser) identity() *Identity {
	identity := &Identity{Always: p.accept("always")}
	if !identity.Always {
		p.expect("by", "default")
	}
	p.expect("as")
	if p.tok.isSymbol("(") {
		panic(p.unsupported("a column computed from others", "Compute it in the client, or in the query that reads it."))
	}
	p.expect("identity")
	if !p.acceptSymbol("(") {
		return identity
	}
	for n := 0; !p.acceptSymbol(")"); n++ {
		p.checkLength(n, MaxListLength)
		switch p.word() {
		case "start", "increment", "minvalue", "maxvalue":
			option := p.bareOption()
			if !p.accept("with") {
				p.accept("by")
			}
			p.optionValue(&option)
			identity.Options = append(identity.Options, option)
		case "cache":
			p.advance()
			p.expectKind(tokenInteger)
		case "sequence":
			p.expect("sequence", "name")
			p.relation()
		case "no":
			p.advance()
			if !p.accept("minvalue") && !p.accept("maxvalue") {
				p.expect("cycle")
			}
		case "cycle":
			panic(p.unsupported("CYCLE", "A generated key is never used twice."))
		default:
			panic(p.unexpected())
		}
	}
	return identity
}

// comment takes only what an ORM sends along with a table.
func (p *parser) comment() Statement {
	p.open(formComment)
	p.expect("on")
	s := &Comment{}
	switch {
	case p.accept("table"):
		s.Table = p.relation()
	case p.accept("column"):
		table := p.name()
		p.expectSymbol(".")
		s.Table, s.Column = Relation{Name: table.Text, Offset: table.Offset}, p.label()
		if p.acceptSymbol(".") {
			s.Table.Schema, s.Table.Name = table.Text, s.Column.Text
			s.Column = p.label()
		} else if p.path != nil {
			s.Table.Schema = p.path.SchemaOf(table.Text)
		}
	default:
		panic(p.unsupported("COMMENT ON "+p.upperWord(), "Comments are not kept."))
	}
	p.expect("is")
	if !p.accept("null") {
		p.expectKind(tokenString)
	}
	return s
}

func (p *parser) dropTable() Statement {
	p.open(formDropTable)
	return &DropTable{IfExists: p.ifExists(), Tables: list(p, MaxListLength, p.relation), Cascade: p.cascade()}
}

// cascade parses the optional CASCADE or RESTRICT of a DROP.
func (p *parser) cascade() bool { return !p.accept("restrict") && p.accept("cascade") }
