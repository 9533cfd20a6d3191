package expr

import (
	"fmt"
	"math"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/span"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Moves reports whether the value may change with time alone: whether it reads now(), an age, a decay or a window.
func (e *Expr) Moves() bool { return e.moves }

// mostNodes is the size of the largest expression that is worth analysing.
const mostNodes = 2000

// TooLarge reports whether e has too many operations for a standing order, or for a shortlist of its own terms.
func (e *Expr) TooLarge() bool { return e.size > mostNodes }

// Unbounded says why [Frame.Spans] can tell nothing of e, or is empty if it can. It can for a sort key that depends
// only on a row's columns, its signals and the time.
func (e *Expr) Unbounded() string {
	switch others := e.uses &^ Features(FeatureCreated); {
	case e.TooLarge():
		return fmt.Sprintf("it has over %d operations", mostNodes)
	case others != 0:
		return fmt.Sprintf("it reads %s", others.first())
	case e.find((*Expr).IsShuffle) != nil:
		return "it reads random() without a seed"
	}
	if part := e.unboundedPart(); part != nil {
		return fmt.Sprintf("%.100s changes with time in no known way", part)
	}
	return ""
}

// IsShuffle reports whether e is random() without a seed.
func (e *Expr) IsShuffle() bool { return e.op == "random" && len(e.args) == 1 }

func (e *Expr) find(matches func(*Expr) bool) *Expr {
	if matches(e) {
		return e
	}
	for _, arg := range e.args {
		if found := arg.find(matches); found != nil {
			return found
		}
	}
	return nil
}

// unboundedPart leaves out conditions, which at worst may go either way.
func (e *Expr) unboundedPart() *Expr {
	if !e.moves || e.typ == schema.Bool || e.op == opSignal {
		return nil
	}
	if e.spanKernel() == nil {
		return e
	}
	for _, arg := range e.args {
		if part := arg.unboundedPart(); part != nil {
			return part
		}
	}
	return nil
}

// spanning is the scratch space of [Frame.Spans].
type spanning struct {
	until schema.Time
	later Source
	// Like a frame's own stack, each evaluation leaves one result on stack[:top].
	stack [][]span.Span
	top   int
	// wild marks the rows that have an operand which is infinite or not a number.
	wild  []bool
	reads []float64
}

// Spans returns what a sort key, which is not [Expr.Unbounded], may be for each row at any time from the frame's until
// the one given, if the row has no event or update meanwhile. later reads the signals as they will be by then. The
// result is valid until the next call.
func (f *Frame) Spans(e *Expr, rows []uint32, until schema.Time, later Source) ([]span.Span, error) {
	s := &f.spanning
	s.until, s.later, s.top, s.wild = until, later, 0, resize(s.wild, len(rows))
	clear(s.wild)
	f.signals.begin(rows)
	out, err := f.spans(e, rows)
	f.signals.begin(nil)
	s.later = nil
	if err != nil {
		return nil, err
	}
	for i, wild := range s.wild {
		if wild {
			out[i] = span.Anything
		}
	}
	return out, nil
}

// spanKernel is a [kernel] for spans.
type spanKernel func(f *Frame, e *Expr, rows []uint32, out []span.Span) error

func (f *Frame) spans(e *Expr, rows []uint32) ([]span.Span, error) {
	s := &f.spanning
	if s.top == len(s.stack) {
		s.stack = append(s.stack, nil)
	}
	s.stack[s.top] = resize(s.stack[s.top], len(rows))
	out := s.stack[s.top]
	s.top++
	top, run := s.top, e.spanKernel()
	if run == nil {
		run = spanUnknown
	}
	err := run(f, e, rows, out)
	s.top = top
	if err != nil {
		return nil, err
	}
	if e.typ.Form() == schema.IntForm {
		fitIntegers(e.typ, out)
	}
	return out, f.worked(len(rows))
}

// spanKernel returns nil for an operation that has none.
func (e *Expr) spanKernel() spanKernel {
	if e.typ.Form() == schema.StringForm {
		return nil
	}
	switch {
	case !e.moves:
		return spanStill
	case e.op == opSignal:
		if len(e.args) > 0 && e.args[0].moves {
			return nil
		}
		return spanSignal
	case e.op == "now":
		return spanNow
	case e.op == "age_hours":
		return spanAge
	}
	for _, arg := range e.args {
		if arg.typ.Form() == schema.StringForm {
			return nil
		}
	}
	return e.spanOperation()
}

// fitIntegers allows for integers that a float rounds, and for results that their type cannot hold.
func fitIntegers(t schema.Type, spans []span.Span) {
	most := float64(1 << 52)
	if t.IsInteger() && !t.Holds(math.MaxInt64) {
		most = math.MaxInt32
		if !t.Holds(math.MaxInt32) {
			most = math.MaxInt16
		}
	}
	for i, s := range spans {
		if !s.Empty() && (s.Low < -most || s.High > most) {
			spans[i] = s.Widened().Or(span.Null)
		}
	}
}

func spanUnknown(f *Frame, e *Expr, _ []uint32, out []span.Span) error {
	unknown := span.Anything
	if e.typ == schema.Bool {
		unknown = truths(true, true, true)
	}
	for i := range out {
		out[i] = unknown
		f.spanning.wild[i] = f.spanning.wild[i] || e.typ.Form() == schema.FloatForm
	}
	return nil
}

// spanStill is for a value that time does not change.
func spanStill(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	f.begin(true)
	v, err := f.eval(e, rows)
	if err != nil {
		return err
	}
	floats := e.typ.Form() == schema.FloatForm
	for i := range out {
		switch j := i & v.mask; {
		case v.IsNull(j):
			out[i] = span.Null
		case floats:
			out[i] = span.Of(v.Floats[j])
			f.spanning.wild[i] = f.spanning.wild[i] || out[i].Null
		case len(v.months) > 0 && v.months[j] != 0:
			const shortest, longest, slack = 28, 31, 4 // days; the slack is for a month's end and for zones
			months, micros, day := float64(v.months[j]), float64(v.Ints[j]), float64(microsPerDay)
			days := span.Between(months*shortest, months*longest)
			out[i] = span.Between(micros+(days.Low-slack)*day, micros+(days.High+slack)*day).Or(span.Null)
		default:
			out[i] = span.Of(float64(v.Ints[j]))
		}
	}
	return nil
}

func spanNow(f *Frame, _ *Expr, _ []uint32, out []span.Span) error {
	for i := range out {
		out[i] = span.Span{Low: float64(f.env.Now), High: float64(f.spanning.until)}
	}
	return nil
}

func spanAge(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	f.begin(true)
	created, err := f.eval(e.args[0], rows)
	if err != nil {
		return err
	}
	for i, at := range created.Ints {
		out[i] = span.Span{Low: ageHours(f.env.Now, at), High: ageHours(f.spanning.until, at)}
		if created.IsNull(i) {
			out[i] = span.Null
		}
	}
	return nil
}

// spanSignal adds its terms up in the order of runSignal, so that rounding cannot take a sum out of its span.
func spanSignal(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	f.begin(true)
	r, err := f.reading(e)
	if err != nil {
		return err
	}
	s := &f.spanning
	s.reads = resize(s.reads, 2*len(rows))
	first, last := s.reads[:len(rows)], s.reads[len(rows):]
	clear(out)
	for _, term := range r.terms {
		f.signals.signal(f.source, term.Read, rows, first)
		if term.Read.Measure == schema.CountAll || term.Read.Measure == schema.Total {
			copy(last, first)
		} else {
			s.later.Signal(term.Read, rows, last)
		}
		for i, most := range first {
			if most == 0 {
				continue
			}
			read := span.Span{Low: last[i], High: most}
			if term.Read.Measure >= schema.Decay1 {
				read = span.Between(last[i], most).Widened()
			}
			if term.Factor < 0 {
				read.Low, read.High = read.High, read.Low
			}
			out[i].Low += float64(term.Factor * read.Low)
			out[i].High += float64(term.Factor * read.High)
		}
	}
	for i := range out {
		out[i].Low, out[i].High = out[i].Low/r.divisor, out[i].High/r.divisor
		s.wild[i] = s.wild[i] || !finite(out[i].Low) || !finite(out[i].High)
	}
	return nil
}

// spanCast is for casts between numbers or between times, all of which keep the order, but where clocks go back.
func spanCast(f *Frame, e *Expr, rows []uint32, out []span.Span) error {
	in, err := f.spans(e.args[0], rows)
	if err != nil {
		return err
	}
	from := e.args[0].typ
	if e.op == opAdapt || widens(from, e.typ) {
		copy(out, in)
		return nil
	}
	for i, s := range in {
		out[i] = s
		if s.Empty() {
			continue
		}
		out[i] = span.Between(f.castEnd(s.Low, from, e.typ), f.castEnd(s.High, from, e.typ))
		if from.IsTime() && !s.Single() && !f.steadyClock(from, s) {
			const twoDays = float64(2 * microsPerDay)
			out[i] = out[i].Or(span.Between(s.Low-twoDays, s.High+twoDays))
		}
		out[i].Null = out[i].Null || s.Null || e.typ == schema.Float4 && !s.Single() // where a tiny number underflows
	}
	return nil
}

// castEnd returns NaN if the cast fails.
func (f *Frame) castEnd(x float64, from, to schema.Type) float64 {
	v := schema.NewFloat(schema.Float8, x)
	if from.Form() == schema.IntForm {
		if math.Abs(x) > 1<<52 {
			return math.NaN()
		}
		v = schema.NewInt(from, int64(x))
	}
	switch v, err := schema.Cast(v, to, f.env.Zone); {
	case err != nil:
		return math.NaN()
	case to.Form() == schema.IntForm:
		return float64(v.Int())
	default:
		return v.Float()
	}
}

// steadyClock reports whether the zone's clocks are sure not to be changed during a span of times.
func (f *Frame) steadyClock(t schema.Type, s span.Span) bool {
	if f.env.Zone == nil || f.env.Zone == time.UTC {
		return true
	}
	_, next := time.UnixMicro(int64(s.Low)).In(f.env.Zone).ZoneBounds()
	return t == schema.Timestamptz && (next.IsZero() || float64(next.UnixMicro()) > s.High)
}
