package sqlish

import "strconv"

func (p *parser) declare() Statement {
	p.open(formDeclare)
	s := &Declare{Name: p.name()}
	p.cursorOptions(s)
	s.Hold = p.acceptPair("with", "hold")
	if !s.Hold {
		p.acceptPair("without", "hold")
	}
	p.expect("for")
	if !p.atSelect() && !p.tok.isSymbol("(") && !p.tok.isWord("retrieve") && !p.tok.isWord("search") {
		panic(p.unexpected())
	}
	s.Query = p.statement()
	return s
}

// cursorOptions parses the words up to CURSOR, which may come in any order.
func (p *parser) cursorOptions(s *Declare) {
	scroll := false
	for !p.accept("cursor") {
		start := p.tok.start
		switch {
		case p.tok.isWord("binary"):
			panic(p.unsupported("a BINARY cursor", "Ask for binary results in the Bind message of the FETCH."))
		case p.acceptPair("no", "scroll"):
			s.NoScroll = true
		case p.accept("scroll"):
			scroll = true
		case p.accept("insensitive"), p.accept("asensitive"):
		default:
			panic(p.unexpected())
		}
		if scroll && s.NoScroll {
			panic(p.malformed(start, "cannot specify both SCROLL and NO SCROLL"))
		}
	}
}

func (p *parser) fetch() Statement {
	s := &Fetch{Move: p.tok.isWord("move"), Direction: Forward, Count: 1}
	p.open(formFetch)
	if !endsStatement(p.peek()) { // a last word is the name, even if it is "next"
		s.Direction, s.Count = p.direction()
	}
	if !p.accept("from") {
		p.accept("in")
	}
	s.Name = p.name()
	return s
}

func (p *parser) direction() (Direction, int64) {
	switch {
	case p.accept("next"):
		return Forward, 1
	case p.accept("prior"):
		return Backward, 1
	case p.accept("first"):
		return Absolute, 1
	case p.accept("last"):
		return Absolute, -1
	case p.accept("absolute"):
		return Absolute, p.signedCount()
	case p.accept("relative"):
		return Relative, p.signedCount()
	case p.accept("backward"):
		return Backward, p.optionalCount()
	default:
		p.accept("forward")
		return Forward, p.optionalCount()
	}
}

func (p *parser) optionalCount() int64 {
	switch {
	case p.accept("all"):
		return AllRows
	case p.tok.kind == tokenInteger, p.tok.isSymbol("-"), p.tok.isSymbol("+"):
		return p.signedCount()
	default:
		return 1
	}
}

func (p *parser) signedCount() int64 {
	negative := p.acceptSymbol("-")
	if !negative {
		p.acceptSymbol("+")
	}
	number := p.expectKind(tokenInteger)
	count, err := strconv.ParseInt(number.text, 10, 64)
	if err != nil {
		panic(p.malformed(number.start, "count is out of range"))
	}
	if negative {
		return -count
	}
	return count
}
