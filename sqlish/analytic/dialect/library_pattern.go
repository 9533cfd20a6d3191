package dialect

import (
	"fmt"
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
