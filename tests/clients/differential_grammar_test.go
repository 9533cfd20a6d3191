//go:build clients

package clients

import (
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	orderedTypes = strings.Fields("int long decimal float text date wall instant interval")
	valueTypes   = append(strings.Fields("bool texts json"), orderedTypes...)
	// wholeTypes are those of whole expressions, each as often as it is to be drawn.
	wholeTypes = append(strings.Fields("bool bool bool bool bool bool text decimal instant odd ints rounded"), valueTypes...)

	operandMark = regexp.MustCompile(`\$[a-z]+`)
)

// form is one way to write an expression of some type. The README in testdata/expressions describes it.
type form struct {
	typ, text string
	marks     []string
}

// grammar holds the forms of each type: those with operands, and those without.
type grammar struct{ branches, leaves map[string][]*form }

func readGrammar(t *testing.T) grammar {
	t.Helper()
	text, err := os.ReadFile("testdata/expressions/grammar.txt")
	if err != nil {
		t.Fatal(err)
	}
	g := grammar{branches: map[string][]*form{}, leaves: map[string][]*form{}}
	for line := range strings.Lines(string(text)) {
		head, forms, found := strings.Cut(strings.TrimSpace(line), ": ")
		if !found || strings.HasPrefix(line, "#") {
			continue
		}
		words := strings.Fields(head)
		for text := range strings.SplitSeq(forms, " ; ") {
			g.add(form{typ: words[0], text: text, marks: words[1:]})
		}
	}
	return g
}

func (g grammar) add(f form) {
	for variable, types := range map[string][]string{"T": valueTypes, "O": orderedTypes} {
		if strings.Contains(f.text, "$"+variable) {
			for _, typ := range types {
				g.add(form{typ: strings.Replace(f.typ, variable, typ, 1), text: strings.ReplaceAll(f.text, "$"+variable, "$"+typ), marks: f.marks})
			}
			return
		}
	}
	if operandMark.MatchString(f.text) || strings.Contains(f.text, "(SELECT") {
		g.branches[f.typ] = append(g.branches[f.typ], &f)
	} else {
		g.leaves[f.typ] = append(g.leaves[f.typ], &f)
	}
}

// expression is a form with its operands.
type expression struct {
	*form
	operands []*expression
}

func oneOf[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

// draw returns an expression whose operands nest at most depth deep.
func (g grammar) draw(random *rand.Rand, typ string, depth int, useColumns bool) *expression {
	forms := g.branches[typ]
	if depth <= 0 || forms == nil {
		wantColumn := useColumns && random.IntN(3) > 0 && slices.ContainsFunc(g.leaves[typ], (*form).isColumn)
		forms = slices.DeleteFunc(slices.Clone(g.leaves[typ]), func(f *form) bool { return f.isColumn() != wantColumn })
	}
	e := &expression{form: oneOf(random, forms)}
	for _, operand := range operandMark.FindAllString(e.text, -1) {
		e.operands = append(e.operands, g.draw(random, operand[1:], depth-1-random.IntN(2), useColumns))
	}
	return e
}

func (f *form) isColumn() bool { return slices.Contains(f.marks, "column") }

// has reports whether any part of e has the mark.
func (e *expression) has(mark string) bool {
	return slices.Contains(e.marks, mark) || slices.ContainsFunc(e.operands, func(operand *expression) bool { return operand.has(mark) })
}

// parts returns the operands that are expressions by themselves.
func (e *expression) parts() []*expression {
	return slices.DeleteFunc(slices.Clone(e.operands), func(operand *expression) bool { return !slices.Contains(wholeTypes, operand.typ) })
}

func (e *expression) String() string {
	rest := e.operands
	return operandMark.ReplaceAllStringFunc(e.text, func(string) string {
		operand := rest[0]
		rest = rest[1:]
		if operand.operands == nil && !strings.Contains(operand.text, "(") {
			return operand.text
		}
		return "(" + operand.String() + ")"
	})
}
