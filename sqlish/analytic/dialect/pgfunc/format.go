package pgfunc

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var (
	// formatSpecifier has groups for the position, the flag, the width and the type.
	formatSpecifier = regexp.MustCompile(`^%(?:(\d{1,9})\$)?(-*)(\d{0,9}|\*)([sIL])`)

	errTooFewArguments = schema.Errorf(schema.InvalidArgument, "too few arguments for format()")
)

// Format fills in the %s, %I and %L of a pattern with arguments, each a text or NULL.
func Format(pattern string, args []schema.Value, quoteIdentifier func(string) string) (string, error) {
	f := formatter{args: args, quoteIdentifier: quoteIdentifier}
	limit := len(pattern) + MaxTextBytes
	for _, arg := range args {
		limit += len(arg.Str())
	}
	var out strings.Builder
	for {
		start := strings.IndexByte(pattern, '%')
		if start < 0 {
			return out.String() + pattern, nil
		}
		field, length, err := f.field(pattern[start:])
		if err != nil {
			return "", err
		}
		out.WriteString(pattern[:start] + field)
		if out.Len() > limit {
			return "", errTooLong
		}
		pattern = pattern[start+length:]
	}
}

type formatter struct {
	args            []schema.Value
	next            int
	quoteIdentifier func(string) string
}

// field returns the text for the specifier that starts rest, and the specifier's length.
func (f *formatter) field(rest string) (string, int, error) {
	if strings.HasPrefix(rest, "%%") {
		return "%", 2, nil
	}
	parts := formatSpecifier.FindStringSubmatch(rest)
	if parts == nil {
		return "", 0, schema.Errorf(schema.InvalidArgument, "unrecognized format() type specifier").
			WithHint(`For a single "%%" use "%%%%".`)
	}
	width, err := f.width(parts[3])
	if err != nil {
		return "", 0, err
	}
	if position, err := strconv.Atoi(parts[1]); err == nil {
		f.next = position - 1
	}
	text, err := f.text(parts[4])
	if err != nil {
		return "", 0, err
	}
	text, err = Pad(text, max(width, -width, utf8.RuneCountInString(text)), " ", parts[2] == "" && width > 0)
	return text, len(parts[0]), err
}

func (f *formatter) take() (schema.Value, error) {
	if f.next < 0 || f.next >= len(f.args) {
		return schema.Value{}, errTooFewArguments
	}
	f.next++
	return f.args[f.next-1], nil
}

func (f *formatter) width(written string) (int, error) {
	if written == "*" {
		arg, err := f.take()
		if err != nil {
			return 0, err
		}
		written = arg.Str()
	}
	if written == "" {
		return 0, nil
	}
	width, err := schema.Parse(schema.Int4, written, nil)
	return int(width.Int()), err
}

func (f *formatter) text(kind string) (string, error) {
	arg, err := f.take()
	switch {
	case err != nil || kind == "s":
		return arg.Str(), err
	case kind == "L" && arg.IsNull():
		return "NULL", nil
	case kind == "L":
		return QuoteLiteral(arg.Str()), nil
	case arg.IsNull():
		return "", schema.Errorf(schema.NullNotAllowed, "null values cannot be formatted as an SQL identifier")
	default:
		return f.quoteIdentifier(arg.Str()), nil
	}
}
