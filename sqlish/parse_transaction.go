package sqlish

func (p *parser) begin() Statement {
	p.open(formBegin)
	p.transactionNoise()
	return &Begin{Modes: p.transactionModes()}
}

func (p *parser) start() Statement {
	p.open(formStart)
	if p.tok.isWord("session") {
		return p.startSession()
	}
	p.expect("transaction")
	p.form = formBegin
	return &Begin{Start: true, Modes: p.transactionModes()}
}

func (p *parser) setTransaction(session bool) Statement {
	p.form = formSetTransaction
	p.expect("transaction")
	if p.tok.isWord("snapshot") {
		panic(p.unsupported("SET TRANSACTION SNAPSHOT", "Each read sees what is committed when it starts."))
	}
	if p.atStatementEnd() {
		panic(p.unexpected())
	}
	return &SetTransaction{Session: session, Modes: p.transactionModes()}
}

// transactionNoise passes over the optional word after BEGIN and its kin.
func (p *parser) transactionNoise() {
	if !p.accept("work") {
		p.accept("transaction")
	}
}

func (p *parser) transactionModes() TransactionModes {
	var modes TransactionModes
	for first := true; !p.atStatementEnd(); first = false {
		if !first {
			p.acceptSymbol(",")
		}
		switch {
		case p.accept("isolation"):
			modes.Isolation = p.isolationLevel()
		case p.accept("read"):
			modes.ReadOnly = p.accept("only")
			modes.ReadWrite = !modes.ReadOnly
			if modes.ReadWrite {
				p.expect("write")
			}
		default:
			p.accept("not")
			p.expect("deferrable")
		}
	}
	return modes
}

func (p *parser) isolationLevel() string {
	p.expect("level")
	switch {
	case p.accept("serializable"):
		return "serializable"
	case p.acceptPair("repeatable", "read"):
		return "repeatable read"
	case p.acceptPair("read", "uncommitted"):
		return "read uncommitted"
	}
	p.expect("read", "committed")
	return "read committed"
}

func (p *parser) commit() Statement {
	p.open(formCommit)
	p.transactionNoise()
	p.transactionEnd()
	return &Commit{}
}

func (p *parser) rollback() Statement {
	p.open(formRollback)
	p.transactionNoise()
	if p.accept("to") {
		return &RollbackTo{Name: p.savepointName()}
	}
	p.transactionEnd()
	return &Rollback{}
}

func (p *parser) transactionEnd() {
	switch {
	case p.tok.isWord("prepared"):
		panic(p.twoPhaseCommit())
	case p.atPair("and", "chain"):
		panic(p.unsupported("AND CHAIN", "Send BEGIN to start the next transaction."))
	case p.accept("and"):
		p.expect("no", "chain")
	}
}

func (p *parser) twoPhaseCommit() *Error {
	return p.unsupported("two-phase commit", "Use BEGIN and COMMIT.")
}

func (p *parser) savepointName() Name {
	if !endsStatement(p.peek()) {
		p.accept("savepoint")
	}
	return p.name()
}
