package sqlish

import "slices"

func (p *parser) alter() Statement {
	p.open(formAlterTable)
	switch p.word() {
	case "role", "user":
		return p.alterRole()
	case "signal":
		return p.alterSignal()
	case "table":
		return p.alterTable()
	}
	panic(p.unknownObject("ALTER"))
}

func (p *parser) alterTable() Statement {
	p.advance()
	s := &AlterTable{IfExists: p.ifExists(), Table: p.onlyRelation()}
	if p.accept("rename") {
		s.Actions = []TableAction{p.rename()}
	} else {
		s.Actions = list(p, MaxListLength, p.tableAction)
	}
	for _, action := range s.Actions {
		if action.Kind == ActionAdd {
			s.Add = append(s.Add, AddColumn{IfNotExists: action.Tolerant, Column: action.Column})
		}
	}
	return s
}

// onlyRelation passes over ONLY, which means nothing without inheritance.
func (p *parser) onlyRelation() Relation {
	if p.tok.isWord("only") {
		if next := p.peek(); isName(next) && !slices.ContainsFunc([]string{"set", "add", "alter", "drop", "rename"}, next.isWord) {
			p.advance()
		}
	}
	return p.relation()
}

const hintConstraint = "A table's only constraints are its primary key and NOT NULL."

func (p *parser) rename() TableAction {
	if p.tok.isWord("to") && !p.peek().isWord("to") {
		p.advance()
		return TableAction{Kind: ActionRenameTable, NewName: p.name()}
	}
	if p.tok.isWord("constraint") {
		panic(p.unsupported("renaming a constraint", hintConstraint))
	}
	p.accept("column")
	action := TableAction{Kind: ActionRename, Column: ColumnDef{Name: p.name()}}
	p.expect("to")
	action.NewName = p.name()
	return action
}

func (p *parser) tableAction() TableAction {
	switch p.word() {
	case "attach", "cluster", "detach", "disable", "enable", "force", "inherit", "no", "owner", "replica", "reset", "validate":
		panic(p.unsupported("ALTER TABLE … "+p.upperWord(), formAlterTable))
	case "set":
		p.advance()
		if p.tok.kind == tokenWord {
			panic(p.unsupported("ALTER TABLE … SET "+p.upperWord(), formAlterTable))
		}
		return TableAction{Kind: ActionSetOptions, Options: bracketed(p, MaxListLength, p.tableOption)}
	case "drop":
		p.openColumnAction("dropping a constraint")
		return TableAction{Kind: ActionDrop, Tolerant: p.ifExists(), Column: ColumnDef{Name: p.name()}, Cascade: p.cascade()}
	case "alter":
		p.openColumnAction("altering a constraint")
		action := TableAction{Column: ColumnDef{Name: p.name()}}
		switch {
		case p.acceptPair("add", "generated"):
			action.Kind, action.Column.Identity = ActionSetIdentity, p.identity()
		case p.acceptPair("drop", "identity"):
			action.Kind, action.Tolerant = ActionSetIdentity, p.ifExists()
		default:
			action.Kind = p.columnChange(&action.Column)
		}
		return action
	case "add":
		p.advance()
		if p.atTableConstraint() {
			return p.addConstraint()
		}
		p.accept("column")
		return TableAction{Kind: ActionAdd, Tolerant: p.ifNotExists(), Column: p.columnDef()}
	}
	panic(p.unexpected())
}

func (p *parser) addConstraint() TableAction {
	refusal := p.unsupported("adding a constraint", hintConstraint)
	if p.accept("constraint") {
		p.name()
	}
	if !p.accept("unique") {
		panic(refusal)
	}
	return TableAction{Kind: ActionAddUnique, Unique: p.nameList()}
}

func (p *parser) openColumnAction(ofConstraint string) {
	p.advance()
	if p.atTableConstraint() {
		panic(p.unsupported(ofConstraint, hintConstraint))
	}
	p.accept("column")
}

// columnChange parses what follows ALTER COLUMN and its name.
func (p *parser) columnChange(column *ColumnDef) ActionKind {
	if p.acceptPair("set", "data") || p.tok.isWord("type") {
		p.expect("type")
		column.Type = p.typeName()
		p.using(column)
		return ActionSetType
	}
	set := p.accept("set")
	if !set {
		p.expect("drop")
	}
	switch {
	case p.accept("default"):
		if set {
			column.Default = p.columnDefault()
		}
		return ActionSetDefault
	case p.acceptPair("not", "null"):
		column.NotNull = set
		return ActionSetNotNull
	case p.accept("searchable"):
		column.Searchable = set
		if set && p.accept("weight") {
			column.Weight = p.expr()
		}
		return ActionSetSearchable
	case set && p.accept("created"):
		return ActionSetCreated
	case set && p.accept("creator"):
		return ActionSetCreator
	}
	switch p.word() {
	case "compression", "expression", "generated", "statistics", "storage":
		panic(p.unsupported("changing a column's "+p.upperWord(), formAlterTable))
	}
	panic(p.unexpected())
}

// using passes over the USING that says what a change of type does anyway, as ORMs write it.
func (p *parser) using(column *ColumnDef) {
	if !p.accept("using") {
		return
	}
	start, value := p.tok.start, p.expr()
	if cast, ok := value.(*Cast); ok && cast.Type.Name == column.Type.Name && cast.Type.Array == column.Type.Array &&
		(cast.Type.Modifiers == nil || slices.Equal(cast.Type.Modifiers, column.Type.Modifiers)) {
		value = cast.Operand
	}
	if ref, ok := value.(*ColumnRef); !ok || ref.Name != column.Name.Text {
		panic(unsupportedAt(start, "USING with more than a cast of the column",
			"Add a column, fill it with UPDATE, drop the old one and rename the new."))
	}
}

func (p *parser) alterSignal() Statement {
	p.open(formAlterSignal)
	s := &AlterSignal{Clauses: &CreateSignal{Name: p.name(), Table: p.onTable()}}
	if p.accept("rename") {
		p.expect("to")
		s.NewName = p.name()
		return s
	}
	start := p.tok.start
	p.signalClauses(s.Clauses)
	p.require(p.tok.start > start, "ALTER SIGNAL needs a clause")
	return s
}

func (p *parser) truncate() Statement {
	p.open(formTruncate)
	p.accept("table")
	s := &Truncate{Tables: list(p, MaxListLength, p.onlyRelation)}
	s.RestartIdentity = !p.acceptPair("continue", "identity") && p.acceptPair("restart", "identity")
	p.cascade() // no table refers to another
	return s
}
