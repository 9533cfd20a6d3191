package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

func (b *binder) prepare(tree *sqlish.Prepare) (*plan, error) {
	declared := make([]schema.Type, len(tree.Types))
	for i, written := range tree.Types {
		var err error
		if declared[i], _, err = bind.ResolveType(written); err != nil {
			return nil, err
		}
	}
	text, keepers := b.statement.text, b.statement.keepers
	return &plan{command: "PREPARE", run: func(ctx context.Context, c *Conn) error {
		return c.keep(ctx, tree.Name.Text, &Statement{text: text, tree: tree.Statement, keepers: keepers}, declared)
	}}, nil
}

// execute binds EXECUTE as the statement that it names, preceded by the computing of its arguments.
func (b *binder) execute(tree *sqlish.Execute) (*plan, error) {
	name := tree.Name.Text
	target, err := b.conn.Statement(name)
	if err != nil {
		return nil, err
	}
	if _, nested := target.tree.(*sqlish.Execute); nested {
		return nil, fault.Errorf(tree.Name.Offset, schema.Unsupported, `prepared statement "%s" is itself an EXECUTE`, name)
	}
	if err := b.conn.refresh(b.ctx, target); err != nil {
		return nil, fault.Within(err, `prepared statement "%s"`, name)
	}
	if len(tree.Args) != len(target.params) {
		return nil, schema.Errorf(schema.Syntax, `wrong number of parameters for prepared statement "%s"`, name).
			WithDetail("Expected %d parameters but got %d.", len(target.params), len(tree.Args))
	}
	operands := make([]bind.Operand, len(tree.Args))
	for i, arg := range tree.Args {
		if operands[i], err = bind.Value(arg, b.params, target.params[i]); err != nil {
			return nil, err
		}
	}
	inner := target.plan
	outer := *inner
	outer.target = target
	outer.run = func(ctx context.Context, c *Conn) error {
		args := make([]schema.Value, len(operands))
		if err := bind.EvalAll(&c.env, operands, args); err != nil {
			return err
		}
		c.env.Args = args
		return fault.Within(inner.run(ctx, c), `prepared statement "%s"`, name)
	}
	return &outer, nil
}

func deallocatePlan(tree *sqlish.Deallocate) *plan {
	if tree.All {
		return connectionPlan("DEALLOCATE ALL", func(c *Conn) error {
			c.deallocateAll()
			return nil
		})
	}
	return connectionPlan("DEALLOCATE", func(c *Conn) error {
		_, err := c.Statement(tree.Name.Text)
		c.Deallocate(tree.Name.Text)
		return err
	})
}

func discardPlan(tree *sqlish.Discard) *plan {
	return connectionPlan("DISCARD "+tree.What, func(c *Conn) error {
		if tree.What == "SEQUENCES" {
			c.writer.ForgetKeys()
		}
		if tree.What != "ALL" {
			return nil // plans renew themselves, and there are no temporary tables
		}
		if c.block.open {
			return schema.Errorf(schema.TransactionActive, "DISCARD ALL cannot run inside a transaction block")
		}
		c.deallocateAll()
		c.writer.ForgetKeys()
		c.settings.ResetAll()
		c.locks.UnlockAll()
		return closeAllCursors(c)
	})
}
