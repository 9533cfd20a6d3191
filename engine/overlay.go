package engine

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// firstDraftRow, added to where a draft starts in the record, gives its row number. No table has that many rows.
const firstDraftRow = 1 << 31

// overlay lays what a transaction has staged for a table over a version of it. It copies nothing until the table is
// scanned, so a transaction that reads back each row it writes takes linear time.
type overlay struct {
	stagedTable
	record    []byte
	forgotten map[string]int
	version   *table.Version
	now       schema.Time

	// rows returns the committed rows that drafts replace, and the rows of the drafts, both in order.
	rows func() (replaced, drafted []uint32)
}

// Snapshot is [DB.Snapshot] as the transaction's own writes leave the table, except that its stats do not count the
// transaction's events. It is good until the transaction next changes.
func (tx *Tx) Snapshot(t *schema.Table) (*Snapshot, error) {
	if _, err := tx.drafts(t); err != nil {
		return nil, err
	}
	s, err := tx.db.Snapshot(t)
	if err == nil {
		s.own = tx.overlay(s.version)
		s.finder.own = sync.OnceValues(func() (*eventDrafts, error) { return tx.eventDrafts(t) })
	}
	return s, err
}

// overlay returns nil if the transaction has changed nothing of the table. Its drafts must be indexed.
func (tx *Tx) overlay(version *table.Version) *overlay {
	t := version.Def
	if signals, rows := tx.Pending(t); !signals && !rows {
		return nil
	}
	o := &overlay{record: tx.record, forgotten: tx.forgotten, version: version, now: tx.db.Now()}
	if staged := tx.staged(t); staged != nil {
		o.stagedTable = *staged
	}
	o.rows = sync.OnceValues(o.listRows)
	return o
}

func (o *overlay) listRows() (replaced, drafted []uint32) {
	for key, d := range o.drafts {
		if row, found := o.version.Rows.Find(key); found {
			replaced = append(replaced, row)
		}
		if !d.deleted() {
			drafted = append(drafted, firstDraftRow+d.start)
		}
	}
	slices.Sort(replaced)
	slices.Sort(drafted)
	return replaced, drafted
}

func (o *overlay) len() int {
	replaced, drafted := o.rows()
	return o.version.Rows.Len() - len(replaced) + len(drafted)
}

func (o *overlay) find(key schema.Value) (row uint32, found bool) {
	if d, drafted := o.drafts[asKey(key, o.version.Def)]; drafted {
		return firstDraftRow + d.start, !d.deleted()
	}
	return o.version.Rows.Find(key)
}

// asKey gives the type of a table's key to a value of a narrower or wider one.
func asKey(v schema.Value, t *schema.Table) schema.Value {
	if v.Type().Form() == schema.IntForm {
		return schema.NewInt(t.KeyType(), v.Int())
	}
	return schema.NewString(t.KeyType(), v.Str())
}

func (o *overlay) fill(dst []uint32, from uint32) []uint32 {
	replaced, drafted := o.rows()
	isReplaced := func(row uint32) bool {
		_, found := slices.BinarySearch(replaced, row)
		return found
	}
	for from < firstDraftRow && len(dst) < cap(dst) {
		run := o.version.Rows.Live().Fill(dst[len(dst):], from)
		if len(run) == 0 {
			break
		}
		from = run[len(run)-1] + 1
		dst = dst[:len(dst)+len(slices.DeleteFunc(run, isReplaced))]
	}
	first, _ := slices.BinarySearch(drafted, from)
	drafted = drafted[first:]
	return append(dst, drafted[:min(len(drafted), cap(dst)-len(dst))]...)
}

// appendValues appends a row's values. Those of a draft point into the record.
func (o *overlay) appendValues(dst []schema.Value, row uint32) []schema.Value {
	if row < firstDraftRow {
		return o.version.Rows.AppendValues(dst, row)
	}
	dst, _ = record.DecodeRow(dst, o.record[row-firstDraftRow:], o.version.Def) // the transaction encoded it
	return record.WithDefaults(dst, o.version.Def, o.now)
}

func (o *overlay) columns(columns []int, rows []uint32, out []schema.Batch) {
	for c, column := range columns {
		out[c].Reset(o.version.Def.Columns[column].Type, len(rows))
	}
	var values []schema.Value
	for i, row := range rows {
		values = o.appendValues(values[:0], row)
		for c, column := range columns {
			out[c].Set(i, values[column])
		}
	}
}

// origin returns the key of a drafted row, and the committed row whose stats it takes over, if there is one.
func (o *overlay) origin(row uint32) (key schema.Value, committed uint32, found bool) {
	key = o.appendValues(nil, row)[o.version.Def.Key()]
	if origin := o.drafts[key].origin; origin != nil {
		committed, found = o.version.Rows.Find(*origin)
	}
	return key.Clone(), committed, found
}

// eachRow calls visit with every row, in key order.
func (o *overlay) eachRow(ctx context.Context, visit func(row uint32) error) error {
	keys := slices.SortedFunc(maps.Keys(o.drafts), schema.Compare)
	visitNext := func() error {
		d := o.drafts[keys[0]]
		keys = keys[1:]
		if err := ctx.Err(); err != nil || d.deleted() {
			return err
		}
		return visit(firstDraftRow + d.start)
	}
	err := o.version.EachRow(ctx, func(row uint32) error {
		key := o.version.Rows.Key(row)
		for len(keys) > 0 && schema.Compare(keys[0], key) < 0 {
			if err := visitNext(); err != nil {
				return err
			}
		}
		if len(keys) > 0 && keys[0] == key {
			return visitNext()
		}
		return visit(row)
	})
	for err == nil && len(keys) > 0 {
		err = visitNext()
	}
	return err
}

// targets returns a user's targets of a relation, given the committed ones.
func (o *overlay) targets(r users.Relation, user string, committed []schema.Value) (targets []schema.Value) {
	if _, forgotten := o.forgotten[user]; forgotten {
		committed = nil
	}
	if len(o.pairsOf[user]) == 0 {
		return committed
	}
	for _, target := range committed {
		if _, drafted := o.pairs[record.Pair{Relation: r, User: user, Target: target}]; !drafted {
			targets = append(targets, target)
		}
	}
	for _, p := range o.pairsOf[user] {
		if p.Relation == r && o.pairs[p].related {
			targets = append(targets, p.Target)
		}
	}
	slices.SortFunc(targets, schema.Compare)
	return targets
}

func (o *overlay) eachRelated(r users.Relation, yield func(string, []schema.Value) bool) {
	give := func(user string, committed []schema.Value) bool {
		targets := o.targets(r, user, committed)
		return len(targets) == 0 || yield(user, targets)
	}
	for user, committed := range o.version.Users.Related(r) {
		if !give(user, committed) {
			return
		}
	}
	for _, user := range slices.Sorted(maps.Keys(o.pairsOf)) {
		if len(o.version.Users.Find(user).Targets(r)) == 0 && !give(user, nil) {
			return
		}
	}
}
