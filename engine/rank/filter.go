package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// maxBitmapsTested is the most values of one condition that are tested as bitmaps rather than by reading the column.
const maxBitmapsTested = 8

// filter is a WHERE with its values filled in. Rows pass it in two steps: [run.sift] applies what costs a bit test,
// and [run.confirm] evaluates the rest.
type filter struct {
	all            []*paged.Bitset   // a row must be in each
	anyOf          [][]*paged.Bitset // and in one of each of these
	tests          []*expr.Expr
	tested, passed int // rows, so far
	// A matching row's tag has all the bits of tagAll, and of one of tagAny if there are any.
	tagAll uint64
	tagAny []uint64

	// driver lists a superset of the matching rows, of which there are no more than rows.
	driver    driver
	rows      int
	tableRows int
	// choices has, for some scalar columns, how many values a matching row can have.
	choices []choice

	members []schema.Value
	sets    []*rows.Set
	seen    marks
}

type choice struct{ column, values int }

// driver is the narrowest index that a filter can use.
type driver struct {
	shape  shape // anyShape for the whole table
	column int
	rows   []uint32    // for keyIn
	sets   []*rows.Set // for valueIn
	runs   int         // for createdSince
	sifted bool        // bitmaps or tags reject most rows that fail its condition
}

func (f *filter) release() {
	clear(f.all)
	clear(f.anyOf)
	clear(f.sets)
	clear(f.members)
	f.driver = driver{rows: f.driver.rows[:0]}
}

func (r *run) prepareFilter(conditions []condition) (err error) {
	f := &r.filter
	f.all, f.anyOf, f.tests, f.choices, f.sets = f.all[:0], f.anyOf[:0], f.tests[:0], f.choices[:0], f.sets[:0]
	f.tagAll, f.tagAny, f.tested, f.passed = 0, f.tagAny[:0], 0, 0
	f.tableRows = r.view.Rows.Len()
	f.rows = f.tableRows
	for i := range conditions {
		c := &conditions[i]
		answered := false
		switch c.shape {
		case keyIn, valueIn, hasAll:
			if f.members, err = r.frame.Members(c.test, f.members[:0]); err != nil {
				return err
			}
			answered = f.useMembers(r.view, c)
		case createdSince:
			err = r.useAges(c.since)
		case byFollowed:
			answered = f.useValues(r.view.Rows, c.column, r.person.user.Targets(users.Follows))
		case anyShape:
		}
		if err != nil {
			return err
		}
		if !answered {
			f.tests = append(f.tests, c.test)
		}
	}
	if len(f.all) == 0 {
		f.all = append(f.all, r.view.Rows.Live())
	}
	return nil
}

// useMembers reports whether bitmaps now answer the condition.
func (f *filter) useMembers(view *View, c *condition) bool {
	switch c.shape {
	case keyIn:
		f.useKeys(view.Rows)
		return false
	case hasAll:
		answered := len(f.members) > 0
		for i, member := range f.members {
			answered = !member.IsNull() && f.useValues(view.Rows, c.column, f.members[i:i+1]) && answered
		}
		return answered
	default:
		if !view.Def.Columns[c.column].Type.IsArray() {
			f.choices = append(f.choices, choice{column: c.column, values: len(f.members)})
		}
		return f.useValues(view.Rows, c.column, f.members)
	}
}

func (f *filter) useKeys(store *rows.Store) {
	if len(f.members) > f.rows {
		return
	}
	found := f.driver.rows[:0]
	for _, key := range f.members {
		if row, ok := store.Find(key); ok {
			found = append(found, row)
		}
	}
	slices.Sort(found)
	f.driver = driver{shape: keyIn, rows: slices.Compact(found)}
	f.rows = len(f.driver.rows)
}

// useValues narrows the filter to rows that have one of the values, and reports whether bitmaps now do all of that.
func (f *filter) useValues(store *rows.Store, column int, values []schema.Value) bool {
	first, total, dense := len(f.sets), 0, true
	for _, value := range values {
		set, known := store.Having(column, value)
		if !known {
			return false
		}
		if set != nil {
			f.sets = append(f.sets, set)
			total += set.Len()
			dense = dense && set.Bits() != nil
		}
	}
	sets := f.sets[first:]
	dense = dense && len(sets) > 0 && len(sets) <= maxBitmapsTested
	tagged := f.useTags(column, values, total < f.rows)
	if total < f.rows {
		f.rows = total
		f.driver = driver{shape: valueIn, column: column, sets: sets, sifted: dense || tagged, rows: f.driver.rows[:0]}
	}
	switch {
	case !dense:
	case len(sets) == 1:
		f.all = append(f.all, sets[0].Bits())
	default:
		bitmaps := make([]*paged.Bitset, len(sets))
		for i, set := range sets {
			bitmaps[i] = set.Bits()
		}
		f.anyOf = append(f.anyOf, bitmaps)
	}
	return dense
}

// useTags reports whether tags now test for the values. Of the conditions with several, only the narrowest gets that.
func (f *filter) useTags(column int, values []schema.Value, narrowest bool) bool {
	switch {
	case len(values) == 1:
		f.tagAll |= rows.TagBits(column, values[0])
	case len(values) <= maxBitmapsTested && narrowest:
		f.tagAny = f.tagAny[:0]
		for _, value := range values {
			f.tagAny = append(f.tagAny, rows.TagBits(column, value))
		}
	default:
		return false
	}
	return true
}

// appendTagged appends the rows whose tags do not show that they fail.
func (f *filter) appendTagged(dst, rows []uint32, tags []uint64) []uint32 {
	all := f.tagAll
	for i, tag := range tags[:len(rows)] {
		if tag&all != all {
			continue
		}
		if len(f.tagAny) == 0 || slices.ContainsFunc(f.tagAny, func(bits uint64) bool { return tag&bits == bits }) {
			dst = append(dst, rows[i])
		}
	}
	return dst
}

func (r *run) useAges(since *expr.Expr) error {
	least, err := since.Eval(&r.env, nil)
	if err != nil || least.IsNull() {
		return err
	}
	f := &r.filter
	if runs, total := r.view.Rows.CountSince(least.Time()); total < f.rows {
		f.rows = total
		f.driver = driver{shape: createdSince, runs: runs, rows: f.driver.rows[:0]}
	}
	return nil
}

// What it costs to pass over a row in a walk, with bit tests or by evaluating the filter, against scoring it in a scan.
const (
	siftsPerScore = 8
	testsPerScore = 1
	// fewRows are scored sooner than a walk is set up.
	fewRows = 32
)

func (f *filter) stepsPerScore() int {
	if f.driver.sifted {
		return siftsPerScore
	}
	return testsPerScore
}

// worthWalking compares scoring every matching row with walking the whole table's order, which meets one of them in
// every tableRows / rows steps.
func (f *filter) worthWalking(wanted int) bool {
	return f.rows > fewRows && f.rows*f.rows*f.stepsPerScore() >= wanted*f.tableRows
}

// walkSteps returns how long a walk may get. Twice the cost of a scan bounds the loss when the matching rows are all
// unpopular, without giving up on walks that are merely unlucky.
func (f *filter) walkSteps() int { return 2*f.rows*f.stepsPerScore() + pauseRows }

// sift appends the rows that exist, are not blocked, and pass the filter's bitmaps. dst may be rows[:0].
func (r *run) sift(dst, rows []uint32) []uint32 {
	began := r.watch.start()
	f := &r.filter
	first := len(dst)
	dst = f.all[0].Filter(dst, rows)
	for _, bitmap := range f.all[1:] {
		dst = bitmap.Filter(dst[:first], dst[first:])
	}
	for _, bitmaps := range f.anyOf {
		kept := slices.DeleteFunc(dst[first:], func(row uint32) bool {
			return !slices.ContainsFunc(bitmaps, func(b *paged.Bitset) bool { return b.Has(row) })
		})
		dst = dst[:first+len(kept)]
	}
	dst = r.blocked.appendAbsent(dst[:first], dst[first:])
	r.watch.count(candidateStage, len(rows))
	r.watch.stop(filterStage, began, 0)
	return dst
}

// confirm keeps, in place, those of the sifted rows that pass the rest of the filter.
func (r *run) confirm(rows []uint32) (_ []uint32, err error) {
	began := r.watch.start()
	r.filter.tested += len(rows)
	rows = r.dropScreened(rows)
	for _, test := range r.filter.tests {
		if len(rows) == 0 {
			break
		}
		if rows, err = r.frame.Filter(test, rows); err != nil {
			return nil, err
		}
	}
	r.filter.passed += len(rows)
	r.watch.stop(filterStage, began, len(rows))
	return r.dropCapped(rows), nil
}

// admit keeps, in place, the rows that may be offered.
func (r *run) admit(rows []uint32) ([]uint32, error) { return r.confirm(r.sift(rows[:0], rows)) }
