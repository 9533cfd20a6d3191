package sqlish

// opensRankClause reports whether a word can start a clause of RETRIEVE or
// SEARCH, or one that they refuse by name.
func opensRankClause(word string) bool {
	switch word {
	case "after", "at", "diversity", "exclude", "explore", "fetch", "for", "group", "having", "join",
		"limit", "offset", "order", "query", "returning", "session", "similar", "user", "using",
		"vector", "where":
		return true
	}
	return false
}

func (p *parser) rank() Statement {
	s := &Rank{Search: p.tok.isWord("search")}
	if s.Search {
		p.open(formSearch)
	} else {
		p.open(formRetrieve)
	}
	s.Table = p.relation()
	p.takesSimilarTo, p.clauseDepth = !s.Search, p.depth
	p.outerTable, p.outerAlias = s.Table, Name{}
	for start := p.tok.start; p.rankClause(s); start = p.tok.start {
		if s.Profile != nil && s.OrderBy != nil {
			panic(p.malformed(start, "USING PROFILE and ORDER BY cannot be used together"))
		}
	}
	p.takesSimilarTo = false
	p.require(!s.Search || s.Query != nil || s.Vector != nil, "SEARCH needs a QUERY or a VECTOR clause")
	return s
}

// rankClause parses a clause, or reports that none starts here.
func (p *parser) rankClause(s *Rank) bool {
	switch p.word() {
	case "for", "user", "session":
		p.userOrSession(&s.User, &s.Session)
	case "using":
		p.clause(s.Profile != nil, "using", "profile")
		s.Profile = p.nameOrValue()
	case "exclude":
		p.clause(s.Exclude != nil, "exclude")
		s.Exclude = p.excluded()
	case "at":
		p.valueClause(&s.At, "at")
	case "after":
		p.valueClause(&s.After, "after")
	case "limit":
		p.valueClause(&s.Limit, "limit")
	case "returning":
		p.clause(s.Returning != nil, "returning")
		s.Returning = list(p, MaxListLength, p.target)
	case "offset":
		panic(p.unsupported("OFFSET", "Page with RETURNING _next_cursor and AFTER cursor."))
	case "fetch":
		panic(p.unsupported("FETCH", "Use LIMIT n."))
	case "group", "having":
		panic(p.unsupported("grouping", "To cap the rows that share a value, use DIVERSITY n PER column."))
	case "join":
		panic(p.unsupported("JOIN", hintOneTable))
	default:
		return p.sourceClause(s) || p.orderingClause(&s.Where, &s.OrderBy, &s.Diversity, &s.Explore)
	}
	return true
}

// sourceClause parses a clause that only one of the two statements has.
func (p *parser) sourceClause(s *Rank) bool {
	switch word := p.word(); {
	case word == "similar" && !s.Search:
		p.valueClause(&s.SimilarTo, "similar", "to")
		p.takesSimilarTo = false
	case word == "query" && s.Search:
		p.valueClause(&s.Query, "query")
	case word == "vector" && s.Search:
		p.valueClause(&s.Vector, "vector")
	default:
		return false
	}
	return true
}

// orderingClause parses a clause that queries and profiles share.
func (p *parser) orderingClause(where *Expr, orderBy *[]SortKey, diversity **Diversity, explore *Expr) bool {
	switch p.word() {
	case "where":
		p.valueClause(where, "where")
	case "order":
		p.clause(*orderBy != nil, "order", "by")
		*orderBy = list(p, MaxListLength, p.sortKey)
	case "diversity":
		p.clause(*diversity != nil, "diversity")
		*diversity = p.diversity()
	case "explore":
		p.valueClause(explore, "explore")
	default:
		return false
	}
	return true
}

func (p *parser) sortKey() SortKey {
	key := SortKey{Expr: p.expr()}
	if !p.accept("asc") {
		key.Descending = p.accept("desc")
	}
	if p.accept("nulls") && !p.accept("last") {
		p.expect("first")
		key.NullsFirst = true
	}
	return key
}

func (p *parser) diversity() *Diversity {
	if p.accept("none") {
		return &Diversity{}
	}
	return &Diversity{Caps: list(p, MaxListLength, p.diversityCap), Relax: p.accept("relax")}
}

func (p *parser) diversityCap() Cap {
	c := Cap{Count: p.expr(), Percent: p.accept("percent")}
	p.expect("per")
	c.Column = p.name()
	return c
}

// excluded parses a list of keys in brackets, or an array.
func (p *parser) excluded() Expr {
	if !p.tok.isSymbol("(") {
		return p.expr()
	}
	keys := &Array{Position: Position{p.take().start}}
	if p.atNested() {
		return p.nested(NestedList)
	}
	p.height = 0
	if !p.tok.isSymbol(")") {
		keys.Elements = list(p, MaxValues, p.expr)
	}
	p.expectSymbol(")")
	p.grow()
	if len(keys.Elements) == 1 && p.infixPrecedence() != precNone {
		// The brackets were an operand's, as in ($1)::bigint[].
		return p.operators(keys.Elements[0], precNone)
	}
	return keys
}

func (p *parser) createProfile(orReplace bool) Statement {
	p.open(formCreateProfile)
	return &CreateProfile{OrReplace: orReplace, Name: p.name(), Table: p.onTable(), Body: p.profileBody()}
}

func (p *parser) profileBody() *ProfileBody {
	body := &ProfileBody{Offset: p.tok.start}
	for {
		if p.tok.isWord("candidates") {
			p.clause(body.Candidates != nil, "candidates")
			body.Candidates = list(p, MaxListLength, p.candidateSource)
		} else if !p.orderingClause(&body.Where, &body.OrderBy, &body.Diversity, &body.Explore) {
			break
		}
	}
	p.require(body.OrderBy != nil, "a profile needs an ORDER BY clause")
	if p.highestParam > 0 {
		panic(unsupportedAt(p.firstParam(body.Offset), "a parameter in a profile",
			"A profile is stored as text: write the value out, or put it in the query's WHERE."))
	}
	body.Text = p.source[body.Offset:p.lastEnd]
	return body
}

// firstParam finds a parameter that is known to follow an offset.
func (p *parser) firstParam(from int) int {
	t := p.scan(from)
	for t.kind != tokenParam {
		t = p.scan(t.end)
	}
	return t.start
}

func (p *parser) candidateSource() CandidateSource {
	source := CandidateSource{Offset: p.tok.start}
	switch {
	case p.accept("nearest"):
		source.Kind = SourceNearest
	case p.accept("co_engaged"):
		source.Kind = SourceCoEngaged
	case p.accept("followed"):
		source.Kind = SourceFollowed
	default:
		p.expect("top")
		source.Kind = SourceTop
		source.Top = p.expr()
	}
	return source
}
