package schema

import (
	"math"
	"testing"
)

func outcome(v Value, err error) string {
	if err != nil {
		return err.Error()
	}
	return v.String()
}

func TestCastsConvertOrSayWhyNot(t *testing.T) {
	for _, c := range []struct {
		from Type
		text string
		to   Type
		want string
	}{
		{Float8, "2.5", Int4, "2"},
		{Float8, "NaN", Int8, "bigint out of range"},
		{Float8, "9223372036854775808", Int8, "bigint out of range"},
		{Float8, "1e300", Float4, "value out of range: overflow"},
		{Int4, "40000", Int2, "smallint out of range"},
		{Bool, "t", Text, "true"},
		{Int8, "1700000000123", Timestamptz, "2023-11-14 22:13:20.123+00"},
		{Float8, "1700000000.5", Timestamptz, "2023-11-14 22:13:20.5+00"},
		{Int4, "2024", Timestamptz, `invalid input syntax for type timestamp with time zone: "2024"`},
		{Int4, "7", Interval, "cannot cast type integer to interval"},
		{Timestamptz, "1960-01-01 23:30Z", Date, "1960-01-02"},
		{Date, "2024-07-01", Timestamptz, "2024-06-30 22:00:00+00"},
		{ArrayOf(Int4), "{1,NULL}", TextArray, "{1,NULL}"},
		{ArrayOf(Int4), "{1,NULL}", Vector, "a vector cannot contain NULL"},
		{Vector, "[1,0.5]", ArrayOf(Float8), "{1,0.5}"},
		{JSONB, "12", Int4, "12"},
	} {
		v, err := Parse(c.from, c.text, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := outcome(Cast(v, c.to, berlin(t))); got != c.want {
			t.Errorf("%s %s as %s = %s, want %s", c.from, c.text, c.to, got, c.want)
		}
	}
}

func TestColumnsRefuseWhatTheyCannotStore(t *testing.T) {
	short, embedding := Column{Name: "c", Type: Varchar, Length: 2}, Column{Name: "c", Type: Vector, Length: 2}
	for _, c := range []struct {
		column Column
		v      Value
		want   string
	}{
		{Column{Name: "c", Type: Int8, PrimaryKey: true}, Null(Int8), `null value in column "c" violates not-null constraint`},
		{embedding, Null(Vector), "NULL"},
		{short, NewString(Varchar, "éé  "), "éé"},
		{short, NewString(Varchar, "abc"), "value too long for type character varying(2)"},
		{embedding, NewVector([]float32{0, -1}), "{0,-1}"},
		{embedding, NewVector([]float32{1}), `column "c" expects 2 dimensions, not 1`},
		{embedding, NewVector([]float32{0, 0}), `vector for column "c" is all zeros`},
		{embedding, NewVector([]float32{1, float32(math.NaN())}), `vector for column "c" contains NaN or infinity`},
	} {
		if got := outcome(c.column.Check(c.v)); got != c.want {
			t.Errorf("%v in %s: %s, want %s", c.v, c.column.TypeName(), got, c.want)
		}
	}
}
