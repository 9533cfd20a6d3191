package exec

import (
	"context"
	"errors"
	"syscall"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func backupPlan() *plan {
	return &plan{command: "BACKUP", effect: readsData, run: func(ctx context.Context, c *Conn) error {
		return storageError(ctx, c.client.CopyBytes(ctx, c.db.Backup))
	}}
}

func checkpointPlan() *plan {
	return &plan{command: "CHECKPOINT", effect: readsData, run: func(ctx context.Context, c *Conn) error {
		return storageError(ctx, c.db.Checkpoint())
	}}
}

// storageError gives a failure of the store its kind.
func storageError(ctx context.Context, err error) error {
	_, described := errors.AsType[*schema.Error](err)
	switch {
	case err == nil || described || ctx.Err() != nil:
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return schema.Errorf(schema.DiskFull, "%v", err)
	default:
		return schema.Errorf(schema.IOFailure, "%v", err)
	}
}
