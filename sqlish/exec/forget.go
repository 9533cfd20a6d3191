package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

func (b *binder) forgetUser(tree *sqlish.ForgetUser) (*plan, error) {
	user, err := b.operand(tree.User, schema.Text)
	return &plan{command: "FORGET USER", effect: writesRows, run: func(_ context.Context, c *Conn) error {
		id, err := user.evalRequired(&c.env, "USER")
		if err != nil {
			return err
		}
		return at(user.offset, c.tx.Forget(id.Str()))
	}}, err
}
