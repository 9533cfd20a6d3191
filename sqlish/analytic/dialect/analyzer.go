package dialect

import "github.com/tidal-pg/tidal-pg/engine/schema"

type analyzer struct{}
type column struct{}

var errSoon = schema.Errorf(schema.Unsupported, "SELECT is not supported")

// Translate analyzes one SELECT.
func Translate(text string, env Env) (*Query, error) { return nil, errSoon }

// call applies the function or operator of a name to arguments, choosing among its overloads.
func (a *analyzer) call(name string, args ...expr) (expr, error) { return expr{}, errSoon }

// cast converts e as e::to does. It settles unknown literals and parameters, then tries the "::" functions, then
// genericCast.
func (a *analyzer) cast(e expr, to schema.Type) (expr, error) { return expr{}, errSoon }
