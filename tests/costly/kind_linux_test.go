package costly

import (
	"fmt"
	"strconv"
)

const (
	itemRows   = 20_000
	vocabulary = 2000
	// newKeys is where the keys of written rows begin, so that they can be deleted again.
	newKeys = 10_000_000
)

// script is what one turn sends.
type script struct {
	// before and after are cheap, and so are not timed. after is sent even if the statement fails.
	before, after string
	statement     string
	copyIn        string
	copiesOut     bool
	// then is timed too, and sent if the statement succeeds.
	then string
}

// kind makes scripts of one kind of statement.
type kind struct {
	name string
	make func(s *shaper) script
	// admin is set if a writer's role may not run it.
	admin bool
}

func plain(name string, statement func(s *shaper) string) kind {
	return kind{name: name, make: func(s *shaper) script { return script{statement: statement(s)} }}
}

// undone is for writes that would leave the readers too little to do, or the server too full.
func undone(name string, statement func(s *shaper) string) kind {
	return kind{name: name, make: func(s *shaper) script { return script{before: "BEGIN", statement: statement(s), after: "ROLLBACK"} }}
}

var reads = []kind{
	plain("RETRIEVE", (*shaper).retrieve),
	plain("RETRIEVE", (*shaper).retrieve),
	plain("SEARCH", (*shaper).search),
	plain("SELECT", (*shaper).selection),
	plain("SELECT", (*shaper).selection),
	plain("EXPLAIN", func(s *shaper) string { return s.pick("EXPLAIN ", "EXPLAIN ANALYZE ") + s.oneOf(s.retrieve, s.search) }),
	{name: "COPY TO", make: func(s *shaper) script {
		wide := s.repeated(maxWidth, ",", s.pick("body", "tags", "body || body"))
		return script{copiesOut: true, statement: "COPY " + s.pick("items", "items.events", "items.hides",
			"(RETRIEVE items LIMIT 10000 RETURNING "+wide+")", "(SELECT "+wide+" FROM items)") + " TO STDOUT" + s.pick("", " (FORMAT csv)")}
	}},
	{name: "cursor", make: func(s *shaper) script {
		return script{before: "BEGIN", statement: "DECLARE c CURSOR FOR " + s.oneOf(s.retrieve, s.selection), then: "FETCH ALL c", after: "ROLLBACK"}
	}},
}

var deleteNewItems = fmt.Sprintf("DELETE FROM items WHERE id >= %d", newKeys)

var writes = []kind{
	{name: "INSERT", make: func(s *shaper) script {
		body := s.oneOf(s.textParam, func() string { return "'short'" })
		return script{after: deleteNewItems, statement: "INSERT INTO items (id, title, body) VALUES " + s.list(maxEntries/4, ",", func(i int) string {
			return fmt.Sprintf("(%d,'%s',%s)", newKeys+i, word(i), body)
		}) + " ON CONFLICT DO NOTHING"}
	}},
	{name: "COPY FROM", make: func(s *shaper) script {
		title := s.words(1000, " ")
		return script{after: deleteNewItems, statement: "COPY items (id, title) FROM STDIN (ON_CONFLICT update)",
			copyIn: s.list(maxEntries/4, "", func(i int) string { return fmt.Sprintf("%d\t%s\n", newKeys+i, title) })}
	}},
	undone("UPDATE", func(s *shaper) string { return "UPDATE items SET body = " + s.text() }),
	plain("UPDATE", func(s *shaper) string { return "UPDATE items SET n = n WHERE " + s.condition() }),
	undone("UPDATE", func(s *shaper) string { return "UPDATE items SET n = 1 RETURNING " + s.values() }),
	undone("DELETE", func(s *shaper) string { return "DELETE FROM items WHERE " + s.condition() + s.pick("", " RETURNING *") }),
	plain("SIGNAL", func(s *shaper) string {
		return "SIGNAL view ON items ITEM 1 WEIGHT length(" + s.repeated(maxNesting, " || ", s.textParam()) + ") % 2 + 1"
	}),
	plain("events", func(s *shaper) string {
		return "INSERT INTO items.events (signal, item_id, user_id) VALUES " + s.list(maxEntries/20, ",", func(i int) string {
			return fmt.Sprintf("('view',%d,'u%d')", i%itemRows, i%100)
		})
	}),
	plain("pairs", func(s *shaper) string {
		users := s.size(1000)
		return "INSERT INTO items.hides VALUES " + s.list(maxEntries/10, ",", func(i int) string { return fmt.Sprintf("('u%d',%d)", i%users, i) })
	}),
	plain("pairs", func(s *shaper) string {
		return "DELETE FROM items.hides WHERE " + s.oneOf(
			func() string {
				return "user_id = ANY(" + s.param("{"+s.list(maxEntries, ",", func(i int) string { return "u" + strconv.Itoa(i) })+"}", "text[]") + ")"
			},
			func() string { return "item_id > ANY(" + s.param("{"+s.numbers()+"}", "bigint[]") + ")" },
			func() string { return "user_id || " + s.textParam() + " < 'u5'" },
		)
	}),
	plain("FORGET USER", func(s *shaper) string {
		return s.list(2000, ";", func(i int) string { return fmt.Sprintf("FORGET USER 'u%d'", i) })
	}),
	plain("sessions", func(s *shaper) string {
		return s.list(50, ";", func(i int) string { return fmt.Sprintf("START SESSION AGENT 'a' FOR USER 'u%d'", i) })
	}),
	undone("savepoints", func(s *shaper) string {
		return s.repeated(maxEntries/4, ";", s.pick("SAVEPOINT s", "SET LOCAL application_name = a"))
	}),
	{name: "schema", admin: true, make: func(s *shaper) script {
		columns := s.list(maxWidth-2, ",", func(i int) string { return fmt.Sprintf("c%d text SEARCHABLE", i) })
		return script{
			before: "DROP TABLE IF EXISTS wide", statement: "CREATE TABLE wide (id bigint PRIMARY KEY, " + columns + ")",
			then: "INSERT INTO wide (id) VALUES " + s.list(5000, ",", func(i int) string { return fmt.Sprintf("(%d)", i) }) +
				"; ALTER TABLE wide ADD d text DEFAULT '" + s.longText() + "'",
			after: "DROP TABLE IF EXISTS wide",
		}
	}},
	{name: "schema", admin: true, make: func(s *shaper) script {
		order := " WHERE n IN (" + s.numbers() + ") ORDER BY " + s.repeated(maxWidth, ",", "decay(view) + n")
		return script{
			statement: s.pick("CREATE OR REPLACE PROFILE p ON items", "CREATE OR REPLACE VIEW v AS RETRIEVE items") + order,
			after:     "DROP VIEW IF EXISTS v; DROP PROFILE IF EXISTS p ON items",
		}
	}},
}
