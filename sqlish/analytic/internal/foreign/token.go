package foreign

import "strings"

// CountTokens returns no less than the number of tokens in a text of SQL, by which a parser's memory can be foreseen.
func CountTokens(sql string) int {
	tokens := 0
	// After a comment, an escape or a dollar quote only a real lexer knows what a quotation mark does.
	plain := true
	for i := 0; i < len(sql); i++ {
		switch c := sql[i]; {
		case c == ' ' || c == '\n' || c == '\t':
			continue
		case isLetter(c):
			for i+1 < len(sql) && (isLetter(sql[i+1]) || isDigit(sql[i+1])) {
				i++
			}
			plain = plain && !strings.HasPrefix(sql[i:], "E'") && !strings.HasPrefix(sql[i:], "e'")
		case isDigit(c):
			for i+1 < len(sql) && isDigit(sql[i+1]) {
				i++
			}
		case plain && (c == '\'' || c == '"'):
			i += strings.IndexByte(sql[i+1:], c) + 1
		case c == '$' && i+1 < len(sql) && !isDigit(sql[i+1]), strings.HasPrefix(sql[i:], "--"), strings.HasPrefix(sql[i:], "/*"):
			plain = false
		}
		tokens++
	}
	return tokens
}

func isLetter(c byte) bool { return c|' ' >= 'a' && c|' ' <= 'z' || c == '_' || c >= 0x80 }

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
