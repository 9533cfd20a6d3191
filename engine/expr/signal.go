package expr

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	readDecay    = "decay"
	readCount    = "count"
	readVelocity = "velocity"
	readTotal    = "total"
	// readEvents counts like readCount, but each event as one whatever its VALUE, and at every level of load.
	readEvents = "events"
)

var (
	readNames = []string{readDecay, readCount, readVelocity, readTotal, readEvents}
	sumNames  = []string{"engagement", "positive", "negative"}
	// windowNames are in the order of the measures.
	windowNames = []string{"1h", "24h", "7d", "30d", "all"}
)

// signalRead is a call of decay, count, velocity or total. Its window or half-life, if given, is the operand.
type signalRead struct {
	function string
	name     string
	sum      bool // name is one of sumNames
	coarse   bool
	table    *schema.Table
	// signals are those read and their factors, without a measure.
	signals []Term
	// fixed is the reading, unless it depends on the execution.
	fixed *reading
}

// reading is a sum of terms over a divisor. Dividing last makes items with equal counts tie exactly.
type reading struct {
	terms   []Term
	divisor float64
}

func (b *binder) signal(n *Node) (*Expr, error) {
	if !b.Signals || b.Table == nil {
		return nil, notAvailable(n.name + "()").WithHint("Signals can be read in RETRIEVE and SEARCH.")
	}
	if !isSignalCall(n) {
		usage := map[string]string{readDecay: " [, half_life]", readCount: " [, window]", readEvents: " [, window]", readVelocity: ", window"}
		return nil, schema.Errorf(schema.UndefinedFunction, "function %s does not take these arguments", n.name).
			WithHint("Write %s(signal%s).", n.name, usage[n.name])
	}
	r := &signalRead{function: n.name, name: n.args[0].name + n.args[0].value.Str(), table: b.Table}
	if err := r.expand(); err != nil {
		return nil, schema.At(err, n.args[0].Position)
	}
	e := &Expr{op: opSignal, typ: schema.Float8, run: runSignal, read: r, perRow: true, signals: true}
	if r.function == readCount && !r.sum || r.function == readEvents {
		e.typ = schema.Int8
	}
	last := n.args[len(n.args)-1]
	if len(n.args) > 1 {
		period, err := b.period(r.function, last)
		if err != nil {
			return nil, schema.At(err, last.Position)
		}
		e.args = []*Expr{period}
	}
	if err := r.fix(e.args); err != nil {
		return nil, schema.At(err, last.Position)
	}
	e.moves = r.moves()
	return derive(e), nil
}

func isSignalCall(n *Node) bool {
	count := len(n.args)
	if count < 1 || count > 2 || n.name == readVelocity && count == 1 || n.name == readTotal && count == 2 {
		return false
	}
	first := n.args[0]
	if first.kind == columnNode {
		return first.qualifier == ""
	}
	t := first.value.Type()
	return first.kind == constNode && !first.value.IsNull() && (t == schema.Unknown || t.IsText())
}

// period binds a window or a half-life, as text or an interval.
func (b *binder) period(function string, n *Node) (*Expr, error) {
	e, err := b.bind(n)
	switch {
	case err != nil:
		return nil, err
	case e.perRow:
		return nil, schema.Errorf(schema.InvalidArgument, "the second argument of %s cannot depend on the row", function)
	case e.typ.IsText():
		return e, nil
	case e.untyped() && function != readDecay:
		return b.convert(e, schema.Text)
	}
	return b.assign(e, schema.Interval)
}

// expand finds the signals that the read's name stands for.
func (r *signalRead) expand() error {
	r.sum = slices.Contains(sumNames, r.name)
	if !r.sum {
		i, err := r.table.Signal(r.name)
		r.signals = []Term{{Read: schema.Read{Signal: i}, Factor: 1}}
		if err == nil {
			return nil
		}
		known := slices.Clone(sumNames)
		for _, s := range r.table.Signals {
			known = append(known, s.Name)
		}
		return schema.Errorf(schema.UndefinedObject, "%s", err).
			WithHint("Declare it first with CREATE SIGNAL.").Suggest(r.name, known)
	}
	for i, s := range r.table.Signals {
		factor := s.Value
		switch r.name {
		case "positive":
			factor = math.Max(factor, 0)
		case "negative":
			factor = math.Max(-factor, 0)
		}
		if r.function == readEvents && (factor != 0 || r.name == "engagement") {
			factor = 1
		}
		if factor != 0 {
			r.signals = append(r.signals, Term{Read: schema.Read{Signal: i}, Factor: factor})
		}
	}
	return nil
}

// fix works out the reading now, if the operands allow.
func (r *signalRead) fix(args []*Expr) error {
	r.fixed = nil
	var period *schema.Value
	if len(args) > 0 {
		if args[0].op != opConst {
			return nil
		}
		period = &args[0].value
	}
	fixed, err := r.resolve(period, nil)
	r.fixed = &fixed
	return err
}

// moves reports whether it may read a decay or a window.
func (r *signalRead) moves() bool {
	return r.fixed == nil || slices.ContainsFunc(r.fixed.terms, func(t Term) bool {
		return t.Read.Measure != schema.CountAll && t.Read.Measure != schema.Total
	})
}

// resolve returns the reading for a window or half-life, which is nil if none is given, with its terms in room.
func (r *signalRead) resolve(period *schema.Value, room []Term) (reading, error) {
	result := reading{terms: append(room[:0], r.signals...), divisor: 1}
	if r.function == readDecay {
		return result, r.chooseDecays(period, result.terms)
	}
	read, err := r.measure(period)
	for i := range result.terms {
		read.Signal = result.terms[i].Read.Signal
		result.terms[i].Read = read
	}
	if r.function == readVelocity && read.Measure == schema.CountAll {
		result.terms = result.terms[:0]
	} else if r.function == readVelocity {
		result.divisor = read.WindowSeconds()
	}
	return result, err
}

// measure returns the read but for its signal.
func (r *signalRead) measure(period *schema.Value) (schema.Read, error) {
	switch {
	case r.function == readTotal:
		return schema.Read{Measure: schema.Total}, nil
	case period == nil:
		return schema.Read{Measure: schema.CountAll}, nil
	}
	window, err := windowOf(*period)
	switch {
	case !r.coarse || window.Measure == schema.CountAll || r.function == readEvents:
		return window, err
	case r.function == readCount:
		return schema.Read{Measure: schema.CountAll}, err
	default:
		return schema.Read{Measure: schema.Count24h}, err
	}
}

// windowOf returns a read of the shortest of the ledger's windows that covers the one asked for.
func windowOf(v schema.Value) (schema.Read, error) {
	for i, name := range windowNames {
		if strings.EqualFold(v.Str(), name) {
			return schema.Read{Measure: schema.Measure(i)}, nil
		}
	}
	length, err := durationOf(v)
	for window := schema.Count1h; err == nil && length > 0 && window < schema.CountAll; window++ {
		buckets := length.Seconds() / schema.Read{Measure: window, Buckets: 1}.WindowSeconds()
		switch whole := window.WindowSeconds(); {
		case length.Seconds() == whole:
			return schema.Read{Measure: window}, nil
		case length.Seconds() < whole && buckets == math.Floor(buckets):
			return schema.Read{Measure: window, Buckets: uint8(buckets)}, nil
		}
	}
	return schema.Read{Measure: schema.CountAll}, schema.Errorf(schema.InvalidArgument, `there is no window "%.100s"`, v).
		WithHint("A window is whole minutes up to '60m', whole hours up to '168h', whole days up to '30d', or 'all'.")
}

func durationOf(v schema.Value) (time.Duration, error) {
	if v.IsNull() {
		return 0, schema.Errorf(schema.InvalidArgument, "a half-life cannot be NULL")
	}
	interval, err := schema.Cast(v, schema.Interval, nil)
	if err != nil {
		return 0, err
	}
	return interval.Duration()
}

func (r *signalRead) chooseDecays(period *schema.Value, terms []Term) error {
	var halfLife time.Duration
	if period != nil {
		var err error
		if halfLife, err = durationOf(*period); err != nil {
			return err
		}
	}
	for i := range terms {
		read := &terms[i].Read
		s := &r.table.Signals[read.Signal]
		read.Measure = s.Decay()
		if period == nil || read.Measure == schema.Total {
			continue
		}
		place := slices.Index(s.HalfLives, halfLife)
		if place < 0 {
			return undeclaredHalfLife(s, halfLife)
		}
		read.Measure += schema.Measure(place)
	}
	return nil
}

func undeclaredHalfLife(s *schema.Signal, halfLife time.Duration) error {
	declared := make([]string, len(s.HalfLives))
	for i, d := range s.HalfLives {
		declared[i] = "'" + schema.FormatDuration(d) + "'"
	}
	return schema.Errorf(schema.InvalidArgument, `signal "%s" has no half-life of %s`, s.Name, schema.FormatDuration(halfLife)).
		WithHint("It declares %s.", strings.Join(declared, ", "))
}

// reading returns what the signal read e stands for in this execution. It is valid until the next call.
func (f *Frame) reading(e *Expr) (reading, error) {
	if e.read.fixed != nil {
		return *e.read.fixed, nil
	}
	period, err := f.scalar(e.args[0])
	if err != nil {
		return reading{}, err
	}
	r, err := e.read.resolve(&period, f.terms)
	f.terms = r.terms
	return r, err
}

func runSignal(f *Frame, e *Expr, rows []uint32, out *vector) error {
	r, err := f.reading(e)
	if err != nil {
		return err
	}
	out.Reset(e.typ, len(rows))
	out.Floats = resize(out.Floats, len(rows))
	sums := out.Floats
	f.sumTerms(r.terms, rows, sums)
	if e.typ == schema.Int8 {
		for i, count := range sums {
			out.Ints[i] = int64(count)
		}
	} else if r.divisor != 1 {
		for i := range sums {
			sums[i] /= r.divisor
		}
	}
	return nil
}

func (f *Frame) sumTerms(terms []Term, rows []uint32, sums []float64) {
	if len(terms) > 0 && terms[0].Factor == 1 {
		f.signals.signal(f.source, terms[0].Read, rows, sums)
		terms = terms[1:]
	} else {
		clear(sums)
	}
	room := f.push()
	room.Floats = resize(room.Floats, len(sums))
	values := room.Floats[:len(sums)]
	for _, term := range terms {
		f.signals.signal(f.source, term.Read, rows, values)
		for i, x := range values {
			// The conversion forbids a fused multiply-add, so that every processor gives the same score.
			sums[i] += float64(term.Factor * x)
		}
	}
}

// Coarse returns the expression with every count reading 'all', and every velocity but that of 'all' reading '24h'.
// It returns e itself if that changes nothing.
func (e *Expr) Coarse() *Expr { return e.coarseOnce(map[*Expr]*Expr{}) }

// coarseOnce keeps a shared operand shared, where copying each mention could take exponentially more.
func (e *Expr) coarseOnce(done map[*Expr]*Expr) *Expr {
	if !e.signals {
		return e
	}
	if done[e] == nil {
		done[e] = e.coarsen(done)
	}
	return done[e]
}

func (e *Expr) coarsen(done map[*Expr]*Expr) *Expr {
	coarse := *e
	if e.op == opSignal {
		r := *e.read
		r.coarse = true
		coarse.read = &r
		if r.function == readDecay || len(e.args) == 0 || e.read.coarse || r.fix(e.args) != nil ||
			r.fixed != nil && slices.Equal(r.fixed.terms, e.read.fixed.terms) {
			return e
		}
		coarse.moves = r.moves()
		return &coarse
	}
	coarse.args = make([]*Expr, len(e.args))
	for i, arg := range e.args {
		coarse.args[i] = arg.coarseOnce(done)
	}
	if slices.Equal(coarse.args, e.args) {
		return e
	}
	return &coarse
}
