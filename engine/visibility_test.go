package engine_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/load"
)

const testDimensions = 8

// viewer is a user of a world with vectors, and what that user must and must not be shown.
type viewer struct {
	*world
	related map[users.Relation]map[schema.Value]bool
}

func (v *viewer) relate() {
	v.write(func(tx *engine.Tx) {
		for range 60 {
			relation, target := users.Hides, v.randomEvent().Item
			if v.random.IntN(6) == 0 {
				relation, target = users.Relation(v.random.IntN(2)), key(v.skewed(40))
			}
			related := v.random.IntN(3) > 0
			changed, err := tx.Relate(v.table(), relation, "u0", target, related)
			v.must(err)
			if changed != (v.related[relation][target] != related) {
				v.Fatalf("%s %v: changed is %v", relation, target, changed)
			}
			v.related[relation][target] = related
		}
	})
}

// path is a way to rows, and which of the visible ones it can supply; nil means that the test cannot tell.
type path struct {
	query    rank.Query
	supplies func(row []schema.Value, seen bool) bool
}

func (v *viewer) paths() []path {
	all := func([]schema.Value, bool) bool { return true }
	titled := func(row []schema.Value, _ bool) bool { return !row[titleColumn].IsNull() }
	followed := func(row []schema.Value, _ bool) bool { return v.related[users.Follows][row[creatorColumn]] }
	relevance := descending(expr.Column("_relevance"))
	return []path{
		{rank.Query{Order: v.randomOrder()}, all},
		{rank.Query{Order: v.randomOrder(), Explore: expr.Number("0.4")}, all},
		{rank.Query{Order: popular(), Sources: []rank.Source{{Kind: rank.Top, Expr: likesPerView}}}, all},
		{rank.BuiltIns()["for_you"], func(_ []schema.Value, seen bool) bool { return !seen }},
		{rank.Query{Order: descending(expr.Call("created")), Sources: []rank.Source{{Kind: rank.Followed}}}, followed},
		{rank.Query{Order: popular(), Where: []*expr.Node{expr.Call("followed")}}, followed},
		{rank.Query{Order: popular(), Sources: []rank.Source{{Kind: rank.Nearest}}}, all},
		{rank.Query{Order: popular(), Sources: []rank.Source{{Kind: rank.CoEngaged}}}, nil},
		{rank.Query{Order: popular(), Similar: true, Sources: []rank.Source{{Kind: rank.CoEngaged}, {Kind: rank.Nearest}}}, nil},
		{rank.Query{Order: relevance, Search: true}, titled},
		{rank.Query{Order: popular(), Search: true, Explore: expr.Number("0.3")}, titled},
		{rank.Query{Order: relevance, Search: true, Vector: true}, all},
		{rank.Query{Order: relevance, Search: true, Text: true, Vector: true, Explore: expr.Number("0.2")}, all},
	}
}

// pageThrough returns the ids of every page, and fails on a short page that is not the last.
func (v *viewer) pageThrough(query rank.Query, request rank.Request) (ids []int64) {
	query.Returning = outputs(expr.Column("id"), expr.Column("_next_cursor"))
	for plan := v.compile(query); ; {
		page := v.run(plan, request)
		ids = append(ids, firstColumn(page)...)
		if len(page) == 0 || page[len(page)-1][1].IsNull() {
			return ids
		}
		if len(page) != request.Limit {
			v.Fatalf("a page of %d rows has a successor", len(page))
		}
		request.After = page[len(page)-1][1].Str()
	}
}

func (v *viewer) check(p path, everything [][]schema.Value, level load.Level) {
	request := rank.Request{
		User: "u0", Text: "lesson", Vector: v.randomVector(), MinLevel: level, Limit: 20 + v.random.IntN(60),
		SimilarTo: everything[v.random.IntN(len(everything))][idColumn],
	}
	for range 20 {
		request.Exclude = append(request.Exclude, v.randomEvent().Item)
	}
	var want []int64
	seen := v.seen()
	for _, row := range everything {
		id := row[idColumn]
		if !slices.Contains(request.Exclude, id) && !v.related[users.Hides][id] && !v.related[users.Blocks][row[creatorColumn]] &&
			(!p.query.Similar || id != request.SimilarTo) && (p.supplies == nil || p.supplies(row, slices.Contains(seen, id.Int()))) {
			want = append(want, id.Int())
		}
	}
	got := v.pageThrough(p.query, request)
	slices.Sort(got)
	if p.supplies == nil {
		want = slices.DeleteFunc(want, func(id int64) bool { return !slices.Contains(got, id) })
	}
	if !slices.Equal(got, want) {
		v.Fatalf("at %s, %+v gave\n%v, want\n%v", level, p.query, got, want)
	}
}

func (v *viewer) seen() []int64 {
	query := rank.Query{Order: popular(), Where: []*expr.Node{expr.Call("seen")}, Returning: outputs(expr.Column("id"))}
	return firstColumn(v.run(v.compile(query), rank.Request{User: "u0", Limit: rank.MaxLimit}))
}

func TestHiddenBlockedExcludedAndDeletedRowsNeverAppearAndPagesAreRefilled(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			v := &viewer{world: newWorld(t, seed, 900, true), related: map[users.Relation]map[schema.Value]bool{
				users.Follows: {}, users.Blocks: {}, users.Hides: {},
			}}
			v.signal(500)
			for range 3 {
				v.relate()
				v.step()
				everything := v.run(v.compile(rank.Query{
					Order:     []rank.SortKey{{Expr: expr.Column("id")}},
					Returning: outputs(expr.Column("id"), expr.Column("title"), expr.Column("creator_id")),
				}), rank.Request{Limit: rank.MaxLimit})
				for level := range load.Level(load.Levels) {
					for _, p := range v.paths() {
						v.check(p, everything, level)
					}
				}
			}
		})
	}
}

func TestAPersonalFeedIsTheSameAfterARestart(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		w := populate(f, 1, 400, true)
		query := rank.BuiltIns()["for_you"]
		query.Returning = outputs(expr.Column("id"), expr.Column("_score"))
		for range 3 {
			w.signal(2000)
			w.changeRows(50)
			before := f.run(f.compile(query), rank.Request{User: "u1", Limit: 30})
			between()
			after := f.run(f.compile(query), rank.Request{User: "u1", Limit: 30})
			if !slices.EqualFunc(before, after, slices.Equal) {
				f.Fatalf("before %v\nafter %v", before, after)
			}
		}
	})
}
