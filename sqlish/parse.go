package sqlish

// Parse parses the statements of text, which semicolons separate. Text with
// only blanks, comments and semicolons has none. The error is an [*Error].
func Parse(text string) ([]Statement, error) {
	return ParseWithin(nil, text)
}

// ParseWithin is [Parse] for a caller that bounds memory and time. Unless it
// is nil, spend is told every so often how many more bytes the tree may take,
// and an error from it is returned as it is.
func ParseWithin(spend func(bytes int) error, text string) ([]Statement, error) {
	return run(spend, text, (*parser).statements)
}

// SearchPath says what names without a schema mean.
type SearchPath struct {
	// Text is the same for paths that agree.
	Text string
	// SchemaOf returns the schema of the relation that a name means, or "" to leave the name as it is.
	SchemaOf func(name string) string
}

// Qualify parses a statement of text again, and gives its relations the schemas that the path finds. It serves the server.
func Qualify(spend func(bytes int) error, text string, statement Statement, path *SearchPath) (Statement, error) {
	span := statement.Source()
	return run(spend, span.Text, func(p *parser) Statement {
		p.source, p.path, p.tok = text[:span.Offset+len(span.Text)], path, token{end: span.Offset}
		p.advance()
		return p.keepNested(p.statement())
	})
}

// ParseProfileBody parses a [ProfileBody.Text]. The error is an [*Error].
func ParseProfileBody(text string) (*ProfileBody, error) {
	return ParseProfileBodyWithin(nil, text)
}

// ParseProfileBodyWithin is to [ParseProfileBody] what [ParseWithin] is to [Parse].
func ParseProfileBodyWithin(spend func(bytes int) error, text string) (*ProfileBody, error) {
	return run(spend, text, func(p *parser) *ProfileBody {
		p.form = formCreateProfile
		body := p.profileBody()
		if p.tok.kind != tokenEOF {
			panic(p.unexpected())
		}
		return body
	})
}

// run applies a grammar rule to text. The lexer and the rules give up by
// panicking with an *Error, which keeps them as short as the grammar they
// follow; this is where that panic ends.
func run[T any](spend func(int) error, text string, rule func(*parser) T) (result T, err error) {
	if failure := encodingError(text); failure != nil {
		return result, failure
	}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *Error:
			err = cause
		case interruption:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	p := &parser{lexer: lexer{source: text}, spend: spend}
	p.advance()
	return rule(p), nil
}

func (p *parser) statements() []Statement {
	var statements []Statement
	for p.tok.kind != tokenEOF {
		if p.acceptSymbol(";") {
			continue
		}
		p.checkLength(len(statements), MaxValues)
		statements = append(statements, p.keepNested(p.statement()))
		if !p.atStatementEnd() {
			panic(p.unexpected())
		}
	}
	return statements
}

// statement parses one statement and fills in its span.
func (p *parser) statement() Statement {
	start := p.tok.start
	p.highestParam = 0
	statement := p.statementByFirstWord()
	*statement.span() = Span{Text: p.source[start:p.lastEnd], Offset: start, Params: p.highestParam}
	return statement
}

func (p *parser) statementByFirstWord() Statement {
	if p.atSelect() || p.tok.isSymbol("(") {
		return p.selectStatement()
	}
	switch p.word() {
	case "signal":
		return p.signal()
	case "retrieve", "search":
		return p.rank()
	case "insert":
		return p.insert()
	case "update":
		return p.update()
	case "delete":
		return p.delete()
	case "copy":
		return p.copy()
	case "create":
		return p.create()
	case "drop":
		return p.drop()
	case "alter":
		return p.alter()
	case "truncate":
		return p.truncate()
	case "comment":
		return p.comment()
	case "grant", "revoke":
		return p.grant()
	case "explain":
		return p.explain()
	case "forget":
		return p.forgetUser()
	case "set":
		return p.set()
	case "show":
		return p.show()
	case "reset":
		return p.reset()
	case "discard":
		return p.discard()
	case "prepare":
		return p.prepare()
	case "execute":
		return p.execute()
	case "deallocate":
		return p.deallocate()
	case "declare":
		return p.declare()
	case "fetch", "move":
		return p.fetch()
	case "close":
		return p.close()
	case "unlisten":
		return p.unlisten()
	case "begin":
		return p.begin()
	case "start":
		return p.start()
	case "commit", "end":
		return p.commit()
	case "rollback", "abort":
		return p.rollback()
	case "savepoint":
		p.open(formSavepoint)
		return &Savepoint{Name: p.name()}
	case "release":
		p.open(formSavepoint)
		return &Release{Name: p.savepointName()}
	case "checkpoint":
		p.open(formCheckpoint)
		return &Checkpoint{}
	case "backup":
		p.open(formBackup)
		p.expect("to", "stdout")
		return &Backup{}
	}
	panic(p.unknownStatement())
}

// innerStatement parses the statement that EXPLAIN or PREPARE wraps. None of
// those allowed wraps another, so statements cannot nest without end.
func (p *parser) innerStatement() Statement {
	switch p.word() {
	case "retrieve", "search", "signal", "insert", "update", "delete", "execute":
	default:
		if !p.atSelect() && !p.tok.isSymbol("(") {
			panic(p.unexpected())
		}
	}
	return p.statement()
}

func (p *parser) create() Statement {
	p.open(formCreate)
	replace := p.tok
	orReplace := p.acceptPair("or", "replace")
	switch word := p.word(); {
	case word == "profile":
		return p.createProfile(orReplace)
	case word == "view":
		return p.createView(orReplace)
	case word == "session":
		return p.createPolicy(orReplace)
	case orReplace && (word == "table" || word == "signal"):
		panic(p.unexpectedToken(replace))
	case word == "table":
		return p.createTable()
	case !orReplace && (word == "index" || word == "unique"):
		return p.createIndex()
	case word == "signal":
		return p.createSignal()
	case !orReplace && (word == "role" || word == "user"):
		return p.createRole()
	}
	panic(p.unknownObject("CREATE"))
}

func (p *parser) drop() Statement {
	p.open(formDrop)
	switch p.word() {
	case "table":
		return p.dropTable()
	case "view":
		return p.dropView()
	case "index":
		return p.dropIndex()
	case "role", "user":
		return p.dropRole()
	case "signal":
		p.open(formDropSignal)
		return &DropSignal{IfExists: p.ifExists(), Name: p.name(), Table: p.onTable(), Cascade: p.cascade()}
	case "profile":
		p.open(formDropProfile)
		return &DropProfile{IfExists: p.ifExists(), Name: p.name(), Table: p.onTable()}
	case "session":
		p.open(formDropPolicy)
		p.expect("policy")
		return &DropPolicy{IfExists: p.ifExists(), Name: p.name()}
	}
	panic(p.unknownObject("DROP"))
}

func (p *parser) explain() Statement {
	p.open(formExplain)
	s := &Explain{}
	var options []Option
	if next := p.peek(); p.tok.isSymbol("(") && !startsSelect(next) && !next.isSymbol("(") {
		options = bracketed(p, MaxListLength, p.option)
	} else {
		s.Analyze = p.accept("analyze") || p.accept("analyse")
		if p.tok.isWord("verbose") {
			options = append(options, p.bareOption())
		}
	}
	for _, option := range options {
		if option.Name.Text == "analyze" || option.Name.Text == "analyse" {
			s.Analyze = booleanOption(option)
		} else {
			s.Options = append(s.Options, option)
		}
	}
	s.Statement = p.innerStatement()
	return s
}
