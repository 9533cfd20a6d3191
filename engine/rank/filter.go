package rank

import (
	"cmp"
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// maxBitmapsTested is the most values of one condition that are tested as bitmaps rather than by reading the column.
const maxBitmapsTested = 8

// filter is a WHERE with its values filled in. Rows pass it in two steps: [filter.sift] applies what costs a bit test,
// and [filter.confirm] evaluates the rest. It also keeps out what no page may show: rows that are blocked, rows that the
// user has screened off, and rows that the caps would skip.
type filter struct {
	*workspace
	person *person
	page   *page // whose caps apply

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
	ranges  []valueRange
	// matching, unless it is nil, also keeps out the rows that do not match a search's text.
	matching *matches

	members []schema.Value
	sets    []*rows.Set
	seen    marks
	batch   [batchRows]uint32
}

type choice struct{ column, values int }

func (f *filter) release() {
	clear(f.all)
	clear(f.anyOf)
	clear(f.sets)
	clear(f.members)
	clear(f.ranges)
	f.matching = nil
	f.driver = driver{rows: f.driver.rows[:0]}
}

// prepare fills in the values of the conditions, and finds the indexes that answer them.
func (f *filter) prepare(conditions []condition) (err error) {
	f.all, f.anyOf, f.tests, f.choices, f.sets = f.all[:0], f.anyOf[:0], f.tests[:0], f.choices[:0], f.sets[:0]
	f.tagAll, f.tagAny, f.tested, f.passed = 0, f.tagAny[:0], 0, 0
	f.ranges = f.ranges[:0]
	f.tableRows = f.view.Rows.Len()
	f.rows = f.tableRows
	for i := range conditions {
		c := &conditions[i]
		answered := false
		switch c.shape {
		case keyIn, valueIn, hasAll:
			if f.members, err = f.frame.Members(c.test, f.members[:0]); err != nil {
				return err
			}
			answered = f.useMembers(c)
		case createdSince:
			err = f.useAges(c.since)
		case byFollowed:
			answered = f.useValues(c.column, f.person.user.Targets(users.Follows))
		case anyShape, inRange:
		}
		if c.limit != nil && !answered {
			f.useLimit(c.limit)
		}
		if err = cmp.Or(err, f.pace.worked(1)); err != nil {
			return err
		}
		if !answered {
			f.tests = append(f.tests, c.test)
		}
	}
	if len(f.all) == 0 {
		f.all = append(f.all, f.view.Rows.Live())
	}
	return f.useRanges()
}

// useMembers reports whether bitmaps now answer the condition.
func (f *filter) useMembers(c *condition) bool {
	switch c.shape {
	case keyIn:
		f.useKeys()
		return false
	case hasAll:
		answered := len(f.members) > 0
		for i, member := range f.members {
			answered = f.pace.failure == nil && !member.IsNull() && f.useValues(c.column, f.members[i:i+1]) && answered
		}
		return answered
	case valueIn:
		if !f.view.Def.Columns[c.column].Type.IsArray() {
			f.choices = append(f.choices, choice{column: c.column, values: len(f.members)})
		}
		return f.useValues(c.column, f.members)
	case anyShape, byFollowed, createdSince, inRange: // which have no members
	}
	return false
}

func (f *filter) useKeys() {
	if len(f.members) > f.rows {
		return
	}
	found := f.driver.rows[:0]
	for _, key := range f.members {
		if !f.pace.handles(key) {
			return
		}
		if row, ok := f.view.Rows.Find(key); ok {
			found = append(found, row)
		}
	}
	slices.Sort(found)
	f.driver = driver{shape: keyIn, rows: slices.Compact(found)}
	f.rows = len(f.driver.rows)
}

// useValues narrows the filter to rows that have one of the values, and reports whether bitmaps now do all of that.
func (f *filter) useValues(column int, values []schema.Value) bool {
	var err error
	if f.sets, err = expr.Grow(f.env.Meter, f.sets, len(values)); err != nil {
		f.pace.fail(err)
		return false
	}
	first, total, dense := len(f.sets), 0, true
	for _, value := range values {
		set, known := f.view.Rows.Having(column, value)
		if !known || !f.pace.handles(value) {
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

// appendTagged appends the rows whose tags do not show that they fail. A standing order may list rows of a later
// version, from the number end on.
func (f *filter) appendTagged(dst, rows []uint32, tags []uint64, end uint32) []uint32 {
	all := f.tagAll
	for i, tag := range tags[:len(rows)] {
		if tag&all != all || rows[i] >= end {
			continue
		}
		if len(f.tagAny) == 0 || slices.ContainsFunc(f.tagAny, func(bits uint64) bool { return tag&bits == bits }) {
			dst = append(dst, rows[i])
		}
	}
	return dst
}

func (f *filter) useAges(since *expr.Expr) error {
	least, err := since.Eval(&f.env, nil)
	if err != nil || least.IsNull() {
		return err
	}
	if runs, total := f.view.Rows.CountSince(least.Time()); total < f.rows {
		f.rows = total
		f.driver = driver{shape: createdSince, runs: runs, rows: f.driver.rows[:0]}
	}
	return nil
}

// distinct returns a bound on the number of values that matching rows have in the column, if none can have NULL.
func (f *filter) distinct(column int) int {
	values := math.MaxInt
	if n, known := f.view.Rows.Distinct(column); known && !f.view.Def.Columns[column].Type.IsArray() {
		values = n
	}
	for _, c := range f.choices {
		if c.column == column {
			values = min(values, c.values)
		}
	}
	f.pace.note(len(f.choices))
	return values
}

// sift appends the rows that exist, are not blocked, and pass the filter's bitmaps. dst may be rows[:0].
func (f *filter) sift(dst, rows []uint32) []uint32 {
	began := f.watch.start()
	first := len(dst)
	dst = f.all[0].Filter(dst, rows)
	for _, bitmap := range f.all[1:] {
		if f.pace.worked(len(dst[first:])/8+1) != nil {
			return dst[:first]
		}
		dst = bitmap.Filter(dst[:first], dst[first:])
	}
	for _, bitmaps := range f.anyOf {
		if f.pace.worked(len(dst[first:])/4+1) != nil {
			return dst[:first]
		}
		kept := slices.DeleteFunc(dst[first:], func(row uint32) bool {
			return !slices.ContainsFunc(bitmaps, func(b *paged.Bitset) bool { return b.Has(row) })
		})
		dst = dst[:first+len(kept)]
	}
	dst = f.blocked.appendAbsent(dst[:first], dst[first:])
	f.watch.count(candidateStage, len(rows))
	f.watch.stop(filterStage, began, 0)
	return dst
}

// confirm keeps, in place, those of the sifted rows that pass the rest of the filter.
func (f *filter) confirm(rows []uint32) (_ []uint32, err error) {
	began := f.watch.start()
	f.tested += len(rows)
	rows = f.person.dropScreened(rows)
	for _, test := range f.tests {
		if len(rows) == 0 {
			break
		}
		if rows, err = f.frame.Filter(test, rows); err != nil {
			return nil, err
		}
	}
	if f.matching != nil {
		rows = f.matching.keepMatching(rows)
	}
	f.passed += len(rows)
	f.watch.stop(filterStage, began, len(rows))
	return f.page.dropCapped(f.view.Rows, rows), nil
}

// admit keeps, in place, the rows that may be offered.
func (f *filter) admit(rows []uint32) ([]uint32, error) { return f.confirm(f.sift(rows[:0], rows)) }
