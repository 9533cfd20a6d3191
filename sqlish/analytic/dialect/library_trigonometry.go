package dialect

import (
	"math"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func trigonometricFunctions() []function {
	const outOfRange = "error('input is out of range')"
	list := []function{
		native("pi() float8", "pi()"),
		native("atan2(float8, float8) float8", "atan2($1, $2)"),
		native("degrees(float8) float8", "$1 // (pi() // 180)"),
		native("radians(float8) float8", "$1 * (pi() // 180)"),
		native("cot(float8) float8", "pow(tan($1), -1)"),
		native("atanh(float8) float8", "CASE WHEN $1 = -1 THEN CAST('-inf' AS DOUBLE) ELSE atanh($1) END"),
		native("acosh(float8) float8", "CASE WHEN $1 < 1 THEN "+outOfRange+" ELSE acosh($1) END"),
		inDegrees("sind", sine), inDegrees("cosd", cosine),
		inDegrees("tand", func(x float64) float64 { return sine(x) / cosine(x) }),
		inDegrees("cotd", func(x float64) float64 { return cosine(x) / sine(x) }),
		inDegrees("asind", func(x float64) float64 { return math.Copysign(arcsine(math.Abs(x)), x) }),
		inDegrees("acosd", arccosine),
		native("atand(float8) float8", "atan($1) // atan(1) * 45"),
		native("atan2d(float8, float8) float8", "atan2($1, $2) // atan(1) * 45"),
	}
	for name := range strings.FieldsSeq(`sin cos tan asin acos atan sinh cosh tanh asinh`) {
		list = append(list, native(name+"(float8) float8", name+"($1)"))
	}
	return list
}

// inDegrees returns a function that DuckDB lacks. Each is scaled to be exact at the angles where PostgreSQL's is: the
// multiples of 30 and 45 degrees.
func inDegrees(name string, compute func(float64) float64) function {
	return inGo(name+"(float8) float8", func(args []schema.Value) (schema.Value, error) {
		x := args[0].Float()
		y := compute(x)
		switch {
		case math.IsNaN(y) && !math.IsNaN(x):
			return schema.Value{}, schema.Errorf(schema.NumberOutOfRange, "input is out of range")
		case y == 0:
			y = 0 // and not -0
		}
		return schema.NewFloat(schema.Float8, y), nil
	})
}

func radians(degrees float64) float64 { return degrees * (math.Pi / 180) }

// sineTo30 and cosineTo60 are each a half at their last angle.
func sineTo30(x float64) float64 { return math.Sin(radians(x)) / math.Sin(radians(30)) / 2 }

func cosineTo60(x float64) float64 { return 1 - (1-math.Cos(radians(x)))/(1-math.Cos(radians(60)))/2 }

func sine(x float64) float64 {
	x = math.Remainder(x, 360)
	angle := min(math.Abs(x), 180-math.Abs(x))
	y := cosineTo60(90 - angle)
	if angle <= 30 {
		y = sineTo30(angle)
	}
	if x < 0 && y != 0 {
		return -y
	}
	return y
}

func cosine(x float64) float64 {
	x = math.Abs(math.Remainder(x, 360))
	angle := min(x, 180-x)
	y := sineTo30(90 - angle)
	if angle <= 60 {
		y = cosineTo60(angle)
	}
	if x > 90 {
		return -y
	}
	return y
}

// arcsine takes a number that is not negative.
func arcsine(x float64) float64 {
	if x <= 0.5 {
		return math.Asin(x) / math.Asin(0.5) * 30
	}
	return 90 - arccosine(x)
}

func arccosine(x float64) float64 {
	if x <= 0.5 {
		return 90 - math.Copysign(arcsine(math.Abs(x)), x)
	}
	return math.Acos(x) / math.Acos(0.5) * 60
}
