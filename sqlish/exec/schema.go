package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ddl"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

func (b *binder) schemaStatement(tree sqlish.Statement) (*plan, error) {
	switch tree := tree.(type) {
	case *sqlish.CreateTable:
		draft, err := ddl.BindTable(tree, b.params)
		return schemaPlan("CREATE TABLE", draft, (*ddl.Runner).CreateTable), err
	case *sqlish.AlterTable:
		draft, err := ddl.BindAlteration(tree, b.params)
		return schemaPlan("ALTER TABLE", draft, (*ddl.Runner).AlterTable), err
	case *sqlish.DropTable:
		return schemaPlan("DROP TABLE", tree, (*ddl.Runner).DropTables), nil
	case *sqlish.CreateIndex:
		return schemaPlan("CREATE INDEX", tree, (*ddl.Runner).CreateIndex), nil
	case *sqlish.DropIndex:
		return schemaPlan("DROP INDEX", tree, (*ddl.Runner).DropIndexes), nil
	case *sqlish.Comment:
		return schemaPlan("COMMENT", tree, (*ddl.Runner).Comment), nil
	case *sqlish.CreateView:
		return schemaPlan("CREATE VIEW", tree, (*ddl.Runner).CreateView), nil
	case *sqlish.DropView:
		return schemaPlan("DROP VIEW", tree, (*ddl.Runner).DropViews), nil
	case *sqlish.CreateSignal:
		draft, err := ddl.BindSignal(tree, b.params)
		return schemaPlan("CREATE SIGNAL", draft, (*ddl.Runner).CreateSignal), err
	case *sqlish.AlterSignal:
		draft, err := ddl.BindSignal(tree.Clauses, b.params)
		if err == nil {
			draft.NewName = tree.NewName.Text
		}
		return schemaPlan("ALTER SIGNAL", draft, (*ddl.Runner).AlterSignal), err
	case *sqlish.DropSignal:
		return schemaPlan("DROP SIGNAL", tree, (*ddl.Runner).DropSignal), nil
	case *sqlish.CreateProfile:
		return schemaPlan("CREATE PROFILE", tree, (*ddl.Runner).CreateProfile), nil
	case *sqlish.DropProfile:
		return schemaPlan("DROP PROFILE", tree, (*ddl.Runner).DropProfile), nil
	case *sqlish.CreatePolicy:
		draft, err := ddl.BindPolicy(tree, b.params)
		return sessionPlan("CREATE SESSION POLICY", nil, func(ctx context.Context, c *Conn) error {
			return c.definer().CreatePolicy(ctx, draft)
		}), err
	case *sqlish.DropPolicy:
		return dropPolicyPlan(tree), nil
	case *sqlish.CreateRole:
		return rolePlan("CREATE ROLE", tree, (*ddl.Runner).CreateRole), nil
	case *sqlish.AlterRole:
		return rolePlan("ALTER ROLE", tree, (*ddl.Runner).AlterRole), nil
	case *sqlish.DropRole:
		return rolePlan("DROP ROLE", tree, (*ddl.Runner).DropRoles), nil
	case *sqlish.Grant:
		return grantPlan(tree), nil
	case *sqlish.StartSession:
		return b.startSession(tree)
	case *sqlish.CloseSession:
		return b.closeSession(tree)
	case *sqlish.ShowSession:
		return b.showSession(tree)
	case *sqlish.ForgetUser:
		return writePlan(b.writes().ForgetUser(tree))
	default:
		return b.connectionStatement(tree)
	}
}

// definition is a method of [ddl.Runner] that runs a statement of type T.
type definition[T any] func(*ddl.Runner, context.Context, T) error

// schemaPlan returns the plan of a schema statement, which looks its names up when it runs.
func schemaPlan[T any](command string, statement T, run definition[T]) *plan {
	return &plan{command: command, effect: changesSchema, run: func(ctx context.Context, c *Conn) error {
		before, mark := c.db.Catalog(), c.tx.Mark()
		err := run(c.definer(), ctx, statement)
		if err == nil && c.block.open && c.db.Catalog() != before && c.tx.Mark() == mark {
			c.block.lasting.schema++
		}
		return err
	}}
}

// rolePlan returns the plan of a statement that changes roles. These run one at a time, so that the rights and roles
// that one has looked at still hold when its change is made, and only one connection can set the first password.
func rolePlan[T sqlish.Statement](command string, tree T, run definition[T]) *plan {
	p := schemaPlan(command, tree, run)
	change := p.run
	p.run = func(ctx context.Context, c *Conn) error {
		c.executor.roleChange.Lock()
		defer c.executor.roleChange.Unlock()
		wasSecured := c.db.Catalog().Secured()
		if err := c.identity.Require(rights.Of(tree), command); err != nil {
			return err
		}
		err := change(ctx, c)
		if !wasSecured && c.db.Catalog().Secured() {
			c.identity.BecomeFounder()
		}
		c.settings.ShowAdmin(c.identity.IsAdmin())
		return err
	}
	return p
}

func grantPlan(tree *sqlish.Grant) *plan {
	if tree.Revoke {
		return rolePlan("REVOKE ROLE", tree, (*ddl.Runner).Grant)
	}
	return rolePlan("GRANT ROLE", tree, (*ddl.Runner).Grant)
}

func dropPolicyPlan(tree *sqlish.DropPolicy) *plan {
	return &plan{command: "DROP SESSION POLICY", effect: changesSchema, run: func(ctx context.Context, c *Conn) error {
		dropped, err := c.definer().DropPolicy(ctx, tree)
		if dropped && c.block.open {
			c.block.lasting.sessions++
		}
		return err
	}}
}
