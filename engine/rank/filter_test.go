package rank

import (
	"slices"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestAFilterListsEachPassingRowOnceWhateverDrivesIt(t *testing.T) {
	const blocked = 7
	f := randomFixture(t, 2000)
	id, since := expr.Column("id"), now.Add(-3*time.Hour)
	for _, c := range []struct {
		where  *expr.Node
		driver shape
		passes func(row uint32) bool
	}{
		{call(expr.OpLt, id, number("600")), anyShape, func(row uint32) bool { return row < 600 }},
		{call(expr.OpIn, id, number("9"), number("7"), number("9"), number("-1")), keyIn, func(row uint32) bool { return row == 9 }},
		{
			call(expr.OpIn, expr.Column("creator"), expr.Literal("c1"), expr.Literal("c3"), expr.Literal("c1")), valueIn,
			func(row uint32) bool { return f.creator(row) == "c1" || f.creator(row) == "c3" },
		},
		{
			call(expr.OpGe, call("created"), expr.Const(schema.NewTime(since))), createdSince,
			func(row uint32) bool { return f.view.Rows.CreatedAt(row).Time() >= since },
		},
	} {
		w := f.workspace()
		w.blocked.add(blocked)
		passing := f.filter(w, c.where)
		var got []uint32
		f.must(passing.eachMatching(func(rows []uint32) error {
			got = append(got, rows...)
			return nil
		}))
		slices.Sort(got)
		want := slices.DeleteFunc(f.all(), func(row uint32) bool { return row == blocked || !c.passes(row) })
		if passing.driver.shape != c.driver || !slices.Equal(got, want) {
			t.Errorf("a %s gave %v, want %v by the driver %d", passing.describeDriver(), got, want, c.driver)
		}
	}
}
