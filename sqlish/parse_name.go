package sqlish

import "strings"

// Reserved reports whether a word must be quoted to be a name. These are
// fewer than PostgreSQL's: only the ones that our grammar needs.
func Reserved(word string) bool {
	switch word {
	case "all", "and", "any", "array", "as", "asc", "case", "cast", "check", "constraint", "create",
		"current_date", "current_timestamp", "default", "desc", "distinct", "else", "end", "false",
		"for", "foreign", "from", "in", "into", "is", "localtimestamp", "not", "null", "on", "or",
		"primary", "returning", "select", "table", "then", "true", "unique", "using", "when",
		"where", "with":
		return true
	}
	return false
}

func isName(t token) bool {
	return t.kind == tokenQuotedName || t.kind == tokenWord && !Reserved(t.text)
}

func (p *parser) name() Name {
	if !isName(p.tok) {
		panic(p.unexpected())
	}
	return p.label()
}

// label parses a name in a place where even a reserved word can only be one.
func (p *parser) label() Name {
	if p.tok.kind != tokenWord && p.tok.kind != tokenQuotedName {
		panic(p.unexpected())
	}
	t := p.take()
	return Name{Text: t.text, Offset: t.start}
}

func (p *parser) nameList() []Name { return bracketed(p, MaxListLength, p.name) }

// nameOrValue parses a name that a literal or a parameter may stand in for.
func (p *parser) nameOrValue() Expr {
	if !isName(p.tok) || p.atMisplacedClause() {
		return p.expr()
	}
	t := p.take()
	return p.literal(t.start, StringLiteral, t.text)
}

func (p *parser) relation() Relation {
	first := p.name()
	relation := Relation{Name: first.Text, Offset: first.Offset}
	if p.acceptSymbol(".") {
		relation.Schema = relation.Name
		relation.Name = p.label().Text
	}
	if relation.Schema == "public" && p.acceptSymbol(".") {
		relation.Schema = relation.Name
		relation.Name = p.label().Text
	}
	if p.tok.isSymbol(".") {
		panic(unsupportedAt(first.Offset, "a name qualified by a database",
			"There is one database. Write table, public.table or table.events."))
	}
	if relation.Schema == "" && p.path != nil {
		relation.Schema = p.path.SchemaOf(relation.Name)
	}
	return relation
}

func (p *parser) onTable() Relation {
	p.expect("on")
	return p.relation()
}

func (p *parser) ifExists() bool { return p.acceptPair("if", "exists") }

func (p *parser) ifNotExists() bool {
	if !p.acceptPair("if", "not") {
		return false
	}
	p.expect("exists")
	return true
}

// Respell returns how to write a name of one or more parts in place of the name or the string at an offset of a text
// that has been parsed, and where that ends. It serves the server's rewriting of profiles and views.
func Respell(text string, offset int, parts ...string) (spelling string, end int) {
	l := lexer{source: text}
	last := l.scan(offset)
	for dot := l.scan(last.end); dot.isSymbol("."); dot = l.scan(last.end) {
		last = l.scan(dot.end)
	}
	for i, part := range parts {
		if i > 0 {
			spelling += "."
		}
		if part == "" || !isNameStart(part[0]) || strings.Trim(part, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" || Reserved(part) || opensRankClause(part) {
			part = `"` + strings.ReplaceAll(part, `"`, `""`) + `"`
		}
		spelling += part
	}
	if offset > 0 && isNameStart(text[offset-1]) { // the old name's quotes may have been all that set it apart
		spelling = " " + spelling
	}
	if next := l.at(last.end); isNameStart(next) || next == '\'' {
		spelling += " "
	}
	return spelling, last.end
}
