package dialect

import (
	"math/big"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

func textFunctions() []function {
	const (
		length = "CAST(length($1) AS INTEGER)"
		// DuckDB counts a start below 1 from the end.
		tail = "substr($1, CASE WHEN $2 < 1 THEN 1 ELSE $2 END)"
		part = "CASE WHEN $3 < 0 AND $1 IS NOT NULL AND $2 IS NOT NULL THEN error('negative substring length not allowed') " +
			"WHEN $2 < 1 THEN left($1, CASE WHEN $2 + $3 < 1 THEN 0 ELSE $2 + $3 - 1 END) ELSE substr($1, $2, $3) END"
	)
	space := schema.NewText(" ")
	return []function{
		native("||(text, text) text", "$1 || $2"),
		composed("||(text, anynonarray) text", concatenate),
		composed("||(anynonarray, text) text", concatenate),
		native("length(text) int4", length),
		native("char_length(text) int4", length),
		native("character_length(text) int4", length),
		native("octet_length(text) int4", "CAST(strlen($1) AS INTEGER)"),
		native("bit_length(text) int4", "CAST(8 * strlen($1) AS INTEGER)"),
		native("lower(text) text", "lower($1)"),
		// DuckDB has a capital for ß, and PostgreSQL has none. No text holds a NUL.
		native("upper(text) text", "CASE WHEN contains($1, 'ß') THEN replace(upper(replace($1, 'ß', chr(0))), chr(0), 'ß') ELSE upper($1) END"),
		native("substr(text, int4) text", tail),
		native("substring(text, int4) text", tail),
		native("substr(text, int4, int4) text", part),
		native("substring(text, int4, int4) text", part),
		native("left(text, int4) text", "left($1, $2)"),
		native("right(text, int4) text", "right($1, $2)"),
		native("strpos(text, text) int4", "CAST(strpos($1, $2) AS INTEGER)"),
		alias("position(text, text) int4", "strpos"),
		native("starts_with(text, text) bool", "starts_with($1, $2)"),
		native("^@(text, text) bool", "starts_with($1, $2)"),
		native("btrim(text) text", "trim($1, ' ')"),
		native("ltrim(text) text", "ltrim($1, ' ')"),
		native("rtrim(text) text", "rtrim($1, ' ')"),
		native("btrim(text, text) text", "trim($1, $2)"),
		native("ltrim(text, text) text", "ltrim($1, $2)"),
		native("rtrim(text, text) text", "rtrim($1, $2)"),
		native("translate(text, text, text) text", "translate($1, $2, $3)"),
		native("split_part(text, text, int4) text", "CASE WHEN $3 = 0 AND $1 || $2 IS NOT NULL THEN error('field position must not be zero') "+
			"WHEN $2 = '' THEN left($1, CASE WHEN abs($3) = 1 THEN length($1) ELSE 0 * $3 END) "+
			"WHEN $1 IS NOT NULL AND $2 IS NOT NULL AND $3 IS NOT NULL THEN split_part($1, $2, $3) END"),
		native("overlay(text, text, int4, int4) text", "CASE WHEN $3 < 1 AND $1 || $2 || $4 IS NOT NULL THEN error('negative substring length not allowed') "+
			"ELSE left($1, $3 - 1) || $2 || substr($1, greatest($3 + $4, 1) + 0 * $4) END"),
		composed("overlay(text, text, int4) text", func(a *analyzer, c *call) expr {
			return a.operator("overlay", append(c.args, a.operator("length", c.args[1]))...)
		}),
		native("md5(text) text", "md5($1)"),
		native("ascii(text) int4", "ascii($1)"),
		native("chr(int4) text", "CASE WHEN $1 = 0 THEN error('null character not permitted') ELSE chr($1) END"),
		native("to_hex(int4) text", "printf('%x', CAST($1 AS BIGINT) & 4294967295)"),
		native("to_hex(int8) text", "lower(to_hex($1))"),
		alias("lpad(text, int4) text", "lpad", space),
		alias("rpad(text, int4) text", "rpad", space),
		textInGo("lpad(text, int4, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.Pad(args[0].Str(), int(args[1].Int()), args[2].Str(), true)
		}),
		textInGo("rpad(text, int4, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.Pad(args[0].Str(), int(args[1].Int()), args[2].Str(), false)
		}),
		textInGo("repeat(text, int4) text", func(args []schema.Value) (string, error) {
			return pgfunc.Repeat(args[0].Str(), int(args[1].Int()))
		}),
		textInGo("replace(text, text, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.Replace(args[0].Str(), args[1].Str(), args[2].Str())
		}),
		mapText("initcap", pgfunc.Initcap),
		mapText("reverse", func(s string) string {
			runes := []rune(s)
			slices.Reverse(runes)
			return string(runes)
		}),
	}
}

// paddedComparisons ignore the spaces that fill a char(n).
func paddedComparisons() []function {
	var list []function
	for _, operator := range []string{"=", "<>", "<", "<=", ">", ">="} {
		list = append(list, native(operator+"(bpchar, bpchar) bool", "rtrim($1, ' ') "+operator+" rtrim($2, ' ')"))
	}
	return list
}

func mapText(name string, change func(string) string) function {
	return textInGo(name+"(text) text", func(args []schema.Value) (string, error) { return change(args[0].Str()), nil })
}

func concatenate(a *analyzer, c *call) expr {
	return template(schema.Text, "$1 || $2", a.to(c.args[0], schema.Text), a.to(c.args[1], schema.Text))
}

// printed returns e as a client would be sent it, which for a boolean is not its cast to text.
func (a *analyzer) printed(e expr) expr {
	if e.typ == schema.Bool {
		return template(schema.Text, "left(CAST($1 AS VARCHAR), 1)", e)
	}
	return a.to(e, schema.Text)
}

// listOfTexts returns an array of expressions, each converted to text by convert.
func listOfTexts(list []expr, convert func(expr) expr) expr {
	texts := make([]expr, len(list))
	for i, e := range list {
		texts[i] = convert(e)
	}
	return template(schema.TextArray, "CAST([$*] AS VARCHAR[])", texts...)
}

func formatFunctions() []function {
	format := func(a *analyzer, c *call) expr {
		return a.operator(".format", c.args[0], listOfTexts(c.args[1:], a.printed))
	}
	return slices.Concat([]function{
		composed("concat(variadic any) text", func(a *analyzer, c *call) expr {
			for i, arg := range c.args {
				c.args[i] = a.printed(arg)
			}
			return c.fill("concat($*)")
		}),
		composed("concat_ws(text, variadic any) text", func(a *analyzer, c *call) expr {
			for i, arg := range c.args {
				c.args[i] = a.printed(arg)
			}
			return c.fill("concat_ws($*)")
		}),
		composed("format(text) text", format),
		composed("format(text, variadic any) text", format),
		textInGo(".format(text, text[]) text", func(args []schema.Value) (string, error) {
			return pgfunc.Format(args[0].Str(), slices.Collect(args[1].Elements()), QuoteIdentifier)
		}),
		mapText("quote_ident", QuoteIdentifier),
		mapText(".quote_literal", pgfunc.QuoteLiteral),
		composed("quote_literal(any) text", func(a *analyzer, c *call) expr {
			return a.operator(".quote_literal", a.to(c.args[0], schema.Text))
		}),
		composed("quote_nullable(any) text", func(a *analyzer, c *call) expr {
			return template(schema.Text, "coalesce($1, 'NULL')", a.operator("quote_literal", c.args[0]))
		}),
		composed("to_char(numeric, text) text", func(a *analyzer, c *call) expr {
			return a.operator(".to_char", a.to(c.args[0], schema.Text), c.args[1])
		}),
		textInGo(".to_char(text, text) text", formatNumber),
		composed("to_number(text, text) numeric", func(a *analyzer, c *call) expr {
			return a.to(a.operator(".to_number", c.args...), schema.Numeric)
		}),
		textInGo(".to_number(text, text) text", func(args []schema.Value) (string, error) {
			return pgfunc.ParseNumber(args[0].Str(), args[1].Str())
		}),
	}, forTypes("int4 int8 float4 float8", textInGo("to_char(T, text) text", formatNumber)))
}

func byteFunctions() []function {
	const unknownEncoding = " WHEN 'escape' THEN error('the encoding escape is not supported for bytes') " +
		"ELSE CASE WHEN $2 IS NOT NULL THEN error('the encoding must be hex or base64') END END"
	const utf8Only = "CASE WHEN upper(replace($2, '-', '')) <> 'UTF8' THEN error('the encoding must be UTF8') WHEN $2 IS NOT NULL THEN "
	return []function{
		native("||(bytea, bytea) bytea", "$1 || $2"),
		native("length(bytea) int4", "CAST(octet_length($1) AS INTEGER)"),
		native("octet_length(bytea) int4", "CAST(octet_length($1) AS INTEGER)"),
		native("md5(bytea) text", "md5($1)"),
		native("sha256(bytea) bytea", "unhex(sha256($1))"),
		// PostgreSQL ends a line of base64 after 76 characters.
		native("encode(bytea, text) text", "CASE lower($2) WHEN 'hex' THEN lower(hex($1)) "+
			`WHEN 'base64' THEN regexp_replace(to_base64($1), '(.{76})', '\1' || chr(10), 'g')`+unknownEncoding),
		composed("decode(text, text) bytea", func(_ *analyzer, c *call) expr {
			c.args[0] = template(schema.Text, "translate($1, ' \t\r\n', '')", c.args[0])
			return c.fill("CASE lower($2) WHEN 'hex' THEN " +
				"CASE WHEN length($1) % 2 = 1 THEN error('invalid hexadecimal data: odd number of digits') ELSE unhex($1) END " +
				"WHEN 'base64' THEN from_base64($1)" + unknownEncoding)
		}),
		native("convert_to(text, name) bytea", utf8Only+"encode($1) END"),
		native("convert_from(bytea, name) text", utf8Only+
			"CASE WHEN contains(decode($1), chr(0)) THEN error('null character not permitted') ELSE decode($1) END END"),
	}
}

// formatNumber takes a number or the text of one.
func formatNumber(args []schema.Value) (string, error) {
	if args[0].Type().Form() == schema.FloatForm {
		return pgfunc.FormatFloat(args[0], args[1].Str())
	}
	number, finite := new(big.Rat).SetString(args[0].String())
	if !finite {
		special, err := schema.Parse(schema.Float8, args[0].String(), nil)
		if err != nil {
			return "", err
		}
		return pgfunc.FormatFloat(special, args[1].Str())
	}
	return pgfunc.FormatNumber(number, args[1].Str())
}
