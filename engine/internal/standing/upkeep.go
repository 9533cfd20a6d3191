package standing

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// UpkeepInterval is how often [Set.Upkeep] should be called.
	UpkeepInterval = 250 * time.Millisecond
	// keepUnused is how long an order outlives its last reader, and keepFailed how long a build is not tried again.
	keepUnused = 15 * time.Minute
	keepFailed = 10 * time.Second
	// useHalfLife is how soon uses cease to count when a new order wants the room.
	useHalfLife = time.Minute

	// spareRows keeps a small table's orders from being built again and again.
	spareRows = 32 << 10

	// An order's next reader is left at most about this many touched rows, as long as placing them takes no more than
	// catchUpTime of an interval. Under more writes than that, only the orders that are read pay for them.
	leftRows    = 2048
	catchUpTime = UpkeepInterval / 25
)

// Upkeep drops the orders that are not used, renews those that need it, and spares readers some catching up. One
// goroutine at a time may call it.
func (s *Set) Upkeep(ctx context.Context, now schema.Time) {
	orders := slices.Collect(maps.Values(*s.orders.Load()))
	if len(orders) == 0 {
		return
	}
	var due []*Order
	_ = s.read(false, func(t Table) error { // which fails only if the table is gone
		due = s.review(orders, t, now)
		return nil
	})
	deadline := time.Now().Add(catchUpTime)
	for _, o := range orders {
		_ = s.read(false, func(t Table) error { // each on its own, so that the writer gets in between
			o.follow(ctx, s.keeper, t, time.Now().Before(deadline))
			return nil
		})
	}
	for _, o := range due {
		s.build(ctx, o, func() {})
	}
}

// review returns the orders to renew, with their builds begun.
func (s *Set) review(orders []*Order, t Table, now schema.Time) (due []*Order) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, o := range orders {
		used := o.used.Load()
		if used > o.seenUses && o.problem == nil {
			o.lastUsed = time.Now()
		}
		o.recentUse, o.seenUses = o.worth()*math.Exp2(-UpkeepInterval.Seconds()/useHalfLife.Seconds()), used
		switch unused := time.Since(o.lastUsed); {
		case o.built != nil:
		case o.layout != t.Layout || unused > keepUnused || o.problem != nil && unused > keepFailed:
			s.drop(o)
		case o.problem == nil && len(due) == 0 && o.redesign(t, now):
			o.built = make(chan struct{})
			due = append(due, o)
		}
	}
	return due
}

// redesign reports whether the order is worth building again, and if so, changes its design to suit what its readers
// have met. It needs its set's mu.
func (o *Order) redesign(t Table, now schema.Time) bool {
	const (
		// An order may lose to loose bounds what a few builds would cost, before its horizon is cut.
		looseTables = 4
		// It stands for at least this many times as long as it took to build.
		leastRest = 20
	)
	l, d, rows := o.list.Load(), o.design, int64(t.Rows.Len())
	if l == nil {
		return false
	}
	if o.replay {
		now = schema.Time(o.lastTime.Load())
	}
	d.now = max(now, t.Ledger.Newest())
	shortest, listed := max(leastHorizon, leastRest*o.took), o.listed.Load()
	switch {
	case o.shortfalls.Load() >= Asks && l.floor != nil:
		if 2*listed > int64(d.reach)*int64(math.Sqrt(float64(rows))) { // otherwise its rows have sunk or gone
			d.reach = min(d.reach*reachGrowth, fullReach)
		}
	case o.formula.moves && o.loose.Load() > looseTables*rows && d.horizon > shortest:
		d.horizon = max(d.horizon/4, shortest)
	case o.formula.moves && l.covers(d.now) && !l.covers(d.now.Add(d.horizon/4)):
		if o.loose.Load() < rows {
			d.horizon = min(2*d.horizon, max(mostHorizon, shortest))
		}
	case listed > 2*rows+spareRows || int64(len(l.tiers)) > listed/32+spareRows/32: // repeats, or tiers in splinters
	default:
		return false
	}
	o.design = d
	return true
}

// follow collects the touched rows once they are many, since the trail would otherwise grow without end, and places them
// if there is time.
func (o *Order) follow(ctx context.Context, k *Keeper, t Table, hasTime bool) {
	if o.lock(ctx) != nil {
		return
	}
	if o.layout != t.Layout {
		o.forgetList()
	}
	l := o.list.Load()
	if l != nil && o.formula.point(t.Events, t.Writes) > o.reached+leftRows {
		o.collect(t)
	}
	behind := !o.backlog.empty()
	o.unlock()
	if !behind || !hasTime {
		return
	}
	account := k.budget.Account()
	defer account.Reset()
	_, _ = o.update(t, Reader{Ctx: ctx, Account: &account, Now: max(l.from, t.Ledger.Newest()), Patient: true}) // a reader will do the rest
}

// Summary describes an order.
type Summary struct {
	Formula string
	// Rows is how many it lists, and Bytes about what they take.
	Rows, Bytes int64
	Reads       int64
	// Until is when it must have been renewed, if it Moves with time.
	Moves bool
	Until schema.Time
}

// Summaries describes the orders that have a list, by formula.
func (s *Set) Summaries() (all []Summary) {
	for _, o := range *s.orders.Load() {
		if l := o.list.Load(); l != nil {
			rows := o.listed.Load()
			all = append(all, Summary{
				Formula: o.formula.String(), Rows: rows, Bytes: rows * listedBytes, Reads: o.used.Load(),
				Moves: o.formula.moves, Until: l.until,
			})
		}
	}
	slices.SortFunc(all, func(a, b Summary) int {
		return cmp.Or(cmp.Compare(a.Formula, b.Formula), cmp.Compare(b.Reads, a.Reads))
	})
	return all
}
