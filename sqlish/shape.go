package sqlish

import "bytes"

// maxShapeBytes bounds a shape, not counting the mark of a cut.
const maxShapeBytes = 1024

// AppendShape appends to dst what the statements that differ from this one only in their values have in common. Each
// constant and parameter becomes a question mark, a list's repeats are left out, and so are comments and whatever
// follows the PASSWORD of a role. A long shape is cut, and ends in an ellipsis. It serves the server's statistics and log.
func AppendShape(dst []byte, statement Statement) []byte {
	s := shaper{text: dst[len(dst):], comma: -1}
	s.read(statement.Source().Text)
	if len(s.text) > maxShapeBytes {
		return append(append(dst, clip(string(s.text), maxShapeBytes)...), "…"...)
	}
	return append(dst, s.text...)
}

// shaper writes a shape, one token at a time.
type shaper struct {
	text []byte
	// comma is where text has the last comma of the innermost list, or -1. outer holds those of the lists around it.
	comma int
	outer []int
}

func (s *shaper) read(source string) {
	l := lexer{source: source}
	var previous token
	ofRole := false
	// An element must be written whole before it is seen to be a repeat, so text may run over the limit for a while.
	for t := l.scan(0); t.kind != tokenEOF && len(s.text) <= 2*maxShapeBytes; previous, t = t, l.scan(t.end) {
		spaced := t.start > previous.end
		switch {
		case isConstant(t, previous):
			s.write("?", spaced)
		case t.kind == tokenSymbol:
			if isSign(t, previous) && isDigit(l.at(t.end)) {
				t = l.scan(t.end)
				s.write("?", spaced)
			} else {
				s.symbol(t.text, spaced)
			}
		case ofRole && t.isWord("password"):
			// A SELECT that lacks its semicolon takes in the next statement, whose password may lack its quotes.
			s.write(source[t.start:t.end], spaced)
			s.write("?", true)
			return
		default:
			ofRole = ofRole || (t.isWord("role") || t.isWord("user")) && (previous.isWord("create") || previous.isWord("alter"))
			s.write(clip(source[t.start:t.end], maxShapeBytes), spaced)
		}
	}
	s.dropRepeat()
}

func isConstant(t, previous token) bool {
	if t.kind == tokenWord {
		return (t.text == "null" || t.text == "true" || t.text == "false") && !previous.isWord("is") && !previous.isWord("not")
	}
	return t.kind != tokenSymbol && t.kind != tokenQuotedName
}

func isSign(t, previous token) bool {
	return t.text == "-" && previous.kind == tokenSymbol && previous.text != ")" && previous.text != "]"
}

func (s *shaper) symbol(symbol string, spaced bool) {
	switch symbol {
	case ",":
		s.dropRepeat()
		s.comma = len(s.text)
		s.text = append(s.text, ", "...)
	case "(", "[":
		s.write(symbol, spaced)
		s.outer, s.comma = append(s.outer, s.comma), -1
	case ")", "]":
		s.dropRepeat()
		s.text = append(s.text, symbol...)
		s.comma = -1
		if last := len(s.outer) - 1; last >= 0 {
			s.outer, s.comma = s.outer[:last], s.outer[last]
		}
		s.dropRepeat() // the last row of VALUES may have no comma after it
	default:
		s.write(symbol, spaced)
	}
}

func (s *shaper) write(text string, spaced bool) {
	if n := len(s.text); spaced && n > 0 && s.text[n-1] != ' ' && s.text[n-1] != '(' && s.text[n-1] != '[' {
		s.text = append(s.text, ' ')
	}
	s.text = append(s.text, text...)
}

// dropRepeat takes back the list's last element if it holds a value and the one before it ends alike.
func (s *shaper) dropRepeat() {
	if s.comma < 0 {
		return
	}
	before, element := s.text[:s.comma], s.text[s.comma+len(", "):]
	if bytes.HasSuffix(before, element) && bytes.IndexByte(element, '?') >= 0 {
		s.text, s.comma = before, -1
	}
}
