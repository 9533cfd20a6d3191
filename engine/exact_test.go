package engine_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

var likesPerView = expr.Call(expr.OpDiv, read("total", "like"), read("count", "view"))

func (w *world) randomOrder() []rank.SortKey {
	created, id := expr.Call("created"), expr.Column("id")
	scaled := func(factor string, n *expr.Node) *expr.Node { return expr.Call(expr.OpMul, expr.Number(factor), n) }
	orders := [][]rank.SortKey{
		popular(),
		trending(),
		descending(read("count", "engagement", "1h")),
		descending(read("count", "engagement", "7d"), created),
		descending(read("count", "like", "24h"), expr.Column("category")),
		descending(expr.Call(expr.OpSub, scaled("0.3", read("total", "view")), scaled("2", read("decay", "like")))),
		descending(created),
		descending(expr.Column("published"), read("count", "view")),
		descending(likesPerView, created),
		descending(expr.Column("title")),
		{{Expr: read("decay", "engagement")}},
		{{Expr: read("count", "skip", "30d")}, {Expr: id}},
		{{Expr: expr.Column("category"), NullsFirst: true}, {Expr: read("count", "negative"), Descending: true}},
		{{Expr: id}},
	}
	return orders[w.random.IntN(len(orders))]
}

// condition is a filter, both as the engine takes it and as plain code over a row and its number of views.
type condition struct {
	node  *expr.Node
	holds func(row []schema.Value, views int64) bool
}

func (w *world) randomCondition() condition {
	equal := func(name string, column int, values ...schema.Value) condition {
		args := []*expr.Node{expr.Column(name)}
		for _, v := range values {
			args = append(args, expr.Const(v))
		}
		return condition{expr.Call(expr.OpIn, args...), func(row []schema.Value, _ int64) bool {
			return slices.Contains(values, row[column])
		}}
	}
	category := func() schema.Value { return schema.NewText(fmt.Sprint("c", w.random.IntN(7))) }
	switch w.random.IntN(6) {
	case 0:
		return equal("category", categoryColumn, category())
	case 1:
		return equal("category", categoryColumn, category(), category())
	case 2:
		return equal("creator_id", creatorColumn, key(w.skewed(40)), key(w.skewed(40)))
	case 3:
		ids := make([]schema.Value, 1+w.skewed(400))
		for i := range ids {
			ids[i] = key(w.random.Int64N(w.items))
		}
		return equal("id", idColumn, ids...)
	case 4:
		since := schema.NewTime(w.db.Now().Add(-time.Duration(w.random.IntN(100)) * time.Hour))
		return condition{expr.Call(expr.OpGe, expr.Column("published"), expr.Const(since)), func(row []schema.Value, _ int64) bool {
			return !row[publishedColumn].IsNull() && row[publishedColumn].Int() >= since.Int()
		}}
	default:
		most := w.random.Int64N(4)
		return condition{expr.Call(expr.OpLe, read("count", "view"), expr.Const(key(most))), func(_ []schema.Value, views int64) bool {
			return views <= most
		}}
	}
}

// question is a random query with what the oracle needs to answer it.
type question struct {
	query      rank.Query
	request    rank.Request
	conditions []condition
	caps       map[int]int // by column
}

func (w *world) randomQuestion() question {
	q := question{caps: map[int]int{}}
	q.query = rank.Query{Order: w.randomOrder(), Relax: w.random.IntN(3) == 0, Returning: outputs(expr.Column("id"))}
	q.request.Limit = int(w.skewed(400))
	for range w.skewed(3) + w.random.Int64N(2) {
		q.conditions = append(q.conditions, w.randomCondition())
		q.query.Where = append(q.query.Where, q.conditions[len(q.conditions)-1].node)
	}
	for _, column := range []int{creatorColumn, categoryColumn} {
		if w.random.IntN(3) == 0 {
			q.caps[column] = 1 + w.random.IntN(5)
			count := expr.Const(key(int64(q.caps[column])))
			q.query.Caps = append(q.query.Caps, rank.Cap{Count: count, Column: w.table().Columns[column].Name})
		}
	}
	for range w.skewed(50) {
		q.request.Exclude = append(q.request.Exclude, w.randomEvent().Item)
	}
	if w.random.IntN(5) == 0 {
		q.query.Search, q.request.Text = true, fmt.Sprint("w", w.skewed(30))
	}
	return q
}

// sortEverything answers a question the slow, obvious way, from every row with its sort keys.
func (w *world) sortEverything(q question) []int64 {
	var columns []*expr.Node
	for _, c := range w.table().Columns {
		columns = append(columns, expr.Column(c.Name))
	}
	views, firstKey := len(columns), len(columns)+1
	everything := rank.Query{Order: []rank.SortKey{{Expr: expr.Column("id")}}, Returning: outputs(append(columns, read("count", "view"))...)}
	all := rank.Request{Limit: rank.MaxLimit, Args: q.request.Args, Zone: q.request.Zone, At: q.request.At, HasAt: q.request.HasAt}
	rows := w.run(w.compile(everything), all)
	for _, k := range q.query.Order {
		values := w.sortValues(k.Expr, all)
		for i, row := range rows {
			rows[i] = append(slices.Clip(row), values[row[idColumn]])
		}
	}
	firstKey++ // the level comes before them
	rows = slices.DeleteFunc(rows, func(row []schema.Value) bool {
		return slices.Contains(q.request.Exclude, row[idColumn]) ||
			q.query.Search && !slices.Contains(strings.Fields(row[titleColumn].Str()), q.request.Text) ||
			slices.ContainsFunc(q.conditions, func(c condition) bool { return !c.holds(row, row[views].Int()) })
	})
	slices.SortFunc(rows, func(a, b []schema.Value) int {
		return cmp.Or(compareKeys(q.query.Order, a[firstKey:], b[firstKey:]), schema.Compare(a[idColumn], b[idColumn]))
	})
	return diversify(rows, q)
}

// sortValues returns a sort key of every row, by key. A sort key may divide by zero and an output may not, so a number
// is read as the score of an order. That order looks personal, so no index serves it.
func (w *world) sortValues(value *expr.Node, all rank.Request) map[schema.Value]schema.Value {
	personal := expr.Case(nil, []expr.When{{Condition: expr.Call("seen"), Result: value}}, value)
	query := rank.Query{Order: descending(personal), Returning: outputs(expr.Column("id"), value)}
	if w.compile(query).Columns()[1].Type.Form() != schema.StringForm {
		query.Returning = outputs(expr.Column("id"), expr.Column("_score"))
	}
	values := map[schema.Value]schema.Value{}
	for _, row := range w.run(w.compile(query), all) {
		values[row[0]] = row[1]
	}
	return values
}

func compareKeys(order []rank.SortKey, a, b []schema.Value) int {
	for i, k := range order {
		result := 0
		switch {
		case a[i].IsNull() && b[i].IsNull():
		case a[i].IsNull() != b[i].IsNull():
			result = 1
			if a[i].IsNull() == k.NullsFirst {
				result = -1
			}
		case k.Descending:
			result = schema.Compare(b[i], a[i])
		default:
			result = schema.Compare(a[i], b[i])
		}
		if result != 0 {
			return result
		}
	}
	return 0
}

func diversify(sorted [][]schema.Value, q question) (page []int64) {
	var skipped []int64
	counts := map[schema.Value]int{}
	for _, row := range sorted {
		capped := false
		for column, most := range q.caps {
			capped = capped || !row[column].IsNull() && counts[row[column]] >= most
		}
		if capped {
			skipped = append(skipped, row[idColumn].Int())
			continue
		}
		page = append(page, row[idColumn].Int())
		for column := range q.caps {
			counts[row[column]]++
		}
	}
	if q.query.Relax {
		page = append(page, skipped...)
	}
	return page[:min(len(page), q.request.Limit)]
}

func firstColumn(rows [][]schema.Value) (ids []int64) {
	for _, row := range rows {
		ids = append(ids, row[0].Int())
	}
	return ids
}

func TestExactOrdersEqualAFullSort(t *testing.T) {
	for seed, items := range []int64{30, 300, 300, 1500, 4000} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, uint64(seed), items, false)
			for step := range 12 {
				w.step()
				for n := range sample.Of(25) {
					q := w.randomQuestion()
					got, want := firstColumn(w.run(w.compile(q.query), q.request)), w.sortEverything(q)
					if !slices.Equal(got, want) {
						var out rank.Result
						q.request.Explain = true
						w.must(w.db.Rank(t.Context(), w.compile(q.query), &q.request, &out))
						t.Fatalf("step %d, question %d: %+v\n got %v\nwant %v", step, n, out.Stages, got, want)
					}
				}
			}
		})
	}
}

func TestPagingNeitherRepeatsNorSkipsWhileScoresMove(t *testing.T) {
	w := newWorld(t, 1, 600, false)
	for range 12 {
		query := rank.Query{
			Order:     w.randomOrder(),
			Caps:      []rank.Cap{{Count: expr.Number("4"), Column: "creator_id"}},
			Returning: outputs(expr.Column("id"), expr.Column("_rank"), expr.Column("_next_cursor")),
		}
		unserved, served := w.views(), 0
		for request := (rank.Request{Limit: 30}); ; {
			page := w.run(w.compile(query), request)
			for _, row := range page {
				if _, due := unserved[row[0].Int()]; !due || row[1].Int() != int64(served+1) {
					t.Fatalf("after %d rows came %v", served, row)
				}
				delete(unserved, row[0].Int())
				served++
			}
			if len(page) == 0 || page[len(page)-1][2].IsNull() {
				break
			}
			request.After = page[len(page)-1][2].Str()
			if len(request.After) > 24+6*served {
				t.Fatalf("a cursor of %d characters for %d rows", len(request.After), served)
			}
			w.signal(200)
		}
		if len(unserved) > 0 {
			t.Fatalf("%d rows were never served", len(unserved))
		}
		w.step()
	}
}

func TestACursorDoesNotTakeANewRowForTheOneItServed(t *testing.T) {
	f := newFixture(t)
	f.insert(1, 2, 3)
	query := rank.Query{Order: popular(), Returning: outputs(expr.Column("id"), expr.Column("_next_cursor"))}
	cursor := f.run(f.compile(query), rank.Request{Limit: 2})[1][1].Str()
	f.write(func(tx *engine.Tx) { f.must(tx.Delete(f.table(), f.get(tx, 1))) })
	f.insert(4) // takes the number of row 1
	f.cutPower()
	if got := firstColumn(f.run(f.compile(query), rank.Request{Limit: 5, After: cursor})); !slices.Equal(got, []int64{3, 4}) {
		t.Fatalf("second page: %v", got)
	}
}

func TestLeadingOrdersDoNotScanTheTable(t *testing.T) {
	const items, limit = 4000, 10
	w := newWorld(t, 1, items, false)
	for _, events := range []int64{0, 20, 10 * items} {
		w.signal(events)
		for _, order := range [][]rank.SortKey{popular(), trending(), descending(read("count", "engagement", "1h"))} {
			plan := w.compile(rank.Query{Order: order, Returning: outputs(expr.Column("_total_candidates"))})
			if scored := w.run(plan, rank.Request{Limit: limit})[0][0].Int(); scored > items/10 {
				t.Errorf("after %d more events, %d rows were scored", events, scored)
			}
		}
	}
}
