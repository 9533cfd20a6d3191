package analytic

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// errorRule classifies the DuckDB errors whose first line holds a phrase.
type errorRule struct {
	phrase string
	kind   schema.Kind
	// message replaces DuckDB's, unless it is empty.
	message string
}

const roundsNoNumber = "rounding a numeric that is NaN or infinite is not supported"

// errorRules are tried in order, so the particular come before the general.
var errorRules = []errorRule{
	{"More than one row returned by a subquery", schema.CardinalityViolation, "more than one row returned by a subquery used as an expression"},
	{"ivision by zero", schema.DivisionByZero, "division by zero"},
	{"logarithm of zero", schema.InvalidLogarithm, "cannot take logarithm of zero"},
	{"logarithm of a negative", schema.InvalidLogarithm, "cannot take logarithm of a negative number"},
	{"square root of a negative", schema.InvalidPower, "cannot take square root of a negative number"},
	{"raised to a", schema.InvalidPower, ""},
	{"negative substring length", schema.InvalidSubstring, ""},
	{"ivison by zero", schema.DivisionByZero, "division by zero"}, // as DuckDB's log spells it
	{"is undefined outside", schema.NumberOutOfRange, "input is out of range"},
	{"thresholds array", schema.NullNotAllowed, ""},
	{`NaN" to DECIMAL`, schema.Unsupported, roundsNoNumber},
	{`Infinity" to DECIMAL`, schema.Unsupported, roundsNoNumber},
	{" to DECIMAL(", schema.NumberOutOfRange, "numeric field overflow"},
	{"width_bucket needs", schema.InvalidBucket, ""},
	{"LIMIT/OFFSET cannot be negative", schema.InvalidArgument, "LIMIT and OFFSET must not be negative"},
	{"Like pattern must not end with escape", schema.InvalidEscape, "LIKE pattern must not end with escape character"},
	{"expression depth limit", schema.LimitExceeded, "the query is nested too deeply"},
	{"is not supported for", schema.Unsupported, ""},
	{"not in timestamp range", schema.TimeOutOfRange, "timestamp out of range"},
	{"Time out of range", schema.TimeOutOfRange, ""},
	{"subtract infinite", schema.TimeOutOfRange, ""},
	{"field value out of range", schema.TimeOutOfRange, ""},
	{"ate out of range", schema.TimeOutOfRange, ""},
	{"imestamp out of range", schema.TimeOutOfRange, ""},
	{"field format", schema.InvalidTime, ""},
	{"out of range", schema.NumberOutOfRange, ""},
	{"of INT16", schema.NumberOutOfRange, "smallint out of range"},
	{"of INT32", schema.NumberOutOfRange, "integer out of range"},
	{"of INT64", schema.NumberOutOfRange, "bigint out of range"},
	{"Could not cast value", schema.NumberOutOfRange, ""},
	{"Out of Range Error", schema.NumberOutOfRange, ""},
	{"Conversion Error", schema.InvalidText, ""},
	{"Malformed JSON", schema.InvalidText, ""},
	{"Invalid Input Error", schema.InvalidArgument, ""},
	{"Permission Error", schema.Denied, "SELECT cannot reach files, extensions or the network"},
	{"INTERRUPT Error", schema.Cancelled, "canceling statement due to user request"},
	{"Not implemented Error", schema.Unsupported, ""},
}

// translateError keeps only the first line of DuckDB's message: the rest quotes the translated query.
func translateError(message string) error {
	line, _, _ := strings.Cut(message, "\n")
	class, text, found := strings.Cut(line, " Error: ")
	if !found {
		text = line
	}
	switch class {
	case "Out of Memory":
		return errOutOfMemory()
	case "Binder", "Parser", "Catalog", "INTERNAL":
		if rule := findRule(text); rule != nil && rule.message != "" {
			return schema.Errorf(rule.kind, "%s", rule.message)
		}
		// The translator accepted the query, so it is valid SQL that DuckDB cannot plan.
		return schema.Errorf(schema.Unsupported, "this form of SELECT is not supported").
			WithDetail("The planner reported: %s", withoutSQL(text))
	}
	rule := findRule(line)
	switch {
	case rule == nil:
		return schema.Errorf(schema.Internal, "%s", withoutSQL(text))
	case rule.message != "":
		return schema.Errorf(rule.kind, "%s", rule.message)
	default:
		text, _, _ = strings.Cut(text, " when casting from source column")
		return schema.Errorf(rule.kind, "%s", text)
	}
}

func errOutOfMemory() error {
	return schema.Errorf(schema.OutOfMemory, "out of memory: the running SELECTs need more than they are allowed").
		WithHint("Sort, join or group fewer rows, or start the server with a larger --select-memory.")
}

func findRule(line string) *errorRule {
	for i := range errorRules {
		if strings.Contains(line, errorRules[i].phrase) {
			return &errorRules[i]
		}
	}
	return nil
}

// withoutSQL cuts a message where it begins to quote an expression of the translated query.
func withoutSQL(text string) string {
	for _, marker := range []string{"CAST(", "SELECT ", scanFunction} {
		if before, _, found := strings.Cut(text, marker); found {
			text = before + "…"
		}
	}
	return text
}
