package rank

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// BuiltIns returns the profiles that every table has, by name, each as a query that returns nothing yet. They are the
// caller's own: add what the query needs, such as Returning, Similar or Search, and pass it to [Compile].
//
// The manual's page on profiles says what each is for.
func BuiltIns() map[string]Query {
	engagement := func(function string, window ...string) *expr.Node {
		return signalRead(function, "engagement", window...)
	}
	decay, created := engagement("decay"), call("created")
	profiles := map[string]Query{
		"popular":       best(decay),
		"trending":      best(plus(engagement("velocity", "1h"), engagement("velocity", "24h")), decay),
		"top_hour":      best(engagement("count", "1h")),
		"top_day":       best(engagement("count", "24h")),
		"top_week":      best(engagement("count", "7d")),
		"top_month":     best(engagement("count", "30d")),
		"top_all":       best(engagement("count", "all")),
		"hot":           best(hot(), created),
		"new":           best(created),
		"shuffle":       best(call("random")),
		"rising":        best(rising(), decay),
		"controversial": best(controversial()),
		"hidden_gems":   best(hiddenGems()),
		"following":     {Sources: []Source{{Kind: Followed}}, Order: descending(created)},
		"related":       {Sources: []Source{{Kind: CoEngaged}, {Kind: Nearest}}, Order: descending(related(), decay)},
		"for_you": {
			Sources: []Source{{Kind: CoEngaged}, {Kind: Nearest}, {Kind: Followed}, {Kind: Top, Expr: decay}},
			Where:   []*expr.Node{call(expr.OpNot, call("seen"))},
			Order:   descending(forYou(), decay),
			Explore: number("0.1"),
		},
		"relevance": best(expr.Column("_relevance")),
		"search":    best(liftedRelevance()),
	}
	for name, query := range profiles {
		query.Profile = name
		profiles[name] = query
	}
	return profiles
}

// maxAhead is how far the clock that dates an item may be ahead. An item that is dated later is not yet due.
const maxAhead = 5 * time.Minute

func hot() *expr.Node {
	count := signalRead("count", "engagement")
	size := times(call("sign", count), call("log", plus(number("1"), call("abs", count))))
	ahead := call(expr.OpGt, call("created"), plus(call("now"), expr.Literal(schema.FormatDuration(maxAhead))))
	return expr.Case(nil, []expr.When{{Condition: ahead, Result: number("0")}},
		over(size, call("power", plus(call("age_hours"), number("2")), number("1.8"))))
}

// The next three count events, not their VALUE or WEIGHT, and are zero until an item has had three, so that no couple
// of events can put it on top.

// rising is the last day against the daily mean of the six before it.
func rising() *expr.Node {
	day, week := signalRead("events", "positive", "24h"), signalRead("events", "positive", "7d")
	usual := plus(over(minus(week, day), number("6")), number("10"))
	return times(over(minus(day, signalRead("events", "negative", "24h")), usual), beyondTwo(day, "5"))
}

// controversial is how evenly opinion is split, times how much of it there is.
func controversial() *expr.Node {
	positive, negative := signalRead("events", "positive"), signalRead("events", "negative")
	all := plus(positive, negative)
	split := over(times(number("2"), call("least", positive, negative)), plus(all, number("20")))
	return times(split, call("ln", call("greatest", minus(all, number("1")), number("1"))))
}

// hiddenGems is what the mean event is worth, held back while there are few and again once there are many.
func hiddenGems() *expr.Node {
	events := signalRead("events", "engagement")
	mean := over(signalRead("total", "engagement"), call("greatest", events, number("1")))
	return over(times(mean, beyondTwo(signalRead("events", "positive"), "10")), call("ln", plus(events, number("10"))))
}

// beyondTwo is zero up to two events, and then rises towards one.
func beyondTwo(events *expr.Node, pivot string) *expr.Node {
	return call("saturate", call("greatest", minus(events, number("2")), number("0")), number(pivot))
}

func related() *expr.Node {
	audience := call("saturate", call("co_engagement"), number("0.05"))
	return plus(audience, call("coalesce", expr.Column("_similarity"), number("0")))
}

// forYou weighs each kind of evidence by what it has earned on this table, and never at quite nothing.
func forYou() *expr.Node {
	earned := func(least, slope string, trust *expr.Node) *expr.Node {
		return plus(number(least), times(number(slope), trust))
	}
	weight := call("least", earned("0.03", "20", call("power", call("co_engagement_trust"), number("2"))), number("4"))
	base := plus(times(weight, call("co_engagement"), call("freshness")), call("popularity"))
	leanings := plus(
		times(earned("0.3", "4", call("preference_trust")), call("preference")),
		times(earned("0.2", "4", call("creator_trust")), call("creator_affinity")),
		times(number("2"), call("session_affinity")),
		expr.Case(nil, []expr.When{{Condition: call("followed"), Result: number("0.7")}}, number("0")),
	)
	return times(base, call("exp", leanings))
}

// liftedRelevance lets engagement and taste each move a score by at most a quarter, so they reorder near ties and never
// lift a poor match over a good one.
func liftedRelevance() *expr.Node {
	lift := func(most string, by *expr.Node) *expr.Node { return plus(number("1"), times(number(most), by)) }
	engaged := call("saturate", call("greatest", signalRead("decay", "engagement"), number("0")), number("10"))
	taste := plus(call("preference"), call("session_affinity"))
	return times(expr.Column("_relevance"), lift("0.25", engaged), lift("0.125", taste))
}

func best(keys ...*expr.Node) Query { return Query{Order: descending(keys...)} }

func descending(keys ...*expr.Node) []SortKey {
	order := make([]SortKey, len(keys))
	for i, key := range keys {
		order[i] = SortKey{Expr: key, Descending: true}
	}
	return order
}

func signalRead(function, signal string, window ...string) *expr.Node {
	args := []*expr.Node{expr.Column(signal)}
	for _, w := range window {
		args = append(args, expr.Literal(w))
	}
	return call(function, args...)
}

// call gives a function without arguments an empty list, not nil, as a parsed call has.
func call(name string, args ...*expr.Node) *expr.Node {
	return expr.Call(name, append([]*expr.Node{}, args...)...)
}

func number(digits string) *expr.Node { return expr.Number(digits) }

func plus(terms ...*expr.Node) *expr.Node    { return chain(expr.OpAdd, terms) }
func times(factors ...*expr.Node) *expr.Node { return chain(expr.OpMul, factors) }
func minus(a, b *expr.Node) *expr.Node       { return call(expr.OpSub, a, b) }
func over(a, b *expr.Node) *expr.Node        { return call(expr.OpDiv, a, b) }

// chain applies an operator from left to right.
func chain(operator string, operands []*expr.Node) *expr.Node {
	result := operands[0]
	for _, next := range operands[1:] {
		result = call(operator, result, next)
	}
	return result
}
