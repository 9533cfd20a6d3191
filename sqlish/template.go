package sqlish

import (
	"slices"
	"strconv"
)

// maxTemplateBytes is the longest SELECT that has a template.
const maxTemplateBytes = 32 << 10

var lookupSymbols = []string{".", ",", "=", "(", ")", "*", "::", "[", "]", "-"}

// LookupTemplate returns what the SELECTs that differ from this one only in the keys they ask for have in common: its text
// without comments, and with parameters for the integers and strings of its WHERE. Those constants are returned too, and
// their parameters are numbered from first. The text is empty if the SELECT is plainly no lookup in one table. It serves the
// server, which translates each template once.
func LookupTemplate(s *Select, first int) (text []byte, constants []Literal) {
	if len(s.Text) > maxTemplateBytes || len(s.Rankings) > 0 {
		return nil, nil
	}
	l := lexer{source: s.Text}
	text = make([]byte, 0, len(s.Text)+len(s.Text)/2)
	var filtered, inWhere bool
	var previous, beforePrevious token
	for t := l.scan(0); t.kind != tokenEOF; beforePrevious, previous, t = previous, t, l.scan(t.end) {
		if inWhere {
			t = l.signed(t, previous)
		}
		switch {
		case t.isWord("where"):
			filtered, inWhere = true, true
		case t.isWord("order") || t.isWord("limit") || t.isWord("offset") || t.isWord("fetch"):
			inWhere = false
		case t.isWord("join") || t.isWord("group") || t.isWord("select") && len(text) > 0,
			t.kind == tokenSymbol && (!slices.Contains(lookupSymbols, t.text) || t.text == "(" && !filtered):
			return nil, nil
		case inWhere && (t.kind == tokenInteger || t.kind == tokenString):
			// Neither side of 1=1 is a key.
			if l.scan(t.end).isSymbol("=") || previous.isSymbol("=") && beforePrevious.kind == tokenInteger {
				break
			}
			constant := Literal{Kind: StringLiteral, Text: t.text}
			if t.kind == tokenInteger {
				constant.Kind = IntegerLiteral
			} else if opening := s.Text[t.start]; opening != '\'' && opening|caseBit != 'e' {
				return nil, nil
			}
			text = append(strconv.AppendInt(append(text, '$'), int64(first+len(constants)), 10), ' ')
			constants = append(constants, constant)
			continue
		}
		text = append(append(text, s.Text[t.start:t.end]...), ' ')
	}
	if !filtered {
		return nil, nil
	}
	return text, constants
}

// signed joins a minus to the integer after it, unless a cast would come between them.
func (l *lexer) signed(t, previous token) token {
	if !t.isSymbol("-") || !isDigit(l.at(t.end)) || !isSign(t, previous) {
		return t
	}
	if number := l.scan(t.end); number.kind == tokenInteger && !l.scan(number.end).isSymbol("::") {
		return token{kind: tokenInteger, text: "-" + number.text, start: t.start, end: number.end}
	}
	return t
}
