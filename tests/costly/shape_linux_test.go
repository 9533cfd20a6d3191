package costly

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
)

const (
	// maxTextBytes keeps a statement, and its arguments, within one message each.
	maxTextBytes = 24 << 20
	maxEntries   = 1_000_000
	maxWidth     = 1600
	maxNesting   = 300
)

// shaper makes the parts of one statement.
type shaper struct {
	*rand.Rand
	args []string
	// room is how many more bytes its lists and texts may take.
	room int
}

// size is as likely to have any number of digits as another, but half the time is near the most.
func (s *shaper) size(most int) int {
	if s.IntN(2) == 0 {
		return most - s.IntN(most-most/8)
	}
	return int(math.Pow(float64(most), s.Float64()))
}

func (s *shaper) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *shaper) oneOf(choices ...func() string) string { return choices[s.IntN(len(choices))]() }

func (s *shaper) param(value, typeName string) string {
	s.args = append(s.args, value)
	return fmt.Sprintf("$%d::%s", len(s.args), typeName)
}

// list has at least one entry, and stops early when the room is used up.
func (s *shaper) list(most int, separator string, entry func(i int) string) string {
	var text strings.Builder
	for i, n := 0, s.size(most); i == 0 || i < n && text.Len() < s.room; i++ {
		if i > 0 {
			text.WriteString(separator)
		}
		text.WriteString(entry(i))
	}
	s.room -= text.Len()
	return text.String()
}

func (s *shaper) repeated(most int, separator, entry string) string {
	return s.list(most, separator, func(int) string { return entry })
}

func (s *shaper) numbers() string {
	step := s.IntN(3)
	return s.list(maxEntries, ",", func(i int) string { return strconv.Itoa(itemRows/2 + i*step) })
}

func word(i int) string { return "w" + strconv.Itoa(i%vocabulary) }

func (s *shaper) words(most int, separator string) string {
	step := s.IntN(3)
	return s.list(most, separator, func(i int) string { return word(i * step) })
}

func (s *shaper) longText() string {
	unit := s.pick("a", "é", "a-b ", "%a", "語")
	text := strings.Repeat(unit, 1+min(s.size(maxTextBytes/2), max(s.room, 0))/len(unit))
	s.room -= len(text)
	return text
}

func (s *shaper) textParam() string { return s.param(s.longText(), "text") }

func (s *shaper) nested(most int, before, core, after string) string {
	depth := s.size(most)
	return strings.Repeat(before, depth) + core + strings.Repeat(after, depth)
}

// text is an expression over the columns of items.
func (s *shaper) text() string {
	return s.oneOf(
		func() string { return "title || " + s.textParam() },
		func() string { return s.textParam() + " || body" },
		func() string { return s.pick("lower", "upper") + "(body || " + s.textParam() + ")" },
		func() string { return "title || " + s.repeated(maxNesting, " || ", s.textParam()) },
		func() string { return s.nested(maxNesting, "upper(lower(", "body", "))") },
		func() string { return s.nested(40, "ARRAY[", s.pick("title", `'"'::text`), "]::text") },
		func() string { return s.nested(19, "nullif(", "body", ", 'x')") },
		func() string { return "ARRAY[" + s.repeated(maxEntries/10, ",", s.pick("body", "n")) + "]::text" },
		func() string { return "(tags || " + s.param("{"+s.words(maxEntries, ",")+"}", "text[]") + ")::text" },
		func() string { return "title || " + s.param("["+s.numbers()+"]", "jsonb") + "::text" },
		func() string { return "coalesce(" + s.repeated(maxWidth, ",", "nullif(body, body)") + ", title)" },
		s.textParam,
	)
}

func (s *shaper) number() string {
	return s.oneOf(
		func() string { return "length(" + s.text() + ")" },
		func() string { return s.repeated(3*maxNesting, " + ", "sqrt(n)") },
		func() string { return "greatest(" + s.repeated(maxWidth, ",", "n * 2") + ")" },
		func() string {
			return "CASE n " + s.list(maxWidth, " ", func(i int) string { return fmt.Sprintf("WHEN %d THEN 1", -i) }) + " ELSE 0 END"
		},
	)
}

func (s *shaper) condition() string {
	return s.oneOf(
		func() string {
			return s.pick("id", "n") + s.pick(" = ANY(", " > ANY(", " < ALL(", " <> ALL(") + s.param("{"+s.numbers()+"}", "bigint[]") + ")"
		},
		func() string { return s.pick("id", "n", "n + 1") + s.pick(" IN (", " NOT IN (") + s.numbers() + ")" },
		func() string { return "n IN (" + s.repeated(maxEntries/4, ",", "id + 1") + ")" },
		func() string { return "kind = ANY(" + s.param("{"+s.words(maxEntries, ",")+"}", "text[]") + ")" },
		func() string {
			return "tags " + s.pick("@>", "<@", "&&") + s.param("{"+s.words(maxEntries, ",")+"}", "text[]")
		},
		func() string {
			list := s.param("{"+s.words(maxEntries, ",")+"}", "text[]")
			return "tags || " + list + " @> (" + list + " || tags)"
		},
		func() string {
			return s.repeated(maxEntries/4, s.pick(" AND ", " OR "), s.pick("kind = 'w0'", "n < 0", "n >= 0"))
		},
		func() string { return s.text() + s.pick(" LIKE ", " ILIKE ") + "'%' || " + s.textParam() + " || 'b'" },
		func() string { return s.text() + s.pick(" < ", " = ") + s.text() },
		func() string { return s.number() + " > 1" },
		func() string { return s.nested(maxNesting, "NOT (", "n > 0", ")") },
	)
}

func (s *shaper) value() string { return s.oneOf(s.text, s.number) }

// values is a list for RETURNING, ORDER BY or SELECT.
func (s *shaper) values() string {
	return s.oneOf(s.value, func() string { return s.repeated(maxWidth, ",", s.pick("body", "tags", "kind", "n + 1")) },
		func() string { return s.repeated(maxWidth, ",", s.pick("", "body || ")+s.textParam()) })
}

// clauses are those of a ranking, one or two of them costly.
func (s *shaper) clauses() string {
	makers := []func() string{
		func() string { return "WHERE " + s.condition() },
		func() string { return "ORDER BY " + s.values() },
		func() string { return "RETURNING " + s.values() },
		func() string {
			return "EXCLUDE " + s.oneOf(func() string { return "(" + s.numbers() + ")" },
				func() string { return s.param("{"+s.numbers()+"}", "bigint[]") })
		},
		func() string {
			return "DIVERSITY " + s.repeated(maxWidth, ",", s.pick("1 PER body", "5000 PER n", "1 PER kind"))
		},
		func() string { return "FOR USER 'u0'" },
	}
	text := " LIMIT " + strconv.Itoa(s.size(10_000))
	for _, i := range s.Perm(len(makers))[:1+s.IntN(2)] {
		text += " " + makers[i]()
	}
	return text
}

func (s *shaper) retrieve() string { return "RETRIEVE items" + s.clauses() }

func (s *shaper) search() string {
	query := s.oneOf(s.longText,
		func() string { return s.words(1100, s.pick(" ", " AND ", " -", "* ")) },
		func() string { return `"` + s.words(1100, " ") + `"` },
		func() string { return s.repeated(maxEntries, "", s.pick("(", "() ", ". ")) + " w1*" },
	)
	return "SEARCH items QUERY " + s.param(query, "text") + s.pick("", " VECTOR '[1,2,3,4]'") + s.clauses()
}

func (s *shaper) selection() string {
	return s.oneOf(
		func() string { return "SELECT count(*) FROM items WHERE " + s.condition() },
		func() string { return "SELECT " + s.values() + " FROM items" },
		func() string { return "SELECT id FROM items ORDER BY title || (" + s.value() + ")::text, id LIMIT 5" },
		func() string { return "SELECT count(*) FROM items a, items b WHERE a.body < b.body || a.title" },
		func() string { return "SELECT string_agg(a.body || b.body, ',') FROM items a, items b GROUP BY a.n" },
		func() string {
			return "SELECT max(rank) FROM (SELECT rank() OVER (ORDER BY title || " + s.text() + ") FROM items) r"
		},
		func() string {
			return "SELECT count(*) FROM " + s.nested(maxNesting, "(SELECT * FROM ", "items", ") q")
		},
		func() string { return s.repeated(2000, " UNION ", "SELECT n FROM items") },
		func() string {
			return "SELECT count(*) FROM " + s.list(60, ",", func(i int) string { return "items t" + strconv.Itoa(i) })
		},
		func() string {
			return "WITH c0 AS (SELECT id FROM items), " + s.list(900, ",", func(i int) string {
				return fmt.Sprintf("c%d AS (SELECT id FROM c%d)", i+1, i)
			}) + " SELECT count(*) FROM c1"
		},
		func() string {
			return "SELECT count(*) FROM (RETRIEVE items WHERE " + s.condition() + " LIMIT 10000) r"
		},
	)
}
