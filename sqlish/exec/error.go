package exec

import (
	"context"
	"errors"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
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

func parseError(err error) error {
	e, ok := errors.AsType[*sqlish.Error](err)
	if !ok {
		return schema.Errorf(schema.Internal, "%v", err)
	}
	kind := schema.Syntax
	switch e.Kind {
	case sqlish.KindUnsupported:
		kind = schema.Unsupported
	case sqlish.KindLimit:
		kind = schema.LimitExceeded
	case sqlish.KindEncoding:
		kind = schema.InvalidEncoding
	}
	return &schema.Error{Kind: kind, Message: e.Message, Hint: e.Hint, Position: e.Offset + 1}
}

// errorAt returns an error that points at an offset in the statement's text.
func errorAt(offset int, kind schema.Kind, format string, args ...any) *schema.Error {
	e := schema.Errorf(kind, format, args...)
	e.Position = offset + 1
	return e
}

// at makes err point at an offset in the statement's text, unless it points somewhere already.
func at(offset int, err error) error {
	if err == nil {
		return nil
	}
	return schema.At(err, offset+1)
}

// within marks err as coming from text other than the statement's, where its position would mislead.
func within(err error, format string, args ...any) error {
	e, ok := errors.AsType[*schema.Error](err)
	if !ok || errors.Is(err, engine.ErrSchemaChanged) {
		return err
	}
	moved := *e
	moved.Position = 0
	if moved.Where == "" {
		moved.Where = fmt.Sprintf(format, args...)
	}
	return &moved
}

// notYet refuses a part of the language that the server does not have.
func notYet(offset int, what string) *schema.Error {
	return errorAt(offset, schema.Unsupported, "%s is not supported yet", what)
}
