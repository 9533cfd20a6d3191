package sqlish

import "strconv"

// Bits of precision that float(p) can ask of each type.
const (
	float4Bits = 24
	float8Bits = 53
)

// catalogNames maps the SQL standard's spellings to PostgreSQL's own names.
var catalogNames = map[string]string{
	"bigint":    "int8",
	"boolean":   "bool",
	"char":      "bpchar",
	"character": "bpchar",
	"dec":       "numeric",
	"decimal":   "numeric",
	"float":     "float8",
	"int":       "int4",
	"integer":   "int4",
	"real":      "float4",
	"smallint":  "int2",
}

func (p *parser) typeName() Type {
	t := p.scalarType()
	if p.accept("array") {
		t.Array = true
	}
	// As in PostgreSQL, a declared size or number of dimensions means nothing.
	for p.acceptSymbol("[") {
		t.Array = true
		if p.tok.kind == tokenInteger {
			p.advance()
		}
		p.expectSymbol("]")
	}
	return t
}

func (p *parser) scalarType() Type {
	t := Type{Offset: p.tok.start}
	spelling := p.word()
	t.Name = p.name().Text
	switch {
	case (t.Name == "pg_catalog" || t.Name == "public") && p.acceptSymbol("."):
		t.Name = p.label().Text
	case spelling == "double" && p.accept("precision"):
		t.Name = "float8"
	case (spelling == "character" || spelling == "char") && p.accept("varying"):
		t.Name = "varchar"
	case catalogNames[spelling] != "":
		t.Name = catalogNames[spelling]
	}
	if p.tok.isSymbol("(") && p.peek().kind == tokenInteger {
		t.Modifiers = bracketed(p, MaxListLength, p.typeModifier)
	}
	switch spelling {
	case "timestamp", "time":
		if p.withTimeZone() {
			t.Name += "tz"
		}
	case "float":
		p.resolveFloat(&t)
	}
	return t
}

func (p *parser) typeModifier() int {
	number := p.expectKind(tokenInteger)
	modifier, err := strconv.ParseInt(number.text, 10, 32)
	if err != nil {
		panic(&Error{Kind: KindLimit, Message: "type modifier is out of range", Offset: number.start})
	}
	return int(modifier)
}

func (p *parser) withTimeZone() bool {
	with := p.acceptPair("with", "time")
	if with || p.acceptPair("without", "time") {
		p.expect("zone")
	}
	return with
}

func (p *parser) resolveFloat(t *Type) {
	if t.Modifiers == nil {
		return
	}
	bits := t.Modifiers[0]
	if len(t.Modifiers) > 1 || bits < 1 || bits > float8Bits {
		panic(p.malformed(t.Offset, "precision for type float must be from 1 to 53 bits"))
	}
	if bits <= float4Bits {
		t.Name = "float4"
	}
	t.Modifiers = nil
}

// atTypedLiteral reports whether the current word is a type before a string.
// Only known types count: any other word is a column that lacks its operator.
func (p *parser) atTypedLiteral() bool {
	switch word := p.word(); word {
	case "timestamp", "time":
		next := p.peek()
		return next.kind == tokenString || next.isSymbol("(") || next.isWord("with") || next.isWord("without")
	case "double":
		return p.peek().isWord("precision")
	case "character", "char":
		next := p.peek()
		return next.kind == tokenString || next.isSymbol("(") || next.isWord("varying")
	case "timestamptz", "interval", "varchar", "numeric":
		next := p.peek()
		return next.kind == tokenString || next.isSymbol("(")
	case "date", "text", "uuid", "json", "jsonb", "bool", "int2", "int4", "int8", "float4", "float8":
		return p.peek().kind == tokenString
	default:
		return catalogNames[word] != "" && p.peek().kind == tokenString
	}
}

func (p *parser) typedLiteral() Expr {
	t := p.scalarType()
	value := p.expectKind(tokenString)
	literal := p.literal(value.start, StringLiteral, value.text)
	if t.Name == "interval" {
		p.intervalUnit(literal)
	}
	p.grow()
	return &Cast{Position: Position{t.Offset}, Operand: literal, Type: t}
}

// intervalUnit moves the unit of interval '1' day into the string.
func (p *parser) intervalUnit(amount *Literal) {
	switch p.word() {
	case "year", "month", "day", "hour", "minute", "second":
		if _, err := strconv.ParseFloat(amount.Text, 64); err != nil || p.peek().isWord("to") {
			panic(p.unsupported("restricting an interval's fields", "Put the units in the string: interval '1 day 2 hours'."))
		}
		amount.Text += " " + p.take().text
	}
}
