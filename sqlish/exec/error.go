package exec

import (
	"context"
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var errTimeout = schema.Errorf(schema.Cancelled, "canceling statement due to statement timeout")

// clientError gives any failure the form that the package promises. The result is the caller's to change.
func clientError(ctx context.Context, err error) error {
	cancelled := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) ||
		schema.IsKind(err, schema.Cancelled)
	if cause, ok := errors.AsType[*schema.Error](context.Cause(ctx)); ok && cancelled {
		err = cause
	}
	if e, ok := errors.AsType[*schema.Error](err); ok {
		own := *e
		return &own
	}
	if cancelled {
		return schema.Errorf(schema.Cancelled, "canceling statement due to user request")
	}
	return schema.Errorf(schema.Internal, "%v", err)
}
