package dialect

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/internal/foreign"
)

const (
	maxTextBytes = 4 << 20
	// maxDepth bounds the depth of the syntax tree, which the parser's C code walks on a stack of fixed size.
	maxDepth = 1000
)

const (
	// A text of up to shortTextBytes is too shallow to need a large stack.
	shortTextBytes = 128
	// Only a few texts of more than longTextBytes are parsed at a time.
	longTextBytes = 16 << 10
	// Parsing takes at most so many bytes for each token, in C and again in Go, and so many copies of the text.
	tokenBytes, textCopies = 400, 8
)

// longParses bounds the work that cancelled statements leave behind, since the parser cannot be interrupted.
var longParses = make(chan struct{}, max(2, runtime.GOMAXPROCS(0)/2))

// parseWithin is [parse] on a thread with a large stack. It does not wait for that once ctx has ended.
func parseWithin(ctx context.Context, text string, newAccount func() *engine.Account) (*pg.SelectStmt, error) {
	switch {
	case len(text) <= shortTextBytes || len(text) > maxTextBytes:
		return parse(text)
	case len(text) <= longTextBytes:
		return parseOnThread(text)
	}
	select {
	case longParses <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	var tree *pg.SelectStmt
	parsed := make(chan error, 1)
	go func() {
		account := newAccount()
		bytes := foreign.CountTokens(text)*tokenBytes + len(text)*textCopies
		_, err := account.Borrow(int64(bytes), int64(bytes))
		if err == nil {
			err = account.Take(bytes)
		}
		if err == nil {
			tree, err = parseOnThread(text)
		}
		account.Reset()
		<-longParses
		parsed <- err
	}()
	select {
	case err := <-parsed:
		return tree, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func parseOnThread(text string) (tree *pg.SelectStmt, failure error) {
	thread, err := foreign.Take(nil)
	if err != nil {
		return nil, err
	}
	defer thread.Release(len(text) > longTextBytes)
	err = <-thread.Start(func() { tree, failure = parse(text) })
	return tree, cmp.Or(err, failure)
}

// parse returns the tree of a text that holds exactly one query.
func parse(text string) (*pg.SelectStmt, error) {
	if len(text) > maxTextBytes {
		return nil, schema.Errorf(schema.LimitExceeded, "a SELECT can be at most %d bytes long", maxTextBytes).
			WithHint("Pass long lists as an array parameter.")
	}
	if strings.Contains(text, holeEdge) || !utf8.ValidString(text) {
		return nil, schema.Errorf(schema.InvalidEncoding, `invalid byte sequence for encoding "UTF8"`)
	}
	if len(text) > maxDepth {
		scanned, err := pg.Scan(text)
		if err != nil {
			return nil, syntaxError(text, err)
		}
		if depthOf(scanned.Tokens) > maxDepth {
			return nil, tooComplex()
		}
	}
	tree, err := pg.Parse(text)
	if err != nil {
		return nil, syntaxError(text, err)
	}
	if len(tree.Stmts) != 1 {
		return nil, schema.Errorf(schema.Syntax, "expected one query, but found %d statements", len(tree.Stmts))
	}
	s := tree.Stmts[0].Stmt.GetSelectStmt()
	if s == nil {
		return nil, schema.Errorf(schema.Unsupported, "only SELECT, VALUES and TABLE are supported here")
	}
	return s, nil
}

func syntaxError(text string, err error) error {
	e := schema.Errorf(schema.Syntax, "%s", strings.ToValidUTF8(err.Error(), "?"))
	cause, ok := errors.AsType[*parser.Error](err)
	if !ok || cause.Cursorpos <= 0 {
		return e
	}
	e.Position = len(schema.Truncate(text, cause.Cursorpos-1)) + 1
	return e
}

// bracket measures what stands between two brackets, or between CASE and END.
type bracket struct {
	isCase bool
	// chain counts joins and set operations, which nest across commas.
	chain int
	// operators and inner are the operators of the current list element and the depth of its deepest bracket.
	operators, inner int
	// deepest is the depth of the deepest finished element.
	deepest int
	// betweens counts the ANDs to come that belong to a BETWEEN.
	betweens int
}

func (b *bracket) depth() int { return 1 + b.chain + max(b.deepest, b.operators+b.inner) }

func (b *bracket) add(token pg.Token) {
	switch token {
	case pg.Token_IDENT, pg.Token_ICONST, pg.Token_FCONST, pg.Token_SCONST, pg.Token_PARAM:
	case pg.Token_UNION, pg.Token_INTERSECT, pg.Token_EXCEPT, pg.Token_JOIN:
		b.chain++
		b.endElement()
	case pg.Token_BETWEEN:
		b.betweens++
		b.operators++
	case pg.Token_AND:
		if b.betweens > 0 {
			b.betweens--
			return
		}
		b.endElement()
	case pg.Token_ASCII_44, pg.Token_OR, pg.Token_WHEN:
		b.endElement()
	default:
		b.operators++
	}
}

func (b *bracket) endElement() {
	b.deepest = max(b.deepest, b.operators+b.inner)
	b.operators = 0
	b.inner = 0
}

// depthOf estimates from above, to within a small factor, the depth of the tree that tokens make. Counting brackets
// would not do: 1+1+1… has none, and is as deep as it is long.
func depthOf(tokens []*pg.ScanToken) int {
	stack := []bracket{{}}
	closeTop := func() {
		last := len(stack) - 1
		stack[last-1].inner = max(stack[last-1].inner, stack[last].depth())
		stack = stack[:last]
	}
	previous := pg.Token_NUL
	for _, t := range tokens {
		top := &stack[len(stack)-1]
		switch token := t.Token; {
		case token == pg.Token_C_COMMENT || token == pg.Token_SQL_COMMENT:
			continue
		case t.KeywordKind != pg.KeywordKind_NO_KEYWORD && (previous == pg.Token_ASCII_46 || previous == pg.Token_AS):
			// After a dot or AS, a keyword is only a name.
		case token == pg.Token_ASCII_40 || token == pg.Token_ASCII_91 || token == pg.Token_CASE:
			stack = append(stack, bracket{isCase: token == pg.Token_CASE})
		case token == pg.Token_END_P && top.isCase:
			closeTop()
		case (token == pg.Token_ASCII_41 || token == pg.Token_ASCII_93) && len(stack) > 1:
			closeTop()
		default:
			top.add(token)
		}
		if len(stack) > maxDepth {
			return len(stack)
		}
		previous = t.Token
	}
	for len(stack) > 1 {
		closeTop()
	}
	return stack[0].depth()
}

// locationOf returns the byte offset of a node in the text, or -1.
func locationOf(n *pg.Node) int32 {
	if n.GetNode() == nil {
		return -1
	}
	m := n.ProtoReflect()
	inner := m.Get(m.WhichOneof(m.Descriptor().Oneofs().Get(0))).Message().Interface()
	if located, ok := inner.(interface{ GetLocation() int32 }); ok {
		return located.GetLocation()
	}
	return -1
}

// namesOf returns the parts of a dotted name or the names of a list. A star is "".
func namesOf(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.GetString_().GetSval()
	}
	return names
}

func lastName(nodes []*pg.Node) string { return nodes[len(nodes)-1].GetString_().GetSval() }

// builtinName returns the name of a function, operator, type or collation without its schema.
func builtinName(nodes []*pg.Node) string {
	names := namesOf(nodes)
	if len(names) == 1 || len(names) == 2 && (names[0] == "pg_catalog" || names[0] == "information_schema") {
		return names[len(names)-1]
	}
	return strings.Join(names, ".")
}
