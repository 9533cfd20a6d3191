// Package fault places errors in the text of a statement. Offsets count bytes from zero, as the parser's do. Any number
// of goroutines may call it.
package fault

import (
	"errors"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// Errorf returns an error that points at an offset in the statement's text.
func Errorf(offset int, kind schema.Kind, format string, args ...any) *schema.Error {
	e := schema.Errorf(kind, format, args...)
	e.Position = offset + 1
	return e
}

// At makes err point at an offset in the statement's text, unless it points somewhere already.
func At(offset int, err error) error {
	if err == nil {
		return nil
	}
	return schema.At(err, offset+1)
}

// Within marks err as coming from text other than the statement's, where its position would mislead.
func Within(err error, format string, args ...any) error {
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

// OfParser gives an error of the parser its kind and its position. A refusal of memory or time stays as it is.
func OfParser(err error) error {
	e, ok := errors.AsType[*sqlish.Error](err)
	if !ok {
		return err
	}
	kind := schema.Syntax
	switch e.Kind {
	case sqlish.KindSyntax:
	case sqlish.KindUnsupported:
		kind = schema.Unsupported
	case sqlish.KindLimit:
		kind = schema.LimitExceeded
	case sqlish.KindEncoding:
		kind = schema.InvalidEncoding
	}
	return &schema.Error{Kind: kind, Message: e.Message, Hint: e.Hint, Position: e.Offset + 1}
}
