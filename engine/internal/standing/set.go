package standing

import (
	"context"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// MaxOrders is how many one table keeps.
	MaxOrders = 48
	// Asks is how often a formula that is no profile's must have been costly before it gets an order.
	Asks = 3

	// maxCounted is how many formulas' asks are remembered.
	maxCounted = 4096
)

// Keeper is what the sets of one database share.
type Keeper struct {
	budget *memory.Budget
	ctx    context.Context
	stop   context.CancelFunc
	// building lets one new order be built at a time, so that many new formulas cannot take all the processors.
	building chan struct{}
}

// NewKeeper returns a keeper that must be closed.
func NewKeeper(budget *memory.Budget) *Keeper {
	k := &Keeper{budget: budget, building: make(chan struct{}, 1)}
	k.ctx, k.stop = context.WithCancel(context.Background())
	return k
}

// Close ends the build that is running, and lets no other begin. It must be called once.
func (k *Keeper) Close() {
	k.stop()
	k.building <- struct{}{}
}

// Set holds the orders of one table.
type Set struct {
	keeper *Keeper
	// read lends the table as it is, for a moment or for long.
	read func(long bool, use func(Table) error) error

	// orders is replaced, never changed. It is keyed by identity.
	orders atomic.Pointer[map[string]*Order]

	mu   sync.Mutex
	asks map[uint64]int // by the hash of an identity
}

// life is what its set knows of an order.
type life struct {
	// built is closed when the build that is running ends. It is nil between builds.
	built chan struct{}
	// problem is why the last build failed.
	problem error
	design  design
	took    time.Duration
	// Upkeep notes when it last saw the order used, and keeps a count of its uses that fades.
	lastUsed  time.Time
	seenUses  int64
	recentUse float64
}

// NewSet returns a set with no orders.
func (k *Keeper) NewSet(read func(long bool, use func(Table) error) error) *Set {
	s := &Set{keeper: k, read: read, asks: map[uint64]int{}}
	s.orders.Store(&map[string]*Order{})
	return s
}

// Query names an order.
type Query struct {
	Formula *Formula
	Env     *expr.Env
	// Replay is set if the time is the client's own. Such reads have an order to themselves, so that they cannot take
	// the one that follows the clock to another time.
	Replay bool
}

func (q *Query) appendIdentity(dst []byte, layout uint32) ([]byte, bool) {
	dst = binary.AppendUvarint(dst, uint64(layout))
	for _, flag := range [...]bool{q.replays(), q.Formula.whole, q.Formula.ranged} {
		dst = append(dst, 0)
		if flag {
			dst[len(dst)-1] = 1
		}
	}
	return q.Formula.identity.Append(dst, q.Env)
}

func (q *Query) replays() bool { return q.Replay && q.Formula.moves }

// Find returns the query's order, which may have no list yet, or nil. scratch is the caller's to keep for the next call.
func (l *Link) Find(q Query, scratch *[]byte) *Order {
	if l.Set == nil || q.Formula == nil {
		return nil
	}
	orders := *l.Set.orders.Load()
	if len(orders) == 0 {
		return nil
	}
	identity, ok := q.appendIdentity((*scratch)[:0], l.Layout)
	if *scratch = identity; !ok {
		return nil
	}
	return orders[string(identity)]
}

// Lack says why the query has no list to walk.
func (l *Link) Lack(q Query) string {
	if l.Set == nil {
		return "the table keeps none"
	}
	identity, ok := q.appendIdentity(nil, l.Layout)
	l.Set.mu.Lock()
	defer l.Set.mu.Unlock()
	orders := *l.Set.orders.Load()
	switch o := orders[string(identity)]; {
	case !ok:
		return "its constants or parameters are too long"
	case o != nil && o.built != nil:
		return "it is being built"
	case o != nil && o.problem != nil:
		return "building it failed: " + o.problem.Error()
	case o == nil && len(orders) >= MaxOrders:
		return fmt.Sprintf("the table has %d that are used more", MaxOrders)
	case len(l.Set.keeper.building) > 0:
		return "another is being built, and one is built at a time"
	default:
		return fmt.Sprintf("it is built when a profile is first run, and when another order has been run %d times", Asks)
	}
}

var askSeed = maphash.MakeSeed()

// Ask says that the query has no list to walk, and would gain by one. Once it has been asked often enough, or if it is
// sure to be asked again, a build begins. Ask then returns a channel that is closed when that ends, and otherwise nil.
func (l *Link) Ask(q Query, sure bool) <-chan struct{} {
	s := l.Set
	if s == nil || q.Formula == nil {
		return nil
	}
	identity, ok := q.appendIdentity(nil, l.Layout)
	if !ok {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	o := (*s.orders.Load())[string(identity)]
	if o != nil && (o.built != nil || o.problem != nil) {
		return o.built
	}
	if len(s.asks) >= maxCounted {
		clear(s.asks)
	}
	hash := maphash.Bytes(askSeed, identity)
	s.asks[hash]++
	if s.asks[hash] < Asks && (q.replays() || !sure && o == nil) {
		return nil
	}
	select {
	case s.keeper.building <- struct{}{}:
	default:
		return nil
	}
	if o == nil {
		if o = s.add(string(identity), q, l.Layout, s.asks[hash]); o == nil {
			<-s.keeper.building
			return nil
		}
	}
	delete(s.asks, hash)
	o.design.now, o.built = q.Env.Now, make(chan struct{})
	go s.build(s.keeper.ctx, o, func() { <-s.keeper.building })
	return o.built
}

// add returns nil if the set is full of orders that have been used more than this one has been asked. It needs mu.
func (s *Set) add(identity string, q Query, layout uint32, asks int) *Order {
	if orders := *s.orders.Load(); len(orders) >= MaxOrders {
		var least *Order
		for _, o := range orders {
			if o.built == nil && (least == nil || o.worth() < least.worth()) {
				least = o
			}
		}
		if least == nil || asks < Asks || least.worth() >= float64(asks) {
			return nil
		}
		s.drop(least)
	}
	o := &Order{formula: q.Formula, env: q.Formula.identity.Env(q.Env), layout: layout, replay: q.replays(), turn: make(chan struct{}, 1)}
	o.bounder = bounder{formula: o.formula, env: o.env}
	o.life = life{design: design{horizon: mostHorizon, reach: firstReach}, lastUsed: time.Now(), recentUse: float64(asks)}
	if o.formula.ranged {
		o.design.reach = fullReach
	}
	orders := maps.Clone(*s.orders.Load())
	orders[identity] = o
	s.orders.Store(&orders)
	return o
}

// worth needs mu.
func (o *Order) worth() float64 { return o.recentUse + float64(o.used.Load()-o.seenUses) }

// drop needs mu.
func (s *Set) drop(dropped *Order) {
	orders := maps.Clone(*s.orders.Load())
	maps.DeleteFunc(orders, func(_ string, o *Order) bool { return o == dropped })
	s.orders.Store(&orders)
}

// build makes the list that o.design describes, after the caller has set o.built. It calls done before it wakes anyone.
func (s *Set) build(ctx context.Context, o *Order, done func()) {
	began := time.Now()
	err := s.read(true, func(t Table) (err error) {
		defer func() { // no client waits on this goroutine to catch it
			if cause := recover(); cause != nil {
				err = schema.Errorf(schema.Internal, "internal error: %v", cause)
			}
		}()
		if t.Layout != o.layout {
			return nil
		}
		return o.build(ctx, s.keeper.budget, t, o.design)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	done()
	close(o.built)
	o.built, o.problem, o.took = nil, err, time.Since(began)
}
