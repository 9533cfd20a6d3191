package crash

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// observer reads one table through each of its indexes.
type observer struct {
	db    *engine.DB
	def   *schema.Table
	facts facts
	err   error
}

// observe asks the engine what [model.facts] asks the model.
func observe(db *engine.DB, at moment) (facts, error) {
	f := facts{}
	for _, p := range db.Policies() {
		f.set("policy", p.Name, p.MaxDuration)
	}
	for _, s := range db.Sessions() {
		f.session(s, at)
	}
	for _, def := range db.Catalog().Tables {
		o := observer{db: db, def: def, facts: f}
		o.definition()
		o.rows()
		o.signals(at)
		o.searches()
		o.users()
		if o.err != nil {
			return nil, o.err
		}
	}
	return f, nil
}

func (o *observer) note(err error) { o.err = cmp.Or(o.err, err) }

func (o *observer) set(question string, answer any) { o.facts.set(o.def.Name, question, answer) }

func (o *observer) definition() {
	var signals []string
	halfLives := map[string]time.Duration{}
	for _, s := range o.def.Signals {
		signals, halfLives[s.Name] = append(signals, s.Name), s.HalfLives[0]
	}
	profiles := map[string]string{}
	for _, p := range o.def.Profiles {
		profiles[p.Name] = p.Definition
	}
	o.set("definition", fmt.Sprint(o.def.Columns, signals, halfLives, profiles, o.def.Retention, o.def.Language))
}

func (o *observer) rows() {
	o.set("length", o.db.Len(o.def))
	tx := o.db.Begin()
	var embedded []int64
	vectors := map[int64]schema.Value{}
	o.note(o.db.ScanRows(context.Background(), o.def, func(row []schema.Value) error {
		o.facts.row(o.def.Name, " by scan", row)
		id := row[idColumn].Int()
		if !row[vectorColumn].IsNull() {
			embedded, vectors[id] = append(embedded, id), row[vectorColumn].Clone()
		}
		byKey, found, err := tx.Get(o.def, row[idColumn])
		if found {
			o.facts.row(o.def.Name, " by key", byKey.Values)
		}
		return err
	}))
	nearest := rank.Query{Search: true, Vector: true, Order: descending(expr.Column("_similarity"))}
	for _, id := range probes(embedded) {
		o.set(fmt.Sprint("nearest to ", id), o.rank(nearest, rank.Request{Vector: vectors[id], Limit: 1}))
	}
}

func (o *observer) signals(at moment) {
	o.note(o.db.ScanStats(context.Background(), o.def, func(s *engine.Stats) error {
		o.facts.stats(o.def.Name, s)
		return nil
	}))
	o.note(o.db.ScanEvents(context.Background(), o.def, func(e *engine.Event) error {
		o.facts.event(o.def.Name, o.def.Retention, e, at)
		return nil
	}))
	for _, s := range o.def.Signals {
		for window, count := range map[string]*expr.Node{
			"ever": expr.Call("count", expr.Column(s.Name)),
			"24h":  expr.Call("count", expr.Column(s.Name), expr.Literal("24h")),
		} {
			o.set("leaders of "+s.Name+" "+window, o.rank(rank.Query{Order: descending(count)}, rank.Request{Limit: leaders}))
		}
	}
}

func (o *observer) searches() {
	for _, word := range words {
		inCategory := expr.Call(expr.OpIn, expr.Column("category"), expr.Const(schema.NewText(word)))
		o.set("category "+word, o.all(rank.Query{Where: []*expr.Node{inCategory}}, rank.Request{}))
		o.set("search "+word, o.all(rank.Query{Search: true}, rank.Request{Text: word}))
	}
}

func (o *observer) users() {
	for n := range userCount {
		o.set("seen by "+userName(n), o.all(rank.Query{Where: []*expr.Node{expr.Call("seen")}}, rank.Request{User: userName(n)}))
	}
	for _, r := range []users.Relation{users.Follows, users.Blocks, users.Hides} {
		o.note(o.db.Begin().Relations(context.Background(), o.def, r, "", func(user string, target schema.Value) error {
			o.set(fmt.Sprint(pair{r, user, target.Int()}), true)
			return nil
		}))
	}
}

func (o *observer) all(q rank.Query, request rank.Request) []int64 {
	q.Order, request.Limit = descending(expr.Call("created")), rank.MaxLimit
	return slices.Sorted(slices.Values(o.rank(q, request)))
}

func (o *observer) rank(q rank.Query, request rank.Request) (ids []int64) {
	q.Returning = []rank.Output{{Expr: expr.Column("id")}}
	plan, err := rank.Compile(o.def, q, new(expr.Params))
	o.note(err)
	if err != nil {
		return nil
	}
	var out rank.Result
	o.note(o.db.Rank(context.Background(), plan, &request, &out))
	for i := range out.Rows {
		ids = append(ids, out.Values[i*len(plan.Columns())].Int())
	}
	return ids
}

func descending(n *expr.Node) []rank.SortKey { return []rank.SortKey{{Expr: n, Descending: true}} }
