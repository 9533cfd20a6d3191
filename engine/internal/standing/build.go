package standing

import (
	"context"
	"math"
	"time"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// An order lists its reach times the square root of the table's size. A filter narrow enough to take a page further
	// down has so few rows that they are scored directly. The reach grows when readers keep running out all the same.
	firstReach  = 32
	reachGrowth = 32
	fullReach   = 1 << 16

	// An order that moves with time is built to hold for its horizon. A longer one is renewed less often, and has looser
	// bounds.
	leastHorizon = 4 * time.Second
	mostHorizon  = 10 * time.Minute
	// clockSlack is how much earlier than one reader's time another's may be.
	clockSlack = time.Second
)

// design is what a list is built to.
type design struct {
	now     schema.Time
	horizon time.Duration
	reach   int
}

// build gives the order a new list of the table as it is. Its readers go on in the old one meanwhile.
func (o *Order) build(ctx context.Context, budget *memory.Budget, t Table, d design) error {
	account := budget.Account()
	defer account.Reset()
	depth := d.reach * (1 + int(math.Sqrt(float64(t.Rows.Len()))))
	room := min(t.Rows.Len(), 2*depth+batchRows)
	size := int64(min(t.Rows.Len(), depth)) * listedBytes
	if err := budget.Grow(size, 0); err != nil {
		return err
	}
	defer budget.Grown(size)
	if err := account.Take(room * int(unsafe.Sizeof(entry{}))); err != nil {
		return err
	}
	l := &List{from: math.MinInt64, until: math.MaxInt64}
	b := bounder{formula: o.formula, env: o.env}
	if o.formula.moves {
		l.from, l.until = d.now.Add(-clockSlack), max(d.now, t.Ledger.Newest()).Add(d.horizon)
	}
	b.begin(ctx, &account, t, l.from, l.until)
	entries, err := b.appendBest(make([]entry, 0, room), depth, &l.floor)
	if err != nil {
		return err
	}
	l.tiers = cut(entries, t.Rows, 0, topPlace)
	point := o.formula.point(t.Events, t.Writes)
	l.point.Store(point)

	if err := o.lock(ctx); err != nil {
		return err
	}
	defer o.unlock()
	o.events, o.writes, o.backlog, o.reached, o.depth = t.Events, t.Writes, backlog{}, point, depth
	if o.formula.signals == 0 {
		o.events = Trail{}
	}
	o.listed.Store(int64(len(entries)))
	o.patience.Store(1)
	o.loose.Store(0)
	o.shortfalls.Store(0)
	o.list.Store(l)
	return nil
}

// appendBest appends the best rows of the table, in order. If there are more than depth, it sets the floor.
func (b *bounder) appendBest(entries []entry, depth int, floor **Place) (_ []entry, err error) {
	shorten := func() {
		sortEntries(entries)
		if len(entries) > depth {
			*floor, entries = new(entries[depth].place.kept()), entries[:depth]
		}
	}
	live := b.first.table.Rows.Live()
	for rows := live.Fill(make([]uint32, 0, batchRows), 0); len(rows) > 0; rows = live.Fill(rows[:0], rows[len(rows)-1]+1) {
		if entries, err = b.appendBounds(entries, rows, *floor); err != nil {
			return nil, err
		}
		if len(entries) >= 2*depth {
			shorten()
		}
	}
	shorten()
	return entries, nil
}
