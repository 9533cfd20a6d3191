package sqlish

func (p *parser) createTable() Statement {
	p.open(formCreateTable)
	s := &CreateTable{IfNotExists: p.ifNotExists(), Table: p.relation()}
	p.refuseTableClause()
	p.expectSymbol("(")
	p.each(MaxListLength, func() {
		if p.atTableConstraint() {
			s.PrimaryKeys = append(s.PrimaryKeys, p.tableConstraint())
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

// tableConstraint returns the column of PRIMARY KEY (column).
func (p *parser) tableConstraint() Name {
	if p.accept("constraint") {
		p.name()
	}
	p.refuseConstraint()
	p.expect("primary", "key")
	columns := p.nameList()
	if len(columns) > 1 {
		panic(unsupportedAt(columns[1].Offset, "a primary key of several columns",
			"Use one column of type bigint, integer, text or uuid."))
	}
	return columns[0]
}

func (p *parser) refuseConstraint() {
	const hint = "A column takes PRIMARY KEY, NOT NULL, DEFAULT, SEARCHABLE, CREATOR and CREATED."
	switch p.word() {
	case "unique", "check", "references", "generated", "collate", "deferrable":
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
			p.valueClause(&column.Default, "default")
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
			if nullable && (column.NotNull || column.PrimaryKey) {
				panic(p.malformed(column.Name.Offset,
					`conflicting NULL/NOT NULL declarations for column "`+column.Name.Text+`"`))
			}
			return column
		}
	}
}

func (p *parser) dropTable() Statement {
	p.open(formDropTable)
	return &DropTable{IfExists: p.ifExists(), Tables: list(p, MaxListLength, p.relation), Cascade: p.cascade()}
}

// cascade parses the optional CASCADE or RESTRICT of a DROP.
func (p *parser) cascade() bool { return !p.accept("restrict") && p.accept("cascade") }
