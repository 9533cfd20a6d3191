package dialect

import (
	"fmt"
	"regexp"
	"strings"

	engineexpr "github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// maxPlainPatternBytes is the longest LIKE pattern that is left to DuckDB.
const maxPlainPatternBytes = 256

// likeOperator leaves to DuckDB only the patterns that it matches in linear time. It backtracks to every %, which
// takes exponential time, and cannot be interrupted meanwhile.
func likeOperator(operator, word string) function {
	return composed(operator+"(text, text) bool", func(a *analyzer, c *call) expr {
		subject, pattern := c.args[0], c.args[1]
		escaped := "$1 " + word + ` $2 ESCAPE '\'`
		if text := pattern.value.Str(); pattern.known() && len(text) <= maxPlainPatternBytes {
			// Without an escape character DuckDB can turn the pattern into a search for a prefix or for parts.
			unescaped, onePart := !strings.Contains(text, `\`), !strings.Contains(strings.Trim(text, "%"), "%")
			switch {
			case unescaped && (onePart || !strings.HasSuffix(operator, "*") && !strings.Contains(text, "_")):
				return c.fill("$1 " + word + " $2")
			case onePart:
				return c.fill(escaped)
			}
		}
		matched := a.operator(".like", subject, pattern, constantOf(schema.NewBool(strings.HasSuffix(operator, "*"))))
		if strings.HasPrefix(operator, "!") {
			matched = template(schema.Bool, "NOT $1", matched)
		}
		if pattern.param == 0 {
			return matched
		}
		// A parameter is printed as a literal, so the planner keeps one branch.
		plain := fmt.Sprintf("strlen($2) <= %d AND NOT contains(trim($2, '%%'), '%%')", maxPlainPatternBytes)
		return template(schema.Bool, "CASE WHEN "+plain+" THEN "+escaped+" ELSE $3 END", subject, pattern, matched)
	})
}

func likeOperators() []function {
	return []function{
		likeOperator("~~", "LIKE"), likeOperator("~~*", "ILIKE"),
		likeOperator("!~~", "NOT LIKE"), likeOperator("!~~*", "NOT ILIKE"),
		inGo(".like(text, text, bool) bool", func(args []schema.Value) (schema.Value, error) {
			matched, err := engineexpr.Like(args[0].Str(), args[1].Str(), args[2].Bool())
			return schema.NewBool(matched), err
		}),
		textInGo("like_escape(text, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.LikeEscape(args[0].Str(), args[1].Str())
		}),
		alias("similar_to_escape(text) text", "similar_to_escape", schema.NewText(`\`)),
		textInGo("similar_to_escape(text, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.SimilarTo(args[0].Str(), args[1].Str())
		}),
		refused("substring(text, text, text) text"),
	}
}

// matchOperator leaves the matching to DuckDB when the pattern can be translated now.
func matchOperator(operator string) function {
	flags, sql := "", "$1"
	if strings.HasSuffix(operator, "*") {
		flags = "i"
	}
	if strings.HasPrefix(operator, "!") {
		sql = "NOT $1"
	}
	return composed(operator+"(text, text) bool", func(a *analyzer, c *call) expr {
		if !c.args[1].known() {
			return template(schema.Bool, sql, a.operator("regexp_like", c.args[0], c.args[1], constantOf(schema.NewText(flags))))
		}
		translated := constantOf(schema.NewText(must(pgfunc.Regexp(c.args[1].value.Str(), flags)).String()))
		return template(schema.Bool, sql, template(schema.Bool, "regexp_matches($1, $2)", c.args[0], translated))
	})
}

// search is a use of a regular expression.
type search struct {
	*regexp.Regexp
	subject string
	// limit is the number of matches wanted: 1, or -1 with the flag g.
	limit int
	args  []schema.Value
}

// searching returns a function of a subject, a pattern, any other arguments, and last the flags if it has flagsAt.
func searching(signature string, flagsAt int, compute func(s search) (schema.Value, error)) function {
	return inGo(signature, func(args []schema.Value) (schema.Value, error) {
		s, flags := search{subject: args[0].Str(), limit: 1, args: args}, ""
		if flagsAt < len(args) {
			flags = args[flagsAt].Str()
		}
		if strings.Contains(flags, "g") {
			s.limit = -1
		}
		var err error
		if s.Regexp, err = pgfunc.Regexp(args[1].Str(), flags); err != nil {
			return schema.Value{}, err
		}
		return compute(s)
	})
}

func regexpFunctions() []function {
	noFlags := schema.NewText("")
	matches := func(a *analyzer, c *call) expr {
		all := a.operator(".regexp_matches", append(c.args, constantOf(noFlags))[:3]...)
		return template(schema.TextArray, "list_transform($1, lambda m: CAST(CAST(m AS JSON) AS VARCHAR[]))", all)
	}
	split := func(a *analyzer, c *call) expr { return expr{sql: a.operator("regexp_split_to_array", c.args...).sql} }
	return []function{
		matchOperator("~"), matchOperator("~*"), matchOperator("!~"), matchOperator("!~*"),
		alias("regexp_like(text, text) bool", "~"),
		searching("regexp_like(text, text, text) bool", 2, func(s search) (schema.Value, error) {
			return schema.NewBool(s.MatchString(s.subject)), nil
		}),
		searching("regexp_count(text, text) int4", 2, func(s search) (schema.Value, error) {
			return schema.NewInt(schema.Int4, int64(len(s.FindAllStringIndex(s.subject, -1)))), nil
		}),
		searching("substring(text, text) text", 2, func(s search) (schema.Value, error) {
			return firstGroup(s.subject, s.FindStringSubmatchIndex(s.subject)), nil
		}),
		searching("regexp_substr(text, text) text", 2, func(s search) (schema.Value, error) {
			return firstGroup(s.subject, s.FindStringIndex(s.subject)), nil
		}),
		alias("regexp_match(text, text) text[]", "regexp_match", noFlags),
		searching("regexp_match(text, text, text) text[]", 2, func(s search) (schema.Value, error) {
			if match := s.FindStringSubmatchIndex(s.subject); match != nil {
				return schema.NewArray(schema.Text, pgfunc.Groups(s.subject, match)), nil
			}
			return schema.Null(schema.TextArray), nil
		}),
		composed("regexp_matches(text, text) setof text[]", matches),
		composed("regexp_matches(text, text, text) setof text[]", matches),
		searching(".regexp_matches(text, text, text) text[]", 2, allGroups),
		alias("regexp_replace(text, text, text) text", "regexp_replace", noFlags),
		searching("regexp_replace(text, text, text, text) text", 3, func(s search) (schema.Value, error) {
			text, err := pgfunc.RegexpReplace(s.Regexp, s.subject, s.args[2].Str(), s.limit)
			return schema.NewText(text), err
		}),
		alias("regexp_split_to_array(text, text) text[]", "regexp_split_to_array", noFlags),
		searching("regexp_split_to_array(text, text, text) text[]", 2, func(s search) (schema.Value, error) {
			return textList(pgfunc.RegexpSplit(s.Regexp, s.subject)), nil
		}),
		composed("regexp_split_to_table(text, text) setof text", split),
		composed("regexp_split_to_table(text, text, text) setof text", split),
	}
}

func firstGroup(subject string, match []int) schema.Value {
	if match == nil {
		return schema.Null(schema.Text)
	}
	return pgfunc.Groups(subject, match)[0]
}

// allGroups returns the groups of each match as a JSON array, because a value cannot be an array of arrays.
func allGroups(s search) (schema.Value, error) {
	var rows []string
	for _, match := range s.FindAllStringSubmatchIndex(s.subject, s.limit) {
		var parts []string
		for _, group := range pgfunc.Groups(s.subject, match) {
			part := pgfunc.JSON("null")
			if !group.IsNull() {
				part = pgfunc.QuoteJSON(group.Str())
			}
			parts = append(parts, string(part))
		}
		rows = append(rows, "["+strings.Join(parts, ",")+"]")
	}
	return textList(rows), nil
}
