package exec

import (
	"cmp"
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/write"
)

// plan is a bound statement.
type plan struct {
	// command names the statement in messages, and is its tag unless run counts rows.
	command string
	effect  effect
	kind    StatementKind
	// right is the access that running it needs. The binder sets it, unless the plan is constant.
	right schema.Access
	// constant is set for a SELECT that names no relation, which anyone may run.
	constant bool
	// table is the definition that the plan was made for, or nil if it depends on none.
	table   *schema.Table
	columns []result.Column
	// described is columns in the form that clients get.
	described []Column
	// currentColumns stands in for described in a FETCH, whose columns are those of whichever cursor has the name.
	currentColumns func() []Column
	// ranks are the tables that it ranks, which shows none of the transaction's writes. counts are those whose stats it
	// reads, which shows all but its signals.
	ranks, counts []*schema.Table
	// others are the tables that a SELECT reads, or a TRUNCATE empties.
	others []*schema.Table
	// queries are its subqueries, and the SELECT of an INSERT.
	queries []*plan
	// followsCatalog is set if any change of schema may alter what the statement's names mean.
	followsCatalog bool
	// commitsFirst is set if the statement takes away what earlier writes of a batch need, and so commits them like a read.
	commitsFirst bool
	// retryable is set for a write that is computed from stored rows and can be run again.
	retryable bool
	// target is the statement that an EXECUTE runs, which may be replaced at any time; or nil.
	target *Statement
	// run takes its arguments from the connection's env and leaves its rows in the connection's out.
	run func(ctx context.Context, c *Conn) error
}

func (p *plan) committingFirst() *plan {
	p.commitsFirst = true
	return p
}

// tables returns all that the plan reads or writes.
func (p *plan) tables() []*schema.Table {
	if p.table == nil {
		return p.others
	}
	return append(slices.Clip(p.others), p.table)
}

// effect is what a statement touches, which decides its place in a transaction.
type effect uint8

const (
	touchesConnection effect = iota
	readsData
	writesSignals
	writesRows
	changesSchema
)

// stages reports whether the statement's work waits for a commit.
func (e effect) stages() bool { return e == writesSignals || e == writesRows }

// connectionPlan returns the plan of a statement that neither waits nor touches a table.
func connectionPlan(command string, run func(c *Conn) error) *plan {
	return &plan{command: command, run: func(_ context.Context, c *Conn) error { return run(c) }}
}

func idlePlan(command string) *plan {
	return connectionPlan(command, func(*Conn) error { return nil })
}

// binder makes the plan of one statement.
type binder struct {
	ctx       context.Context // of the binding, which a plan outlives
	conn      *Conn
	catalog   *schema.Catalog
	statement *Statement
	params    *expr.Params
}

func (b *binder) bind() (*plan, error) {
	tree := b.statement.tree
	if tree != nil {
		count := tree.Source().Params
		if count > 0 && !b.statement.prepared {
			return nil, schema.Errorf(schema.UndefinedParameter, "there is no parameter $%d", count)
		}
		for len(b.params.Types) < count {
			b.params.Types = append(b.params.Types, schema.Unknown)
		}
	}
	tree, err := b.qualified(tree)
	if err != nil {
		return nil, err
	}
	p, err := b.withSubqueries(tree)
	if err := b.guard(p, err); err != nil {
		return nil, err
	}
	p.followsCatalog = p.followsCatalog || len(b.conn.settings.Path) > 0
	if p.target == nil {
		p.kind = kindOf(tree, p.effect)
		p.described = describe(p.columns)
	}
	for i, t := range b.params.Types {
		if t == schema.Unknown {
			b.params.Types[i] = schema.Text
		}
	}
	return p, nil
}

// qualified applies search_path. The statement in a PREPARE is left until it is bound itself.
func (b *binder) qualified(tree sqlish.Statement) (sqlish.Statement, error) {
	if _, prepares := tree.(*sqlish.Prepare); prepares || tree == nil || len(b.conn.settings.Path) == 0 {
		return tree, nil
	}
	path := relation.SearchPath(b.catalog, b.conn.settings.Path)
	if path == nil {
		return tree, nil
	}
	tree, err := sqlish.Qualify(b.conn.spend, b.statement.text, tree, path)
	return tree, fault.OfParser(err)
}

func (b *binder) dataStatement(tree sqlish.Statement) (*plan, error) {
	switch tree := tree.(type) {
	case nil:
		return idlePlan(""), nil
	case *sqlish.Signal:
		return b.signal(tree)
	case *sqlish.Rank:
		return b.rank(tree)
	case *sqlish.Explain:
		return b.explain(tree)
	case *sqlish.Insert:
		if tree.Query != nil {
			return b.insertSelection(tree)
		}
		return writePlan(b.writes().Insert(tree))
	case *sqlish.Update:
		return b.modification(func() (*write.Statement, error) { return b.writes().Update(tree) })
	case *sqlish.Delete:
		return b.modification(func() (*write.Statement, error) { return b.writes().Delete(tree) })
	case *sqlish.Truncate:
		return b.truncate(tree)
	case *sqlish.Copy:
		return b.copy(tree)
	case *sqlish.Select:
		return b.selectRows(tree)
	case *sqlish.Declare:
		return b.declare(tree)
	case *sqlish.ShowList:
		return listingPlan(tree), nil
	case *sqlish.Checkpoint:
		return checkpointPlan(), nil
	case *sqlish.Backup:
		return backupPlan(), nil
	default:
		return b.schemaStatement(tree)
	}
}

func (b *binder) connectionStatement(tree sqlish.Statement) (*plan, error) {
	switch tree := tree.(type) {
	case *sqlish.Begin:
		return beginPlan(tree), nil
	case *sqlish.Commit:
		return &plan{command: "COMMIT", run: commitBlock}, nil
	case *sqlish.Rollback:
		return connectionPlan("ROLLBACK", rollbackBlock), nil
	case *sqlish.Savepoint:
		return connectionPlan("SAVEPOINT", func(c *Conn) error { return c.savepoint(tree.Name.Text) }), nil
	case *sqlish.Release:
		return connectionPlan("RELEASE", func(c *Conn) error { return c.release(tree.Name.Text) }), nil
	case *sqlish.RollbackTo:
		return connectionPlan("ROLLBACK", func(c *Conn) error { return c.rollbackTo(tree.Name.Text) }), nil
	case *sqlish.Set:
		return connectionPlan("SET", func(c *Conn) error { return c.set(tree) }), nil
	case *sqlish.SetTransaction:
		return connectionPlan("SET", func(c *Conn) error { return c.setTransaction(tree) }), nil
	case *sqlish.Reset:
		return connectionPlan("RESET", func(c *Conn) error { return c.reset(tree) }), nil
	case *sqlish.Show:
		return showPlan(tree), nil
	case *sqlish.Discard:
		return discardPlan(tree), nil
	case *sqlish.Prepare:
		return b.prepare(tree)
	case *sqlish.Execute:
		return b.execute(tree)
	case *sqlish.Deallocate:
		return deallocatePlan(tree), nil
	case *sqlish.Fetch:
		return b.fetch(tree), nil
	case *sqlish.CloseCursor:
		return closeCursorPlan(tree), nil
	case *sqlish.CloseAll:
		return connectionPlan("CLOSE CURSOR ALL", closeAllCursors), nil
	case *sqlish.SetConstraints:
		return idlePlan("SET CONSTRAINTS"), nil // none is deferrable
	case *sqlish.Unlisten:
		return idlePlan("UNLISTEN"), nil // pools send it; there are no channels to drop
	default:
		return nil, fault.Errorf(tree.Source().Offset, schema.Unsupported, "this statement is not supported yet")
	}
}

// guard gives its right to the plan that binding made. It keeps the outcome from a role that may not read, because
// a statement's columns and errors describe the schema.
func (b *binder) guard(p *plan, err error) error {
	right := rights.Of(b.statement.tree)
	if err == nil {
		if p.target == nil && !p.constant {
			p.right = right
		}
		right = p.right
	}
	if b.conn.identity.Access() == schema.NoAccess {
		return cmp.Or(b.conn.identity.Require(right, "this statement"), err)
	}
	return err
}
