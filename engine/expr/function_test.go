package expr_test

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// spreads has the values that each type is tried with, besides NULL. A function of several arguments gets only the
// first few of each.
var spreads = map[schema.Type][]string{
	schema.Bool:        {"t", "f"},
	schema.Int2:        {"0", "-32768", "32767"},
	schema.Int4:        {"0", "-1", "2", "2147483647", "-2147483648", "1", "1000"},
	schema.Int8:        {"0", "-9223372036854775808", "9223372036854775807", "-7", "100"},
	schema.Float4:      {"-2.5", "0.1", "3e38", "NaN"},
	schema.Float8:      {"0", "-2.5", "1", "1e308", "NaN", "-Infinity", "0.5", "Infinity", "5e-324", "-1e308", "-0", "3.5", "1000"},
	schema.Text:        {"", "Ab c", "Éß", "İǅ😀", "ﬁŉΣ"},
	schema.Varchar:     {"aB"},
	schema.UUID:        {"00000000-0000-0000-0000-000000000001", "ffffffff-0000-0000-0000-000000000000"},
	schema.Date:        {"0001-01-01", "9999-12-31"},
	schema.Timestamp:   {"1969-12-31 23:59:59.5", "2024-02-29"},
	schema.Timestamptz: {"1969-12-31 23:59:59.5+02", "2024-02-29"},
	schema.Interval:    {"-1 hour", "1 mon", "31 days"},
	schema.JSONB:       {"null", `{"a": [1]}`},
	schema.Vector:      {"[0,-1]"},
	schema.TextArray:   {"{}", "{a,NULL}", "{b}"},
}

const valuesForSeveralArguments = 6

// mixedTypes may meet each other in a call. Any other type meets only itself.
var mixedTypes = []schema.Type{schema.Int4, schema.Float8}

// outcome is what one call gave.
type outcome struct {
	value schema.Value
	err   *schema.Error
}

func (o outcome) is(kind schema.Kind) bool { return o.err != nil && o.err.Kind == kind }

func (o outcome) String() string {
	if o.err != nil {
		return "error: " + o.err.Message
	}
	return fmt.Sprintf("%s::%s", o.value, o.value.Type())
}

// call is one function on one list of arguments, in RETRIEVE and in SELECT.
type call struct {
	name                string
	args                []schema.Value
	retrieved, selected outcome
}

// agreesAs reports whether only the type of SELECT's value differs.
func (c call) agreesAs(t schema.Type) bool {
	cast, err := schema.Cast(c.selected.value, t, nil)
	return c.selected.err == nil && err == nil && agree(c.retrieved, outcome{value: cast})
}

// subnormalLogarithm is the one difference that only some processors show.
const subnormalLogarithm = "Go's logarithm of a number below 2.2e-308 is too high"

// differences lists how the two are known to differ. Each must still occur, and no other may.
var differences = []struct {
	functions, why string
	covers         func(c call) bool
}{
	{"saturate age_hours", "SELECT lacks it", func(c call) bool { return c.selected.is(schema.UndefinedFunction) }},
	{"random", "it is a hash of the item's key, and SELECT's takes no seed", func(c call) bool {
		return c.retrieved.err == nil && (c.selected.err == nil || c.selected.is(schema.UndefinedFunction))
	}},
	{"round trunc log", "with two arguments SELECT's takes no floats, nor a bigint number of places", func(c call) bool {
		return len(c.args) == 2 && c.selected.is(schema.UndefinedFunction)
	}},
	{"round trunc log", "with two arguments SELECT's gives a numeric", func(c call) bool { return c.agreesAs(schema.Float8) }},
	{"mod", "SELECT's takes no floats", func(c call) bool { return c.selected.is(schema.UndefinedFunction) }},
	{"log", "SELECT has another error for the base 1", func(c call) bool {
		return c.args[0].String() == "1" && c.retrieved.err != nil && c.selected.err != nil
	}},
	{"degrees", "an overflow is an error, and in SELECT is infinite", func(c call) bool {
		return c.retrieved.is(schema.NumberOutOfRange) && math.IsInf(c.selected.value.Float(), 0)
	}},
	{"exp power pow", "an underflow is 0, which a decay needs, and in SELECT an error", func(c call) bool {
		return c.retrieved.err == nil && c.retrieved.value.Float() == 0 && c.selected.is(schema.NumberOutOfRange)
	}},
	{"power pow", "-Infinity to a negative fraction is 0, and in SELECT an error", func(c call) bool {
		return math.IsInf(c.args[0].Float(), -1) && c.retrieved.err == nil && c.selected.is(schema.InvalidPower)
	}},
	{"ln log log10", subnormalLogarithm, func(c call) bool { return c.args[0].String() == "5e-324" }},
	{"nullif", "it keeps its first argument's type, and SELECT's takes the common one", func(c call) bool {
		return c.agreesAs(c.args[0].Type())
	}},
	{"greatest least", "they refuse jsonb with another SQLSTATE, and only SELECT's take vectors", func(c call) bool {
		return c.args[0].Type().Info().Unordered && c.retrieved.is(schema.UndefinedFunction)
	}},
	{"coalesce nullif cardinality", "SELECT's fail on a parameter that a Go program declares a vector", func(c call) bool {
		return c.args[0].Type() == schema.Vector && c.selected.err != nil
	}},
}

func TestEachFunctionAgreesWithSelect(t *testing.T) {
	conn := connect(t)
	occurred := make(map[string]bool)
	// Only a write has gen_random_uuid, and no two of its calls agree.
	for _, form := range slices.DeleteFunc(expr.Forms(), func(f expr.Form) bool { return f.Name == "gen_random_uuid" }) {
		calls := 0
		for _, types := range argumentTypes(form) {
			retrieve := prepare(t, conn, "RETRIEVE one RETURNING %s(%s)", form.Name, types)
			selection := prepare(t, conn, "SELECT %s(%s) FROM one", form.Name, types)
			for _, args := range argumentValues(t, types) {
				c := call{name: form.Name, args: args, retrieved: retrieve(args), selected: selection(args)}
				if c.retrieved.err == nil {
					calls++
					if got := c.retrieved.value.Type(); form.Result != schema.Unknown && got != form.Result {
						t.Errorf("%s%v gives %s, and its entry says %s", c.name, types, got, form.Result)
					}
				}
				if !agree(c.retrieved, c.selected) && !explain(c, occurred) {
					t.Errorf("%s%v of %s: RETRIEVE gives %s, SELECT gives %s", c.name, types, args, c.retrieved, c.selected)
				}
			}
		}
		if calls == 0 {
			t.Errorf("no call of %s with %d arguments succeeded", form.Name, len(form.Accepts))
		}
	}
	for _, d := range differences {
		for name := range strings.FieldsSeq(d.functions) {
			if !occurred[name+d.why] && d.why != subnormalLogarithm {
				t.Errorf("%s no longer differs in that %s", name, d.why)
			}
		}
	}
}

// explain reports whether a known difference covers c, and notes which.
func explain(c call, occurred map[string]bool) bool {
	for _, d := range differences {
		if slices.Contains(strings.Fields(d.functions), c.name) && d.covers(c) {
			occurred[c.name+d.why] = true
			return true
		}
	}
	return false
}

// agree allows for the last digits of a double, in which two libraries of mathematics may differ.
func agree(a, b outcome) bool {
	switch {
	case a.err != nil || b.err != nil:
		return a.err != nil && b.err != nil && a.err.Kind == b.err.Kind
	case a.value.Type() != b.value.Type() || a.value.IsNull() != b.value.IsNull():
		return false
	case a.value.Type() == schema.Float8 && !a.value.IsNull():
		x, y := a.value.Float(), b.value.Float()
		return schema.Compare(a.value, b.value) == 0 || math.Abs(x-y) <= 1e-14*min(math.Abs(x), math.Abs(y))
	default:
		return a.value.String() == b.value.String()
	}
}

// argumentTypes returns the lists of types that form is tried with. A variadic one gets one argument more.
func argumentTypes(form expr.Form) [][]schema.Type {
	params := form.Accepts
	if form.Variadic {
		params = append(params, params[len(params)-1])
	}
	choices := make([][]schema.Type, len(params))
	for i, accepts := range params {
		choices[i] = slices.DeleteFunc(slices.Sorted(maps.Keys(spreads)), func(t schema.Type) bool { return !accepts(t) })
	}
	return slices.DeleteFunc(product(choices), func(types []schema.Type) bool {
		// A parameter that does not take the first argument's type has to mix.
		for i, t := range types {
			if t != types[0] && params[i](types[0]) && (!slices.Contains(mixedTypes, t) || !slices.Contains(mixedTypes, types[0])) {
				return true
			}
		}
		return false
	})
}

func argumentValues(t *testing.T, types []schema.Type) [][]schema.Value {
	choices := make([][]schema.Value, len(types))
	for i, typ := range types {
		texts := spreads[typ]
		if len(types) > 1 {
			texts = texts[:min(len(texts), valuesForSeveralArguments)]
		}
		choices[i] = []schema.Value{schema.Null(typ)}
		for _, text := range texts {
			v, err := schema.Parse(typ, text, nil)
			if err != nil {
				t.Fatal(err)
			}
			choices[i] = append(choices[i], v)
		}
	}
	return product(choices)
}

// product returns each list that has one of choices[i] in place i.
func product[T any](choices [][]T) [][]T {
	lists := [][]T{nil}
	for _, choice := range choices {
		var longer [][]T
		for _, list := range lists {
			for _, element := range choice {
				longer = append(longer, append(slices.Clone(list), element))
			}
		}
		lists = longer
	}
	return lists
}

// prepare returns a function that runs a statement which calls name on parameters of the given types.
func prepare(t *testing.T, conn *exec.Conn, format, name string, types []schema.Type) func([]schema.Value) outcome {
	params := make([]string, len(types))
	for i := range params {
		params[i] = fmt.Sprintf("$%d", i+1)
	}
	failure := func(err error) outcome {
		conn.Fail()
		e, ok := errors.AsType[*schema.Error](err)
		if !ok {
			t.Fatalf("%s%v: %v", name, types, err)
		}
		return outcome{err: e}
	}
	statement, refusal := conn.Prepare(t.Context(), "", fmt.Sprintf(format, name, strings.Join(params, ", ")), types)
	return func(args []schema.Value) outcome {
		if refusal != nil {
			return failure(refusal)
		}
		result, err := conn.Execute(t.Context(), statement, args, true)
		if err != nil {
			return failure(err)
		}
		return outcome{value: result.Values[0].Clone()}
	}
}

// quietClient ignores what a connection tells it, and takes part in no COPY.
type quietClient struct{ exec.Client }

func (quietClient) Notice(exec.Severity, *schema.Error) {}
func (quietClient) ParameterStatus(_, _ string)         {}
func (quietClient) ProcessID() int32                    { return 1 }

// connect opens a database whose table "one" has one row, and whose clock stands still.
func connect(t *testing.T) *exec.Conn {
	db, err := engine.Open(engine.Options{
		Dir: "data", FS: vfs.NewMem(), Logger: slog.New(slog.DiscardHandler),
		Clock: func() time.Time { return time.Date(2026, time.January, 10, 12, 0, 0, 0, time.UTC) },
	})
	if err != nil {
		t.Fatal(err)
	}
	executor := exec.New(db)
	t.Cleanup(func() {
		executor.Close()
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	conn, err := executor.Connect(map[string]string{"user": "ann"}, quietClient{})
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"CREATE TABLE one (id bigint PRIMARY KEY)", "INSERT INTO one VALUES (1)"} {
		statement, err := conn.Prepare(t.Context(), "", text, nil)
		if err == nil {
			_, err = conn.Execute(t.Context(), statement, nil, true)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return conn
}
