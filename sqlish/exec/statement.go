package exec

import (
	"context"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

const (
	// maxPrepared and maxPreparedBytes bound the named statements of a connection and their text, so that a client
	// that leaks them is told so.
	maxPrepared      = 10_000
	maxPreparedBytes = 128 << 20

	// quickTextBytes is the longest query that is parsed too soon to need a timer.
	quickTextBytes = 16 << 10

	hintDeallocate = "DEALLOCATE those that are no longer needed, or pass values as parameters."
)

// Statement is a parsed statement of one [Conn].
type Statement struct {
	text string
	tree sqlish.Statement // nil for an empty query
	// keepers counts the named statements that keep text in memory. The statements of one query share it.
	keepers *int
	// prepared is false for a statement of a simple query, which cannot have parameters.
	prepared bool
	// batched is set for one of several statements of a simple query.
	batched bool
	params  []schema.Type
	plan    *plan
	// catalog is the latest one for which plan is known to hold.
	catalog *schema.Catalog
	// path is the search_path that plan was made under.
	path   []string
	record record
}

// Params returns the types of the parameters. They never change.
func (s *Statement) Params() []schema.Type { return s.params }

// Columns returns the result's columns, or nil if the statement returns no rows or is not bound yet.
func (s *Statement) Columns() []Column {
	if s.plan == nil {
		return nil
	}
	if s.plan.currentColumns != nil {
		return s.plan.currentColumns()
	}
	return s.plan.described
}

// Empty reports whether the text held no statement.
func (s *Statement) Empty() bool { return s.tree == nil }

// CopiesIn reports whether the statement is a COPY FROM.
func (s *Statement) CopiesIn() bool {
	copying, ok := s.tree.(*sqlish.Copy)
	return ok && copying.From
}

// Text returns the text that the positions of errors refer to.
func (s *Statement) Text() string { return s.text }

// Parse checks the syntax of a simple query and returns its statements. Each is bound when it is executed, so it
// may use what the ones before it create.
func (c *Conn) Parse(text string) ([]*Statement, error) {
	return c.ParseContext(context.Background(), text)
}

// ParseContext is [Conn.Parse] under a context and the connection's timeout.
func (c *Conn) ParseContext(ctx context.Context, text string) ([]*Statement, error) {
	if len(text) > quickTextBytes {
		var cancel context.CancelFunc
		ctx, cancel = c.withTimeout(ctx)
		defer cancel()
	}
	statements, err := c.parse(ctx, text)
	if err != nil {
		return nil, clientError(ctx, err)
	}
	return statements, nil
}

func (c *Conn) parse(ctx context.Context, text string) ([]*Statement, error) {
	c.running.ctx = ctx
	if err := c.account.Take(2 * len(text)); err != nil { // its copy, and a string in it without its escapes
		return nil, err
	}
	text = strings.Clone(text) // names in it may end up in the catalog
	trees, err := sqlish.ParseWithin(c.spend, text)
	if err == nil {
		err = c.account.Take(len(trees) * statementBytes)
	}
	if err != nil {
		c.backend.Begin(activity.Unparsed)
		c.backend.End(c.Status())
		return nil, fault.OfParser(err)
	}
	statements := make([]*Statement, len(trees))
	keepers := new(int)
	for i, tree := range trees {
		statements[i] = &Statement{text: text, tree: tree, keepers: keepers, batched: len(trees) > 1}
	}
	return statements, nil
}

// Prepare parses and binds one statement and keeps it under name. The empty name replaces its earlier statement.
// A parameter that is not declared, or is declared [schema.Unknown], takes the type that its place calls for.
func (c *Conn) Prepare(ctx context.Context, name, text string, declared []schema.Type) (*Statement, error) {
	if name == "" {
		delete(c.prepared, name)
	}
	ctx, cancel := c.withTimeout(ctx)
	defer cancel()
	statements, err := c.parse(ctx, text)
	if err != nil {
		return nil, clientError(ctx, err)
	}
	if len(statements) > 1 {
		return nil, schema.Errorf(schema.Syntax, "cannot insert multiple commands into a prepared statement")
	}
	s := &Statement{keepers: new(int)}
	if len(statements) == 1 {
		s = statements[0]
	}
	c.backend.Begin(s.shown())
	defer c.backend.End(c.Status())
	if err = c.catchUp(ctx, s); err == nil {
		err = c.keep(ctx, name, s, declared)
	}
	if err != nil {
		return nil, clientError(ctx, err)
	}
	return s, nil
}

func (c *Conn) keep(ctx context.Context, name string, s *Statement, declared []schema.Type) error {
	if err := c.admit(s); err != nil {
		return err
	}
	if _, taken := c.prepared[name]; taken {
		return schema.Errorf(schema.DuplicateStatement, `prepared statement "%s" already exists`, name)
	}
	if err := c.checkRoom(name, s); err != nil {
		return err
	}
	s.prepared = true
	s.params = declared
	if err := c.refresh(ctx, s); err != nil {
		return err
	}
	c.prepared[strings.Clone(name)] = s
	if name != "" {
		c.preparedBytes += s.weight(name)
		*s.keepers++
	}
	return nil
}

func (c *Conn) checkRoom(name string, s *Statement) error {
	switch {
	case name == "":
		return nil
	case c.namedStatements() >= maxPrepared:
		return schema.Errorf(schema.LimitExceeded, "a connection can keep at most %d prepared statements", maxPrepared).
			WithHint(hintDeallocate)
	case c.preparedBytes+s.weight(name) > maxPreparedBytes:
		return schema.Errorf(schema.LimitExceeded, "a connection's prepared statements can hold at most %d bytes of text",
			maxPreparedBytes).WithHint(hintDeallocate)
	default:
		return c.account.Keep(planBytes + s.weight(name))
	}
}

// weight returns how much more text is in memory if s is kept under name.
func (s *Statement) weight(name string) int {
	if *s.keepers > 0 {
		return len(name)
	}
	return len(name) + len(s.text)
}

func (c *Conn) namedStatements() int {
	if _, ok := c.prepared[""]; ok {
		return len(c.prepared) - 1
	}
	return len(c.prepared)
}

// Statement returns the statement kept under name by [Conn.Prepare] or PREPARE.
func (c *Conn) Statement(name string) (*Statement, error) {
	if s, ok := c.prepared[name]; ok {
		return s, nil
	}
	if name == "" {
		return nil, schema.Errorf(schema.UndefinedStatement, "unnamed prepared statement does not exist")
	}
	return nil, schema.Errorf(schema.UndefinedStatement, `prepared statement "%s" does not exist`, name)
}

// Deallocate forgets the statement kept under name, if there is one.
func (c *Conn) Deallocate(name string) {
	if s := c.prepared[name]; s != nil && name != "" {
		*s.keepers--
		c.preparedBytes -= s.weight(name)
	}
	delete(c.prepared, name)
}

// refresh binds s unless its plan still holds.
func (c *Conn) refresh(ctx context.Context, s *Statement) error {
	catalog := c.tx.Catalog()
	if p := s.plan; p != nil && p.target == nil && slices.Equal(s.path, c.settings.Path) {
		if s.catalog == catalog || !p.followsCatalog && (p.table == nil || catalog.TableByID(p.table.ID) == p.table) {
			s.catalog = catalog
			return nil
		}
	}
	b := binder{ctx: ctx, conn: c, catalog: catalog, statement: s, params: &expr.Params{Types: slices.Clone(s.params), Meter: c.meter}}
	p, err := b.bind()
	if err != nil {
		return err
	}
	if s.plan != nil && !slices.EqualFunc(s.plan.columns, p.columns, describedAlike) {
		return schema.Errorf(schema.Unsupported, "cached plan must not change result type")
	}
	s.plan, s.path = p, c.settings.Path
	s.params = b.params.Types
	s.catalog = catalog
	return nil
}

func describedAlike(a, b result.Column) bool {
	return a.Name == b.Name && a.Type == b.Type && a.Length == b.Length
}

// deallocateAll spares the unnamed statement, as PostgreSQL does.
func (c *Conn) deallocateAll() {
	for name := range c.prepared {
		if name != "" {
			c.Deallocate(name)
		}
	}
}
