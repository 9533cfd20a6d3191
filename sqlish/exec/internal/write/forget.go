package write

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// ForgetUser binds FORGET USER.
func (b *Binder) ForgetUser(tree *sqlish.ForgetUser) (*Statement, error) {
	user, err := bind.Value(tree.User, b.Params, schema.Text)
	return &Statement{Command: "FORGET USER", Run: func(_ context.Context, w *Writer) error {
		id, err := user.Required(w.Env, "USER")
		if err != nil {
			return err
		}
		return fault.At(user.Offset, w.Tx.Forget(id.Str()))
	}}, err
}
