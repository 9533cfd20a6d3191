package sqlish

func (p *parser) createPolicy(orReplace bool) Statement {
	p.open(formCreatePolicy)
	p.expect("policy")
	s := &CreatePolicy{OrReplace: orReplace, Name: p.name()}
	for {
		switch p.word() {
		case "allow":
			p.clause(s.Allow != nil, "allow")
			s.Allow = p.nameList()
		case "deny":
			p.clause(s.Deny != nil, "deny")
			s.Deny = p.nameList()
		case "max":
			if p.atPair("max", "signals") {
				p.valueClause(&s.MaxSignals, "max", "signals")
				continue
			}
			p.clause(s.MaxDuration != nil, "max", "duration")
			s.MaxDuration = p.durationOrExpr()
		case "rate":
			p.valueClause(&s.Rate, "rate")
			p.valueClause(&s.Burst, "burst")
		default:
			return s
		}
	}
}

func (p *parser) startSession() Statement {
	p.open(formStartSession)
	s := &StartSession{}
	for {
		switch p.word() {
		case "agent":
			p.valueClause(&s.Agent, "agent")
		case "for", "user":
			p.accept("for")
			p.valueClause(&s.User, "user")
		case "policy":
			p.clause(s.Policy != nil, "policy")
			s.Policy = p.nameOrValue()
		default:
			p.require(s.Agent != nil, "START SESSION needs an AGENT clause")
			return s
		}
	}
}

func (p *parser) close() Statement {
	p.open(formClose)
	switch {
	case p.accept("all"):
		return &CloseAll{}
	case p.accept("session"):
		return &CloseSession{ID: p.expr()}
	case isName(p.tok) && endsStatement(p.peek()):
		return &CloseCursor{Name: p.name()}
	}
	panic(p.unexpected())
}

func (p *parser) forgetUser() Statement {
	p.open(formForget)
	p.expect("user")
	return &ForgetUser{User: p.expr()}
}
