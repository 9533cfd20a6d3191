package expr

import (
	"errors"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Frame is the scratch memory of one execution. The zero Frame is ready for [Frame.Reset].
//
// A conditional evaluates each branch for the rows that take it, so the [Source] may be asked for any subset of the
// rows given, in their order.
type Frame struct {
	env    *Env
	source Source
	row    []schema.Value // stands in for source under EvalRow

	// Every evaluation leaves exactly one vector, its result, on stack[:top].
	stack []*vector
	top   int
	// lenient makes failed arithmetic NULL.
	lenient bool
	// inSingle is set while one value is being computed, whose parts are not worth remembering.
	inSingle bool

	known    map[knownKey]schema.Value
	sets     map[knownKey]*valueSet
	setsMade []*valueSet

	meter    Meter
	unpaused int // operations on a row since the last pause
	held     int // bytes that all executions so far may have left in the frame

	values   []schema.Value
	terms    []Term
	pattern  pattern
	spanning spanning
	signals  batchReads
}

// knownKey names a value that is computed once in an execution.
type knownKey struct {
	e       *Expr
	lenient bool
}

// knownBytes is what remembering a value takes.
const knownBytes = 128

var oneRow = []uint32{0}

// Reset starts an execution.
func (f *Frame) Reset(env *Env, source Source) {
	f.env, f.source = env, source
	f.meter, f.unpaused, f.row = env.Meter, 0, nil
	f.inSingle = false
	f.begin(false)
	clear(f.known)
	clear(f.sets)
}

func (f *Frame) begin(lenient bool) {
	f.top = 0
	f.lenient = lenient
}

// Eval returns e's value for each row. The batch is valid until the next call on f.
func (f *Frame) Eval(e *Expr, rows []uint32) (*schema.Batch, error) {
	f.begin(false)
	return f.batch(e, rows)
}

// EvalKey is [Frame.Eval] for a sort key. An operation that would fail on its numbers, such as x/0, gives NULL, and
// so does a result that is not finite.
func (f *Frame) EvalKey(e *Expr, rows []uint32) (*schema.Batch, error) {
	f.begin(true)
	out, err := f.batch(e, rows)
	if err != nil || e.typ.Form() != schema.FloatForm {
		return out, err
	}
	for i, x := range out.Floats {
		if !finite(x) {
			out.SetNull(i)
		}
	}
	return out, nil
}

// EvalRow is [Expr.Eval] for one of many rows: what does not depend on the row is computed for the first only.
func (f *Frame) EvalRow(e *Expr, row []schema.Value) (schema.Value, error) {
	if e.signals || e.uses != 0 || e.perRow && row == nil {
		return schema.Value{}, schema.Errorf(schema.Unsupported, "%s is not available here", e)
	}
	f.begin(false)
	f.row = row
	v, err := f.eval(e, oneRow)
	if err != nil {
		return schema.Value{}, err
	}
	return v.at(0), nil
}

// Filter keeps in place the rows for which e, a boolean, is true.
func (f *Frame) Filter(e *Expr, rows []uint32) ([]uint32, error) {
	if e.op == OpAnd {
		var err error
		for i := 0; i < len(e.args) && err == nil; i++ {
			rows, err = f.Filter(e.args[i], rows)
		}
		return rows, err
	}
	truth, err := f.Eval(e, rows)
	if err != nil {
		return nil, err
	}
	for i, null := range truth.Nulls {
		truth.Ints[i] &= bit(!null)
	}
	kept := 0
	for i, row := range rows {
		rows[kept] = row
		kept += int(truth.Ints[i] & 1)
	}
	return rows[:kept], nil
}

func (f *Frame) batch(e *Expr, rows []uint32) (*schema.Batch, error) {
	if len(rows) == 0 {
		out := f.push()
		out.Reset(e.typ, 0)
		return &out.Batch, nil
	}
	f.signals.begin(rows)
	v, err := f.eval(e, rows)
	f.signals.begin(nil)
	if err != nil {
		return nil, err
	}
	if v.mask != 0 && len(v.months) == 0 {
		return &v.Batch, nil
	}
	out := f.push()
	out.Reset(e.typ, len(rows))
	for i := range rows {
		value := v.at(i)
		flat, err := value.WithoutMonths()
		if err = f.store(out, i, flat, err); err != nil {
			return nil, err
		}
		if value.Months() != 0 {
			out.SetMonths(i, value.Months())
		}
	}
	return &out.Batch, nil
}

func (f *Frame) push() *vector {
	if f.top == len(f.stack) {
		f.stack = append(f.stack, new(vector))
	}
	v := f.stack[f.top]
	f.top++
	v.mask = -1
	v.months, v.decimals = v.months[:0], v.decimals[:0]
	return v
}

func (f *Frame) pop() { f.top-- }

// eval pushes e's values for rows, of which there is at least one.
func (f *Frame) eval(e *Expr, rows []uint32) (*vector, error) {
	out := f.push()
	if !e.perRow {
		err := f.broadcast(e, out)
		if err == nil {
			err = f.reserve(out, 1)
		}
		if err == nil {
			err = f.worked(len(rows))
		}
		return out, err
	}
	if err := f.reserve(out, len(rows)); err != nil {
		return nil, err
	}
	top := f.top
	err := e.run(f, e, rows, out)
	f.top = top
	if err == nil {
		err = f.worked(len(rows))
	}
	return out, err
}

// broadcast makes out the one value of e, which does not depend on the row.
func (f *Frame) broadcast(e *Expr, out *vector) error {
	if e.hasDecimals() {
		return f.evalExact(e, out)
	}
	v, err := f.scalar(e)
	out.load(e.typ, v)
	f.held += len(v.Str())
	return err
}

// operands evaluates the first and last operands of e, which may be the same one, and makes out ready for results,
// NULL wherever an operand is.
func (f *Frame) operands(e *Expr, rows []uint32, out *vector) (a, b *vector, err error) {
	if a, err = f.eval(e.args[0], rows); err != nil {
		return nil, nil, err
	}
	out.Reset(e.typ, len(rows))
	out.inheritNulls(a)
	if len(e.args) == 1 {
		return a, a, nil
	}
	if b, err = f.eval(e.args[len(e.args)-1], rows); err != nil {
		return nil, nil, err
	}
	out.inheritNulls(b)
	return a, b, nil
}

// scalar returns the value of e, which does not depend on the row.
func (f *Frame) scalar(e *Expr) (schema.Value, error) {
	switch {
	case e.op == opConst:
		return e.value, nil
	case e.op == opParam:
		return e.argument(f.env)
	case f.inSingle:
		return f.single(e)
	}
	key := knownKey{e: e, lenient: f.lenient}
	if v, ok := f.known[key]; ok {
		return v, nil
	}
	v, err := f.single(e)
	if err == nil {
		err = f.makes(knownBytes)
	}
	if err != nil {
		return v, err
	}
	if f.known == nil {
		f.known = make(map[knownKey]schema.Value)
	}
	f.known[key] = v
	return v, nil
}

// single runs e's kernel for one row.
func (f *Frame) single(e *Expr) (schema.Value, error) {
	top, was := f.top, f.inSingle
	f.inSingle = true
	out := f.push()
	err := e.run(f, e, oneRow, out)
	f.top, f.inSingle = top, was
	if err != nil {
		return schema.Value{}, err
	}
	return out.at(0), nil
}

// store puts v in out, unless computing it failed with err.
func (f *Frame) store(out *vector, i int, v schema.Value, err error) error {
	if err != nil {
		return f.fail(out, i, err)
	}
	out.put(i, v)
	return nil
}

// fail deals with the failure to compute value i of out.
func (f *Frame) fail(out *vector, i int, err error) error {
	if out.IsNull(i) || f.lenient && isArithmetic(err) {
		out.SetNull(i)
		return nil
	}
	// Some errors are shared, and callers add to what they get, so this hands out a copy.
	return schema.At(err, 0)
}

func isArithmetic(err error) bool {
	e, ok := errors.AsType[*schema.Error](err)
	return ok && (e.Kind == schema.DivisionByZero || e.Kind == schema.NumberOutOfRange ||
		e.Kind == schema.TimeOutOfRange || e.Kind == schema.InvalidLogarithm || e.Kind == schema.InvalidPower)
}

func runColumn(f *Frame, e *Expr, rows []uint32, out *vector) error {
	if f.row != nil {
		out.load(e.typ, f.row[e.index])
		return nil
	}
	f.source.Column(e.index, rows, &out.Batch)
	return nil
}

func runFeature(f *Frame, e *Expr, rows []uint32, out *vector) error {
	f.source.Feature(Feature(e.index), rows, &out.Batch)
	return nil
}
