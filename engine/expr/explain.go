package expr

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// String returns the expression as SQL, for EXPLAIN. Conversions that keep the value are left out, and so is
// whatever follows the first mebibyte.
func (e *Expr) String() string {
	var p printer
	p.expression(e)
	if p.full {
		p.WriteString("...")
	}
	return p.String()
}

// maxPrintedBytes is needed because an operand that is bound once may be printed a million times.
const maxPrintedBytes = 1 << 20

type printer struct {
	strings.Builder
	full bool
}

func (p *printer) print(parts ...string) {
	for _, part := range parts {
		if !p.full {
			p.WriteString(part)
		}
	}
}

// shown returns e without the conversions that are not printed.
func (e *Expr) shown() *Expr {
	for e.op == opAdapt || e.op == opCast && (e.args[0].typ == e.typ && e.index == 0 || widens(e.args[0].typ, e.typ)) {
		e = e.args[0]
	}
	return e
}

func (p *printer) expression(e *Expr) {
	e = e.shown()
	p.full = p.full || p.Len()+len(e.value.Str()) > maxPrintedBytes
	if p.full {
		return
	}
	switch e.op {
	case opConst:
		p.constant(e.value)
	case opParam:
		p.print(cmp.Or(e.text, "$"+strconv.Itoa(e.index+1)))
	case opColumn:
		p.print(e.text)
	case opFeature:
		p.print(Feature(e.index).String())
	case opSignal:
		p.signal(e)
	case opCast:
		p.operand(e.args[0])
		p.print("::", (&schema.Column{Type: e.typ, Length: e.index}).TypeName())
	case OpSubscript:
		p.operand(e.args[0])
		p.list("[", e.args[1:2], "")
		if len(e.args) > 2 {
			p.list(":", e.args[2:], "")
		}
		p.print("]")
	case opCase:
		p.branches(e.args)
	case OpArray:
		p.list("ARRAY[", e.args, "]")
	default:
		p.operator(e)
	}
}

func (p *printer) operator(e *Expr) {
	switch {
	case isFunctionName(e.op):
		p.list(e.op+"(", e.args[e.implied:], ")")
	case e.op == opNegate:
		p.print("-")
		p.operand(e.args[0])
	case e.op == OpNot:
		p.print("NOT ")
		p.operand(e.args[0])
	case e.op == opAny || e.op == opAll:
		p.operand(e.args[0])
		p.list(" "+e.text+" "+e.op+" (", e.args[1:], ")")
	case len(e.args) == 1:
		p.operand(e.args[0])
		p.print(" ", e.op)
	default:
		p.operand(e.args[0])
		for i, arg := range e.args[1:] {
			if i > 0 && (e.op == OpLike || e.op == OpILike) {
				p.print(" ESCAPE ")
			} else {
				p.print(" ", e.op, " ")
			}
			p.operand(arg)
		}
	}
}

// operand prints e, in brackets if it is an operator.
func (p *printer) operand(e *Expr) {
	e = e.shown()
	switch {
	case len(e.args) == 0 || isFunctionName(e.op) || e.op == opSignal || e.op == opCast || e.op == opCase || e.op == OpArray:
		p.expression(e)
	default:
		p.list("(", []*Expr{e}, ")")
	}
}

func (p *printer) list(opening string, items []*Expr, closing string) {
	p.print(opening)
	for i, item := range items {
		if i > 0 {
			p.print(", ")
		}
		p.expression(item)
	}
	p.print(closing)
}

func (p *printer) constant(v schema.Value) {
	switch t := v.Type(); {
	case v.IsNull() || t.IsInteger() || t.IsNumeric() && finite(v.Float()):
		p.print(v.String())
	case t == schema.Bool:
		fmt.Fprint(p, v.Bool())
	default:
		p.print("'", strings.ReplaceAll(v.String(), "'", "''"), "'")
	}
}

func (p *printer) signal(e *Expr) {
	r := e.read
	p.print(r.function, "(", r.name)
	switch {
	case r.coarse && r.function == readCount:
		p.print(", 'all')")
	case r.coarse:
		p.print(", '24h')")
	case len(e.args) > 0:
		p.list(", ", e.args, ")")
	default:
		p.print(")")
	}
}

func (p *printer) branches(args []*Expr) {
	p.print("CASE")
	last := len(args) - 1
	for i := 0; i < last; i += 2 {
		p.list(" WHEN ", args[i:i+1], "")
		p.list(" THEN ", args[i+1:i+2], "")
	}
	p.list(" ELSE ", args[last:], " END")
}
