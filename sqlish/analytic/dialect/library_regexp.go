package dialect

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/internal/pattern"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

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
		matched := a.operator("regexp_like", c.args[0], c.args[1], constantOf(schema.NewText(flags)))
		if c.args[1].known() {
			text, onlyASCII := must(pattern.Compile(c.args[1].value.Str(), flags)).ForRE2()
			switch inDuckDB := template(schema.Bool, "regexp_matches($1, $2)", c.args[0], constantOf(schema.NewText(text))); {
			case onlyASCII:
				matched = template(schema.Bool, "CASE WHEN strlen($1) = length($1) THEN $2 ELSE $3 END", c.args[0], inDuckDB, matched)
			case text != "":
				matched = inDuckDB
			}
		}
		return template(schema.Bool, sql, matched)
	})
}

// search is a use of a regular expression.
type search struct {
	*pattern.Search
	subject, replacement string
	// start counts characters from 1. nth is the match that is wanted, from 1, or zero for all of them.
	start, nth int
	// group is the one that is wanted, or zero for the whole match, and atEnd asks for the position after it.
	group int
	atEnd bool
}

// searching returns the forms of a function of a subject, a pattern and then the named parameters, of which the first
// few are required. Only a function whose flags are named "gflags" takes the flag g.
func searching(name, parameters string, required int, result string, compute func(s search) (schema.Value, error)) []function {
	names := strings.Fields(parameters)
	run := func(args []schema.Value) (schema.Value, error) {
		s, err := newSearch(name, names, args)
		if err != nil {
			return schema.Value{}, err
		}
		v, err := compute(s)
		return v, cmp.Or(s.Err(), err)
	}
	var forms []function
	signature := name + "(text, text"
	for i, parameter := range append([]string{""}, names...) {
		if parameter == "replacement" || strings.HasSuffix(parameter, "flags") {
			signature += ", text"
		} else if parameter != "" {
			signature += ", int4"
		}
		if i >= required {
			forms = append(forms, inGo(signature+") "+result, run))
		}
	}
	return forms
}

func newSearch(function string, names []string, args []schema.Value) (s search, err error) {
	s = search{subject: args[0].Str(), start: 1, nth: 1}
	flags := ""
	for i, arg := range args[2:] {
		n, valid := int(arg.Int()), true
		switch names[i] {
		case "replacement":
			s.replacement = arg.Str()
		case "start":
			s.start, valid = n, n > 0
		case "n":
			s.nth, valid = n, n > 0 || n == 0 && function == "regexp_replace"
		case "endoption":
			s.atEnd, valid = n == 1, n == 0 || n == 1
		case "subexpr":
			s.group, valid = n, n >= 0
		default:
			flags = arg.Str()
			if strings.Contains(flags, "g") && names[i] != "gflags" {
				return s, schema.Errorf(schema.InvalidArgument, `%s() does not support the "global" option`, function)
			}
		}
		if !valid {
			return s, schema.Errorf(schema.InvalidArgument, `invalid value for parameter "%s": %d`, names[i], n)
		}
	}
	if strings.Contains(flags, "g") && !slices.Contains(names, "n") {
		s.nth = 0
	}
	p, err := pattern.Compile(args[1].Str(), flags)
	s.Search = p.In(s.subject)
	return s, err
}

// all gives every match from the start.
func (s search) all() iter.Seq[[]int] {
	passed := schema.Truncate(s.subject, s.start-1)
	if utf8.RuneCountInString(passed) < s.start-1 {
		return slices.Values([][]int{})
	}
	return s.Matches(len(passed))
}

// wanted gives the nth match, or all of them.
func (s search) wanted(yield func([]int) bool) {
	n := 0
	for match := range s.all() {
		n++
		if (s.nth == 0 || n == s.nth) && !yield(match) || n == s.nth {
			return
		}
	}
}

// part returns where the wanted group of the wanted match begins and ends. A pattern without groups is its own first.
func (s search) part() (begin, end int, found bool) {
	for match := range s.wanted {
		if s.group > 0 && len(match) > 2 {
			match = match[2:]
		}
		if i := 2 * max(s.group-1, 0); i < len(match) && match[i] >= 0 {
			return match[i], match[i+1], true
		}
	}
	return 0, 0, false
}

func regexpFunctions() []function {
	matches := func(a *analyzer, c *call) expr {
		return template(schema.TextArray, "list_transform($1, lambda m: CAST(CAST(m AS JSON) AS VARCHAR[]))", a.operator(".regexp_matches", c.args...))
	}
	split := func(a *analyzer, c *call) expr { return expr{sql: a.operator("regexp_split_to_array", c.args...).sql} }
	return slices.Concat(
		searching("regexp_like", "flags", 0, "bool", func(s search) (schema.Value, error) { return schema.NewBool(s.Found()), nil }),
		searching("regexp_count", "start flags", 0, "int4", countMatches),
		searching("regexp_instr", "start n endoption flags subexpr", 0, "int4", matchPosition),
		searching("regexp_substr", "start n flags subexpr", 0, "text", matchText),
		searching("substring", "", 0, "text", func(s search) (schema.Value, error) {
			s.group = 1
			return matchText(s)
		}),
		searching("regexp_match", "flags", 0, "text[]", func(s search) (schema.Value, error) {
			for match := range s.wanted {
				return schema.NewArray(schema.Text, pgfunc.Groups(s.subject, match)), nil
			}
			return schema.Null(schema.TextArray), nil
		}),
		searching(".regexp_matches", "gflags", 0, "text[]", allGroups),
		searching("regexp_replace", "replacement gflags", 1, "text", replaceMatches),
		searching("regexp_replace", "replacement start n gflags", 2, "text", replaceMatches),
		searching("regexp_split_to_array", "flags", 0, "text[]", func(s search) (schema.Value, error) {
			return textList(pattern.Split(s.subject, s.all())), nil
		}),
		[]function{
			matchOperator("~"), matchOperator("~*"), matchOperator("!~"), matchOperator("!~*"),
			composed("regexp_matches(text, text) setof text[]", matches),
			composed("regexp_matches(text, text, text) setof text[]", matches),
			composed("regexp_split_to_table(text, text) setof text", split),
			composed("regexp_split_to_table(text, text, text) setof text", split),
		})
}

func countMatches(s search) (schema.Value, error) {
	var n int64
	for range s.all() {
		n++
	}
	return schema.NewInt(schema.Int4, n), nil
}

func matchPosition(s search) (schema.Value, error) {
	position, end, found := s.part()
	if !found {
		return schema.NewInt(schema.Int4, 0), nil
	}
	if s.atEnd {
		position = end
	}
	return schema.NewInt(schema.Int4, int64(utf8.RuneCountInString(s.subject[:position]))+1), nil
}

func matchText(s search) (schema.Value, error) {
	if begin, end, found := s.part(); found {
		return schema.NewText(s.subject[begin:end]), nil
	}
	return schema.Null(schema.Text), nil
}

func replaceMatches(s search) (schema.Value, error) {
	text, fits := pattern.Replace(s.subject, s.wanted, s.replacement, pgfunc.MaxTextBytes)
	if !fits {
		return schema.Value{}, schema.Errorf(schema.LimitExceeded, "regexp_replace may add at most %d bytes to a text", pgfunc.MaxTextBytes)
	}
	return schema.NewText(text), nil
}

// allGroups returns the groups of each match as a JSON array, because a value cannot be an array of arrays.
func allGroups(s search) (schema.Value, error) {
	var rows []string
	for match := range s.wanted {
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
