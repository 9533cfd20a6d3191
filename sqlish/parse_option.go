package sqlish

import "strings"

func (p *parser) bareOption() Option {
	name := p.label()
	return Option{Name: name, Offset: name.Offset}
}

// tableOption parses "name [= value]".
func (p *parser) tableOption() Option {
	option := p.bareOption()
	if p.acceptSymbol("=") {
		p.optionValue(&option)
	}
	return option
}

// option parses "name [value | * | (columns)]", as COPY and EXPLAIN take it.
func (p *parser) option() Option {
	option := p.bareOption()
	switch {
	case p.tok.isSymbol("("):
		option.Offset = p.tok.start
		option.Columns = p.nameList()
	case !p.tok.isSymbol(",") && !p.tok.isSymbol(")"):
		p.optionValue(&option)
	}
	return option
}

func (p *parser) optionValue(option *Option) {
	option.Offset = p.tok.start
	option.HasValue = true
	if p.acceptSymbol("*") {
		option.Value = "*"
	} else {
		option.Value = p.plainValue()
	}
}

// plainValue parses the value of an option or a setting, which is never an
// expression.
func (p *parser) plainValue() string {
	sign := ""
	switch p.tok.kind {
	case tokenWord, tokenQuotedName, tokenString, tokenDuration:
		return p.take().text
	case tokenParam:
		failure := p.unexpected()
		failure.Hint = "An option or a setting takes a literal, not a parameter."
		panic(failure)
	}
	if !p.acceptSymbol("+") && p.acceptSymbol("-") {
		sign = "-"
	}
	if p.tok.kind != tokenInteger && p.tok.kind != tokenFloat {
		panic(p.unexpected())
	}
	return sign + p.take().text
}

func booleanOption(option Option) bool {
	if !option.HasValue && option.Columns == nil {
		return true
	}
	switch strings.ToLower(option.Value) {
	case "true", "on", "1":
		return true
	case "false", "off", "0":
		return false
	}
	panic(&Error{Kind: KindSyntax, Message: option.Name.Text + " requires a Boolean value", Offset: option.Offset})
}
