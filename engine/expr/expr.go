package expr

import (
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Operations that only a bound tree has. The others are the exported operators and the names of functions.
const (
	opConst   = "(constant)"
	opParam   = "(parameter)"
	opColumn  = "(column)"
	opFeature = "(feature)"
	opSignal  = "(signal)"
	opCast    = "(cast)"
	opAdapt   = "(adapt)" // prepares a value for comparison
	opNegate  = "(negate)"
	opAny     = "ANY"
	opAll     = "ALL"
	opCase    = "CASE"
)

// Expr is a bound expression.
type Expr struct {
	op   string
	typ  schema.Type
	args []*Expr
	run  kernel

	value schema.Value // of a constant
	// text is a column's name, a constant's exact digits, a subquery's name, or the comparison under ANY or ALL.
	text string
	// index is the position of a column or parameter, a Feature, or the length in a cast.
	index int
	apply applier      // under runFunction
	read  *signalRead  // under runSignal
	set   *valueSet    // the elements of a constant array that is searched
	table *truthTable  // of a comparison
	math  *realFormula // under runReal and runDecimal
	exact exactness

	// implied counts the first operands, which the binder supplied and the query did not write.
	implied int

	name     string
	position int
	uses     FeatureSet
	// size counts nodes, a shared one as often as it is evaluated.
	size    int
	perRow  bool
	signals bool
	// varies is set when the value depends on the execution: its arguments, time or zone.
	varies bool
	// moves is set when the value may change with time alone.
	moves bool
	// queried is set when the value depends on a subquery.
	queried bool
	// days is set when it depends on an interval that was written with days, which '1 day -1 hour' no longer shows.
	days bool
}

// kernel computes e for rows, of which there is at least one, into out.
type kernel func(f *Frame, e *Expr, rows []uint32, out *vector) error

// derive fills in what e inherits from its operands, and returns it.
func derive(e *Expr) *Expr {
	e.size = 1
	for _, arg := range e.args {
		e.size += arg.size
		e.uses |= arg.uses
		e.perRow = e.perRow || arg.perRow
		e.signals = e.signals || arg.signals
		e.varies = e.varies || arg.varies
		e.moves = e.moves || arg.moves
		e.queried = e.queried || arg.queried
		e.days = e.days || arg.days
	}
	return e
}

// finish derives e and folds it to a constant if it is one. One that fails is left to fail when it is reached,
// because it may be in a sort key, or in a branch that no row takes.
func (b *binder) finish(e *Expr) *Expr {
	derive(e)
	if b.spend(exprBytes) != nil || e.perRow || e.varies || e.size > maxNodes {
		return e
	}
	if slices.ContainsFunc(e.args, isNotConstant) {
		return e
	}
	folded, err := b.fold(e)
	if schema.IsKind(err, schema.OutOfMemory) {
		b.failure = err
	}
	if err != nil {
		return e
	}
	folded.days = e.days
	return folded
}

func (b *binder) fold(e *Expr) (*Expr, error) {
	if e.hasDecimals() {
		return b.foldExact(e)
	}
	v, err := e.Eval(&Env{Meter: b.meter()}, nil)
	return constant(v), err
}

func isNotConstant(e *Expr) bool { return e.op != opConst }

func constant(v schema.Value) *Expr { return &Expr{op: opConst, typ: v.Type(), value: v, size: 1} }

func (b *binder) operation(op string, t schema.Type, run kernel, args ...*Expr) *Expr {
	return b.finish(&Expr{op: op, typ: t, run: run, args: args})
}

// Type returns the type of the expression's values.
func (e *Expr) Type() schema.Type { return e.typ }

// Name returns the name that PostgreSQL gives a result column of this expression.
func (e *Expr) Name() string { return e.name }

// Uses returns the features that the expression reads.
func (e *Expr) Uses() FeatureSet { return e.uses }

// PerRow reports whether the value depends on the row.
func (e *Expr) PerRow() bool { return e.perRow }

// Signals has a bit, at its index modulo 64, for each signal whose events the value depends on. e must not be
// [Expr.TooLarge].
func (e *Expr) Signals() (set uint64) {
	if !e.signals {
		return 0
	}
	if e.op == opSignal {
		for _, term := range e.read.signals {
			set |= 1 << (term.Read.Signal % 64)
		}
	}
	for _, arg := range e.args {
		set |= arg.Signals()
	}
	return set
}

// SignalNames returns the signals that the expression names, each once. Sums such as engagement name none.
func (e *Expr) SignalNames() []string { return e.appendSignalNames(nil, map[*Expr]bool{}) }

func (e *Expr) appendSignalNames(names []string, visited map[*Expr]bool) []string {
	if !e.signals || visited[e] {
		return names
	}
	visited[e] = true
	if e.op == opSignal && !e.read.sum && !slices.Contains(names, e.read.name) {
		names = append(names, e.read.name)
	}
	for _, arg := range e.args {
		names = arg.appendSignalNames(names, visited)
	}
	return names
}

// rowFrame evaluates one row that is given as values.
type rowFrame struct {
	Frame
	ownEnv Env
}

var rowFrames = sync.Pool{New: func() any { return new(rowFrame) }}

// Eval returns the value for one row, which may be nil unless [Expr.PerRow]. The expression must read no signals
// and no features.
func (e *Expr) Eval(env *Env, row []schema.Value) (schema.Value, error) {
	switch {
	case e.op == opConst:
		return e.value, nil
	case e.op == opParam:
		return e.argument(env)
	case e.op == opCast && e.index == 0 && e.typ != schema.JSONB && e.args[0].typ != schema.JSONB && !e.args[0].hasDecimals() &&
		(e.args[0].op == opConst || e.args[0].op == opParam):
		v, err := e.args[0].Eval(env, row)
		if err != nil {
			return v, err
		}
		if len(v.Str()) <= shortTextBytes {
			return schema.Cast(v, e.typ, env.Zone)
		}
	}
	f := rowFrames.Get().(*rowFrame)
	f.ownEnv = *env
	f.Reset(&f.ownEnv, nil)
	f.inSingle = true
	v, err := f.EvalRow(e, row)
	if err == nil {
		err = f.pause() // the count starts anew with each call, and a caller may make any number
	}
	f.Release()
	f.ownEnv = Env{}
	rowFrames.Put(f)
	return v, err
}

func (e *Expr) argument(env *Env) (schema.Value, error) {
	if e.index >= len(env.Args) {
		return schema.Value{}, undefinedParameter(e.index + 1)
	}
	if env.Args[e.index].IsNull() {
		return schema.Null(e.typ), nil
	}
	return env.Args[e.index], nil
}
