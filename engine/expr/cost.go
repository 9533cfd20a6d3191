package expr

import "github.com/tidal-pg/tidal-pg/engine/schema"

const (
	// pauseOperations is how many operations on a row come between pauses, and bytesPerOperation how much text counts
	// as one.
	pauseOperations   = 8192
	bytesPerOperation = 4
	// shortTextBytes is the longest text that is compared or cast without charge.
	shortTextBytes = 64

	// What a vector takes, and a row of it in all its forms.
	vectorBytes    = 256
	vectorRowBytes = 80
	// maxHeldBytes is how much a frame may have been given before it is not worth keeping.
	maxHeldBytes = 4 << 20

	// Operands shorter than longOperandBytes cannot make a result that matters, so it is paid for afterwards.
	longOperandBytes = 16 << 10
	// How many times its operands' size an operation may allocate: between texts, where a letter can grow by half,
	// and between other types, where a digit can become a double and a zero a date.
	textGrowth       = 3
	conversionGrowth = 12
)

// Pace makes this execution pause every few tens of microseconds. Without it, the pacer of the [Env] serves.
func (f *Frame) Pace(pacer Pacer) { f.meter.Pacer = pacer }

// Release ends an execution. A frame that may hold large values, or has grown large, lets go of all its memory.
func (f *Frame) Release() {
	if f.held > maxHeldBytes || f.meter.Account.Large() {
		*f = Frame{}
	}
	f.env, f.meter, f.row = nil, Meter{}, nil
}

func (f *Frame) worked(operations int) error {
	f.unpaused += operations
	if f.unpaused < pauseOperations {
		return nil
	}
	return f.pause()
}

func (f *Frame) pause() error {
	f.unpaused = 0
	return f.meter.Spend(0)
}

// reads counts an operation that goes through so many bytes.
func (f *Frame) reads(bytes int) error { return f.worked(1 + bytes/bytesPerOperation) }

// makes pays for bytes that the frame is about to allocate, or to be given.
func (f *Frame) makes(bytes int) error {
	f.held += bytes
	if err := f.meter.Account.TakePaced(bytes, f.meter.Pacer); err != nil {
		return err
	}
	return f.reads(bytes)
}

// reserve pays for v to hold so many rows, unless it has done before.
func (f *Frame) reserve(v *vector, rows int) error {
	if rows <= v.paidRows {
		return nil
	}
	v.paidRows = rows
	return f.makes(vectorBytes + rows*vectorRowBytes)
}

// call applies e to one row's operands. Every [applier] runs here, and is charged by the size of its operands and of its
// result, so none needs a cost of its own unless it is worse than linear.
func (f *Frame) call(e *Expr, args []schema.Value) (schema.Value, error) {
	bytes := 0
	for i := range args {
		bytes += len(args[i].Str())
	}
	if err := f.worked(len(args) + bytes/bytesPerOperation); err != nil {
		return schema.Value{}, err
	}
	if e.typ.Form() != schema.StringForm {
		return e.apply(f.env, e, args)
	}
	paid := 0
	if bytes > maxValueBytes {
		return schema.Value{}, errValueTooLong
	}
	if bytes >= longOperandBytes {
		paid = bytes * e.growth()
		if err := f.makes(paid); err != nil {
			return schema.Value{}, err
		}
	}
	v, err := e.apply(f.env, e, args)
	if err == nil && len(v.Str()) > paid {
		err = f.makes(len(v.Str()) - paid)
	}
	return v, err
}

func (e *Expr) growth() int {
	if (e.op == OpConcat || e.op == OpArray) && e.typ != schema.JSONB {
		return 1
	}
	return growth(e.args[0].typ, e.typ)
}

func growth(from, to schema.Type) int {
	if (from.IsText() || from == schema.Unknown) && to.IsText() {
		return textGrowth
	}
	return conversionGrowth
}
