package standing

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Retry is the error of a read that had better start again on the table's latest version: because an order has moved
// on to that, because one is being built, or to let the writer in while one catches up.
type Retry struct {
	// After is closed when the build has ended. It is nil if there is nothing to wait for.
	After <-chan struct{}
}

func (*Retry) Error() string { return "the read should start again" }

// catchUpSlice is how long an order catches up before it lets the writer in.
const catchUpSlice = 2 * time.Millisecond

// Order is the standing order of one formula, with the values of its parameters.
type Order struct {
	formula *Formula
	env     expr.Env
	layout  uint32
	// replay is set if its readers name their own time.
	replay bool

	list atomic.Pointer[List] // nil while it has none
	// used counts its readers, of whom the last had the time lastTime.
	used     atomic.Int64
	lastTime atomic.Int64
	// What its readers have lost: by steps through rows that no longer belong where they are, by scoring rows whose
	// bounds were loose, and by running out of rows.
	stale, loose, shortfalls atomic.Int64
	// patience multiplies how many stale steps it takes to have the top placed again.
	patience atomic.Int64
	listed   atomic.Int64
	// deepest is the most rows that any walk has needed, from the top of the list.
	deepest atomic.Int64

	// turn is held by whoever changes the list, and guards the rest.
	turn chan struct{}
	// The list has the rows of the trails up to these points, but for the backlog. reached is the version at those points.
	events, writes Trail
	backlog        backlog
	reached        uint64
	depth          int
	placed         int // rows, since the backlog was last empty
	bounder        bounder
	touched        []uint32
	entries        []entry
	tags           []uint64

	life // guarded by its set's mu
}

// Reader is what a read lends to an order that needs bringing up to date.
type Reader struct {
	Ctx     context.Context
	Account *memory.Account
	Now     schema.Time
	// Patient is set if it can start again.
	Patient bool
}

func (o *Order) lock(ctx context.Context) error {
	select {
	case o.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (o *Order) unlock() { <-o.turn }

// Ready reports whether the order has a list for a time.
func (o *Order) Ready(now schema.Time) bool {
	l := o.list.Load()
	return l != nil && l.covers(now)
}

// Open returns the list for a version and a time, or nil if the order has none. It may fail with [Retry].
func (o *Order) Open(t Table, r Reader) (*List, error) {
	o.used.Add(1)
	o.lastTime.Store(int64(r.Now))
	return o.update(t, r)
}

func (o *Order) update(t Table, r Reader) (*List, error) {
	point := o.formula.point(t.Events, t.Writes)
	if l := o.list.Load(); l != nil && l.point.Load() == point && l.covers(r.Now) {
		return l, nil
	}
	if err := o.lock(r.Ctx); err != nil {
		return nil, err
	}
	defer o.unlock()
	switch l := o.list.Load(); {
	case l == nil:
		return nil, nil
	case point < o.reached:
		return nil, &Retry{}
	case !l.covers(r.Now):
		return nil, nil
	}
	if err := o.catchUp(t, r); err != nil {
		return nil, o.failed(r.Ctx, err)
	}
	l := o.list.Load()
	l.point.Store(point)
	return l, nil
}

// failed gives up the list if a row cannot be placed, as when a cast fails on it. Whether that fails the reader is for
// its scan to find out.
func (o *Order) failed(ctx context.Context, err error) error {
	if _, again := errors.AsType[*Retry](err); again || ctx.Err() != nil || schema.IsKind(err, schema.OutOfMemory) {
		return err
	}
	o.forgetList()
	return nil
}

// forgetList needs the turn.
func (o *Order) forgetList() {
	o.list.Store(nil)
	o.listed.Store(0)
	o.events, o.writes, o.backlog = Trail{}, Trail{}, backlog{}
}

// collect moves the rows that were touched up to a version, which is no earlier than the one reached, into the backlog.
func (o *Order) collect(t Table) {
	o.writes.follow(t.Writes, anySignal, &o.backlog)
	if o.formula.signals != 0 {
		o.events.follow(t.Events, o.formula.signals, &o.backlog)
	}
	o.reached = o.formula.point(t.Events, t.Writes)
}

// catchUp places again the rows that were touched since the list was made. It keeps what it has done if it is
// interrupted.
//
// A patient reader does a slice of the work and starts again. Were it to stay, the writer would first wait for it and
// then fork, and under a flood of events copy most of the ledger.
func (o *Order) catchUp(t Table, r Reader) error {
	l := o.list.Load()
	o.bounder.begin(r.Ctx, r.Account, t, l.from, l.until)
	defer o.endWork()
	began := time.Now()
	for o.collect(t); !o.backlog.empty(); o.backlog.dropNext() {
		if r.Patient && time.Since(began) > catchUpSlice {
			return &Retry{}
		}
		o.touched = o.backlog.appendNext(o.touched[:0])
		if err := o.bound(l); err != nil {
			return err
		}
		o.placed += len(o.entries)
		if crowded := o.place(l, t); o.shorten() || len(crowded) > 0 {
			l = l.revised()
			for _, index := range slices.Backward(crowded) {
				if _, err := o.recut(l, t, index, index+1); err != nil {
					return err
				}
			}
			o.publish(l)
		}
	}
	o.placed = 0
	return nil
}

// shorten reports whether it has lessened the depth, because a flood of events keeps stirring rows that no reader has
// come near. A row below the floor costs only its bound. The next build has the full depth again.
func (o *Order) shorten() bool {
	const stirredShare, margin, leastDepth = 4, 8, 512
	needed := max(margin*int(o.deepest.Load()), leastDepth)
	if o.formula.ranged || o.placed < max(o.depth/stirredShare, leftRows) || needed > o.depth/2 {
		return false
	}
	o.depth = needed
	return true
}

func (o *Order) endWork() {
	const keptRows = 2048
	o.bounder.end()
	if cap(o.touched) > keptRows {
		o.touched, o.entries, o.tags = nil, nil, nil
	}
}

// bound fills o.entries for o.touched, each row once.
func (o *Order) bound(l *List) (err error) {
	if !slices.IsSorted(o.touched) {
		slices.Sort(o.touched)
	}
	o.touched = slices.Compact(o.touched)
	o.entries, err = o.bounder.appendBounds(o.entries[:0], o.touched, l.floor)
	return err
}

// place lists o.entries, and returns in order the tiers that have grown too long.
func (o *Order) place(l *List, t Table) (crowded []int) {
	o.touched = o.touched[:0]
	for i := range o.entries {
		o.touched = append(o.touched, o.entries[i].row)
	}
	o.tags = t.Rows.AppendTags(o.tags[:0], o.touched) // in a pass of their own, so that their cache misses overlap
	for i := range o.entries {
		e := &o.entries[i]
		index := l.tierOf(&e.place)
		length := l.add(index, e.row, o.tags[i])
		if length > 0 {
			o.listed.Add(1)
		}
		if length > 2*tierRows(index) {
			crowded = append(crowded, index)
		}
	}
	slices.Sort(crowded)
	return slices.Compact(crowded)
}

// recut places the rows of some tiers again, in a list that no one else has yet, and cuts those that stay into new
// tiers. It returns how many stayed.
func (o *Order) recut(l *List, t Table, first, end int) (stayed int, err error) {
	o.touched = o.touched[:0]
	for _, old := range l.tiers[first:end] {
		o.touched = append(o.touched, old.listing.Load().rows...)
	}
	before := len(o.touched)
	if err := o.bound(l); err != nil {
		return 0, err
	}
	sortEntries(o.entries)
	ceiling := l.tiers[first].ceiling
	var staying, leaving []entry
	for _, e := range o.entries {
		if e.place.Above(&ceiling) || end < len(l.tiers) && l.tiers[end].ceiling.Above(&e.place) {
			leaving = append(leaving, e)
		} else {
			staying = append(staying, e)
		}
	}
	l.tiers = slices.Replace(l.tiers, first, end, cut(staying, t.Rows, first, ceiling)...)
	o.listed.Add(int64(len(staying) - before))
	o.entries = leaving
	o.place(l, t)
	return len(staying), nil
}

// publish first raises the floor of a list that has grown well past its depth.
func (o *Order) publish(l *List) {
	if !o.formula.ranged && o.listed.Load()/2 > int64(o.depth) {
		kept, listed := 0, 0
		for ; kept < len(l.tiers) && listed < o.depth+o.depth/2; kept++ {
			listed += l.length(kept, kept+1)
		}
		if kept < len(l.tiers) {
			l.floor, l.tiers = new(l.tiers[kept].ceiling), slices.Clone(l.tiers[:kept])
		}
		o.listed.Store(int64(listed))
	}
	o.list.Store(l)
}

// Walk is what a reader tells an order of its walk.
type Walk struct {
	// First and End are the tiers that it took, which held so many Rows.
	First, End, Rows int
	// Spare is how many rows it scored in vain, beyond what any walk must expect.
	Spare int
	// Short is set if the list ended too soon.
	Short bool
}

// Walked takes note of a walk. Once walks have lost as much as it costs, it places their tiers again: rows sink with
// time and with some events, and nothing else takes them out of a tier.
func (o *Order) Walked(l *List, t Table, r Reader, w Walk) {
	const stepsPerScore, mostPatience, mostRows = 64, 1 << 10, 16 << 10
	if w.Short {
		o.shortfalls.Add(1)
	}
	rows := int64(w.Rows + w.First*tierRows(w.First))
	if rows > o.deepest.Load() { // of two at once either may win, which is near enough
		o.deepest.Store(rows)
	}
	if w.Spare > 0 {
		o.loose.Add(int64(w.Spare))
	}
	lost := int64(w.Spare + w.Rows/stepsPerScore)
	if lost == 0 || w.Rows > mostRows || o.stale.Add(lost) < 2*int64(w.Rows)*o.patience.Load() {
		return
	}
	select {
	case o.turn <- struct{}{}:
		defer o.unlock()
	default:
		return
	}
	point := o.formula.point(t.Events, t.Writes)
	if o.list.Load() != l || o.reached != point {
		return
	}
	o.stale.Store(0)
	l = l.revised()
	if o.formula.moves {
		l.from = max(l.from, r.Now.Add(-clockSlack))
	}
	o.bounder.begin(r.Ctx, r.Account, t, l.from, l.until)
	defer o.endWork()
	stayed, err := o.recut(l, t, w.First, w.End)
	if err != nil {
		return // the old list is still good
	}
	if stayed > w.Rows-w.Rows/8 {
		o.patience.Store(min(2*o.patience.Load(), mostPatience))
	} else {
		o.patience.Store(1)
	}
	l.point.Store(point)
	o.publish(l)
}
