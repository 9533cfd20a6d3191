package sqlish

import "strings"

func (p *parser) set() Statement {
	p.open(formSet)
	if p.acceptPair("constraints", "all") {
		if !p.accept("deferred") {
			p.expect("immediate")
		}
		return &SetConstraints{}
	}
	s := &Set{}
	if !p.atSettingName() && !p.atPair("session", "authorization") {
		s.Local = p.accept("local")
		if !s.Local && p.accept("session") && p.acceptPair("characteristics", "as") {
			return p.setTransaction(true)
		}
	}
	if p.atSettingName() {
		return p.setToValues(s)
	}
	if p.tok.isWord("transaction") {
		return p.setTransaction(false)
	}
	return p.setSpecial(s)
}

// atSettingName tells "SET names = 1" from "SET NAMES 'utf8'".
func (p *parser) atSettingName() bool {
	next := p.peek()
	return next.isSymbol("=") || next.isSymbol(".") || next.isWord("to")
}

func (p *parser) setToValues(s *Set) Statement {
	s.Name = p.settingName()
	if !p.acceptSymbol("=") {
		p.expect("to")
	}
	if !p.accept("default") {
		s.Values = list(p, MaxListLength, p.plainValue)
	}
	return s
}

// setSpecial parses the forms that have neither = nor TO.
func (p *parser) setSpecial(s *Set) Statement {
	s.Name.Offset = p.tok.start
	switch {
	case p.acceptPair("time", "zone"):
		s.Name.Text = "timezone"
		if p.accept("local") {
			return s
		}
		if p.accept("interval") {
			s.Values = []string{p.zoneInterval()}
			return s
		}
	case p.accept("names"):
		s.Name.Text = "client_encoding"
		if p.atStatementEnd() {
			return s
		}
	case p.accept("schema"):
		s.Name.Text = "search_path"
	case p.acceptPair("session", "authorization"):
		s.Name.Text = "session_authorization"
		if !p.tok.isWord("default") {
			panic(p.unsupported("changing the session's user", hintRole))
		}
	case p.tok.isWord("role"):
		panic(p.unsupported("SET ROLE", hintRole))
	case p.tok.isWord("constraints"):
		panic(p.unsupported("SET CONSTRAINTS", "Constraints cannot be deferred."))
	default:
		return p.setToValues(s)
	}
	if !p.accept("default") {
		s.Values = []string{p.plainValue()}
	}
	return s
}

// zoneInterval parses what follows SET TIME ZONE INTERVAL, into the text that SET timezone takes for the same.
func (p *parser) zoneInterval() string {
	text, unit := p.plainValue(), ""
	if p.accept("hour") {
		unit = " hours"
		if p.acceptPair("to", "minute") {
			unit = " minutes"
		}
	}
	if strings.Trim(text, "+-0123456789 ") == "" {
		text += unit
	}
	return "interval '" + text + "'"
}

func (p *parser) settingName() Name {
	name := p.name()
	parts := []string{name.Text}
	for p.acceptSymbol(".") {
		p.checkLength(len(parts), MaxListLength)
		parts = append(parts, p.label().Text)
	}
	name.Text = p.fold(strings.Join(parts, "."))
	return name
}

// settingPhrase parses a setting as SHOW and RESET name it.
func (p *parser) settingPhrase() Name {
	name := Name{Offset: p.tok.start}
	switch {
	case p.acceptPair("time", "zone"):
		name.Text = "timezone"
	case p.acceptPair("session", "authorization"):
		name.Text = "session_authorization"
	case p.acceptPair("transaction", "isolation"):
		p.expect("level")
		name.Text = "transaction_isolation"
	default:
		return p.settingName()
	}
	return name
}

func (p *parser) show() Statement {
	p.open(formShow)
	if p.accept("all") {
		return &Show{All: true}
	}
	if next := p.peek(); !next.isSymbol(".") && !next.isWord("authorization") {
		switch what := Listing(p.word()); what {
		case "session":
			p.advance()
			return &ShowSession{ID: p.expr()}
		case ListTables, ListSignals, ListProfiles, ListPolicies, ListSessions, ListViews, ListRoles, ListLoad, ListCluster, ListDigest,
			ListActivity, ListStatements, ListStandingOrders:
			p.advance()
			s := &ShowList{What: what}
			if (what == ListSignals || what == ListProfiles) && p.tok.isWord("on") {
				s.Table = new(p.onTable())
			}
			return s
		}
	}
	return &Show{Name: p.settingPhrase()}
}

func (p *parser) reset() Statement {
	p.open(formReset)
	if p.accept("all") {
		return &Reset{All: true}
	}
	return &Reset{Name: p.settingPhrase()}
}
