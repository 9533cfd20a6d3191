package sqlish

func (p *parser) createSignal() Statement {
	p.open(formCreateSignal)
	s := &CreateSignal{IfNotExists: p.ifNotExists(), Name: p.name(), Table: p.onTable()}
	p.signalClauses(s)
	return s
}

func (p *parser) signalClauses(s *CreateSignal) {
	for {
		start := p.tok.start
		switch p.word() {
		case "half":
			p.clause(s.HalfLives != nil, "half", "life")
			s.HalfLives = list(p, MaxListLength, p.durationOrExpr)
		case "permanent":
			p.flagClause(&s.Permanent, "permanent")
		case "value":
			p.valueClause(&s.Value, "value")
		case "deduplicate":
			p.flagClause(&s.Deduplicate, "deduplicate")
		case "once":
			p.flagClause(&s.Once, "once", "per", "user")
			if p.accept("every") {
				s.Every = p.durationOrExpr()
			}
		case "seen":
			p.clause(s.SeenFor != nil, "seen", "for")
			s.SeenFor = p.durationOrExpr()
		default:
			return
		}
		if s.Permanent && s.HalfLives != nil {
			panic(p.malformed(start, "a signal cannot have both HALF LIFE and PERMANENT"))
		}
	}
}

func (p *parser) signal() Statement {
	p.open(formSignal)
	s := &Signal{Name: p.nameOrValue(), Table: p.onTable()}
	for {
		switch p.word() {
		case "item":
			p.valueClause(&s.Item, "item")
		case "for", "user", "session":
			p.userOrSession(&s.User, &s.Session)
		case "weight":
			p.valueClause(&s.Weight, "weight")
		case "at":
			p.valueClause(&s.At, "at")
		case "event":
			p.valueClause(&s.Event, "event")
		default:
			p.require(s.Item != nil, "SIGNAL needs an ITEM clause")
			return s
		}
	}
}

func (p *parser) userOrSession(user, session *Expr) {
	p.accept("for")
	if p.tok.isWord("session") {
		p.valueClause(session, "session")
	} else {
		p.valueClause(user, "user")
	}
}
