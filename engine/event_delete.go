package engine

import (
	"cmp"
	"context"
	"slices"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// deletion is the events that one call takes back.
type deletion struct {
	*eventFinder
	tx     *Tx
	events []foundEvent
	// names has the committed ones, and cancelled where the staged ones start.
	names     map[eventName]bool
	cancelled map[int]bool
	rests     map[bond]*record.Rest
	// spared has the events that were found and not matched, as long as whole is set: that they are all which bear on the rests.
	spared []foundEvent
	whole  bool
}

// bond is a user and an item.
type bond struct {
	user string
	item record.Item
}

// DeleteEvents stages taking back the events that pass a filter and that match accepts. Once that is committed, they
// are as if never sent. match must not keep the pointer.
func (tx *Tx) DeleteEvents(ctx context.Context, t *schema.Table, f EventFilter, match func(*Event) (bool, error)) error {
	loan, err := tx.db.state.BorrowBriefly(ctx, t)
	if err != nil {
		return err
	}
	defer loan.GiveBack()
	d := &deletion{
		eventFinder: tx.db.eventFinder(loan.Version(), tx.db.Now()), tx: tx,
		names: map[eventName]bool{}, cancelled: map[int]bool{}, rests: map[bond]*record.Rest{},
	}
	d.own = func() (*eventDrafts, error) { return tx.eventDrafts(t) }
	if err := d.collect(ctx, f.query(t), match); err != nil {
		return err
	}
	if err := d.weighRests(ctx); err != nil {
		return err
	}
	mark := tx.Mark()
	if err := d.stage(ctx); err != nil {
		tx.RollbackTo(mark)
		return err
	}
	return tx.checkSize(mark)
}

func (d *deletion) collect(ctx context.Context, q *journal.Query, match func(*Event) (bool, error)) error {
	if err := d.history.Prepare(ctx, true); err != nil {
		return err
	}
	scan, err := d.find(ctx, q)
	if err != nil {
		return err
	}
	const mostSpared = 64
	all := journal.Everything()
	d.whole = q.From == all.From && q.To == all.To && q.Values[journal.OfID] == nil && (q.Values[journal.OfItem] == nil || !d.version.History.Rekeyed())
	var matched bool
	try := scan.showing(func(e *Event) (err error) {
		matched, err = match(e)
		return err
	})
	return scan.each(ctx, func(e *foundEvent) error {
		if err := try(e); err != nil {
			return err
		}
		if !matched {
			d.whole = d.whole && len(d.spared) < mostSpared
			if !d.whole {
				return nil
			}
			err := d.locate(ctx, e)
			d.spared = append(d.spared, *e)
			return err
		}
		for _, start := range e.starts {
			d.cancelled[start] = true
		}
		if e.starts != nil {
			return nil
		}
		if err := cmp.Or(d.tx.account.Take(4*int(unsafe.Sizeof(*e))), d.locate(ctx, e)); err != nil {
			return err
		}
		d.events, d.names[nameOf(&e.Retracted)] = append(d.events, *e), true
		if between := (bond{user: e.Event.User, item: e.Item}); between.user != "" && e.Item.Born != 0 {
			rest := cmp.Or(d.rests[between], &record.Rest{Item: e.Item, Disliked: true})
			rest.Unseen = rest.Unseen || !e.Standing // a standing event takes its own sighting along
			d.rests[between] = rest
		}
		return nil
	})
}

// locate finds the item that has counted an event, or will.
func (d *deletion) locate(ctx context.Context, e *foundEvent) error {
	if e.Standing {
		return nil
	}
	fate := journal.Fate{Key: e.Event.Item}
	if e.entry != nil {
		var err error
		if fate, err = d.history.Fate(ctx, e.entry); err != nil {
			return err
		}
	}
	e.Item, e.Waiting = record.Item{}, fate.Waiting
	if fate.Key.IsNull() {
		return nil
	}
	if row, found := d.version.Rows.Find(fate.Key); found {
		e.Item = d.version.ItemAt(row)
	}
	return nil
}

// weighRests works out what the users' other events still say of the items.
func (d *deletion) weighRests(ctx context.Context) error {
	if len(d.rests) == 0 || d.whole {
		for i := range d.spared {
			d.weigh(&d.spared[i])
		}
		return nil
	}
	var f EventFilter
	for between := range d.rests {
		f.Users, f.Items = append(f.Users, schema.NewText(between.user)), append(f.Items, d.version.Rows.Key(between.item.Row))
	}
	if d.version.History.Rekeyed() {
		f.Items = nil // some of their events may be under an earlier key
	}
	scan, err := d.find(ctx, f.query(d.version.Def))
	if err != nil {
		return err
	}
	return scan.each(ctx, func(e *foundEvent) error {
		if e.starts == nil && d.names[nameOf(&e.Retracted)] || e.starts != nil && d.cancelled[e.starts[0]] {
			return nil
		}
		err := d.locate(ctx, e)
		d.weigh(e)
		return err
	})
}

// weigh notes an event that stays.
func (d *deletion) weigh(e *foundEvent) {
	rest, signal := d.rests[bond{user: e.Event.User, item: e.Item}], &d.version.Def.Signals[e.signal]
	if rest == nil {
		return
	}
	rest.Disliked = rest.Disliked && signal.Value*e.Event.Weight <= 0
	switch {
	case signal.SeenFor == nil:
		rest.Unseen = rest.Unseen && e.Standing
	case *signal.SeenFor > 0:
		rest.SeenUntil = max(rest.SeenUntil, e.Event.EffectiveTime(e.Arrival).Add(*signal.SeenFor))
	}
}

// stage writes one operation for each user.
func (d *deletion) stage(ctx context.Context) error {
	tx := d.tx
	add := func(op []byte) error {
		staged, err := tx.stage(d.version.Def, len(op), 0)
		if err == nil {
			tx.record, tx.removes = append(tx.record, op...), true
			staged.retractions++
		}
		return cmp.Or(err, ctx.Err())
	}
	for start := range d.cancelled {
		if err := add(record.AppendCancel(nil, start-record.HeaderBytes)); err != nil {
			return err
		}
	}
	var users []string
	byUser := map[string][]*foundEvent{}
	for i := range d.events {
		user := d.events[i].Event.User
		if byUser[user] == nil {
			users = append(users, user)
		}
		byUser[user] = append(byUser[user], &d.events[i])
	}
	for _, user := range users {
		tx.scratch = record.AppendRetract(tx.scratch[:0], d.retraction(user, byUser[user]))
		if err := add(tx.scratch); err != nil {
			return err
		}
	}
	return nil
}

func (d *deletion) retraction(user string, events []*foundEvent) *record.Retraction {
	learned := func(e *foundEvent) schema.Time {
		if e.Waiting {
			return d.now
		}
		return e.Event.EffectiveTime(e.Arrival)
	}
	slices.SortStableFunc(events, func(a, b *foundEvent) int {
		return cmp.Or(cmp.Compare(learned(a), learned(b)), cmp.Compare(a.order, b.order))
	})
	r := &record.Retraction{User: user}
	for _, e := range events {
		r.Events = append(r.Events, e.Retracted)
		if between := (bond{user: user, item: e.Item}); d.rests[between] != nil {
			r.Rests = append(r.Rests, *d.rests[between])
			delete(d.rests, between)
		}
	}
	return r
}
