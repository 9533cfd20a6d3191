package dialect

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// A hole is a part of the text that each execution fills: a kind and a name between two NUL bytes, which no literal holds.
const (
	holeEdge       = "\x00"
	scanHole       = 't'
	paramHole      = 'p'
	connectionHole = 's'
	// extremesHole is a parameter of which only the [extremes] matter, and listHole the number of a [longList].
	extremesHole = 'x'
	listHole     = 'n'
	// These three enclose two texts, of which the first is for a parameter that is long.
	ifLongHole, elseHole, endHole = '?', ':', '.'
)

func hole(kind rune, name string) string { return holeEdge + string(kind) + name + holeEdge }

// connectionValue returns the text that stands for one of the values of [Bindings.Session].
func connectionValue(name string) string { return hole(connectionHole, name) }

// SQL returns the query in DuckDB's dialect, for reading. Only the text of [Query.Print] can be run.
func (q *Query) SQL(b Bindings) string {
	text, _ := q.print(b, func(int) bool { return false }, func(kind byte, n int) (string, error) {
		if kind == listHole {
			return strconv.Itoa(n), nil
		}
		return b.Param(n), nil
	})
	return text
}

// Print returns the query in DuckDB's dialect, and gives c what the query's functions will need of it. The arguments
// stand in place of [Bindings.Param], and must not change while c is in use.
func (q *Query) Print(ctx context.Context, b Bindings, args []schema.Value, c *Context, account *engine.Account) (string, error) {
	// Printing an argument takes so much for each element, and it is copied so many times.
	const elementBytes, copies = 128, 6
	c.sets = make([]*set, len(q.lists))
	return q.print(b, func(n int) bool { return isLong(args[n-1]) }, func(kind byte, n int) (text string, err error) {
		if kind == listHole {
			if c.sets[n] == nil {
				c.sets[n], err = newSet(ctx, q.lists[n], args, account)
			}
			return strconv.Itoa(n), err
		}
		v := args[n-1]
		if kind == extremesHole {
			v = extremes(v)
		}
		if err := cmp.Or(ctx.Err(), account.Take(countElements(v)*elementBytes+len(v.Str())*copies)); err != nil {
			return "", err
		}
		return literal(v), nil
	})
}

// print has fill give the text of each parameter and list.
func (q *Query) print(b Bindings, isLong func(param int) bool, fill func(kind byte, n int) (string, error)) (string, error) {
	var out strings.Builder
	// skipped counts the choices that are open within a text that was not chosen, with the choice that it belongs to.
	skipped := 0
	isHole := true
	for part := range strings.SplitSeq(q.sql, holeEdge) {
		if isHole = !isHole; !isHole {
			if skipped == 0 {
				out.WriteString(part)
			}
			continue
		}
		n, _ := strconv.Atoi(part[1:])
		switch kind := part[0]; {
		case kind == ifLongHole:
			if skipped > 0 || !isLong(n) {
				skipped++
			}
		case kind == elseHole:
			if skipped <= 1 {
				skipped = 1 - skipped
			}
		case kind == endHole:
			skipped = max(skipped-1, 0)
		case skipped > 0:
		case kind == scanHole:
			out.WriteString(b.Scan(n))
		case kind == connectionHole:
			out.WriteString("(" + b.Session(part[1:]) + ")")
		default:
			text, err := fill(kind, n)
			if err != nil {
				return "", err
			}
			out.WriteString("(" + text + ")")
		}
	}
	return out.String(), nil
}
