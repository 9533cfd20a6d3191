package exec

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

var copyFormats = map[string]CopyFormat{"text": CopyText, "csv": CopyCSV, "binary": CopyBinary}

var copyOptionNames = []string{
	"format", "header", "delimiter", "null", "quote", "escape", "force_quote", "force_not_null", "force_null",
	"encoding", "freeze", "on_error", "signal", "on_conflict",
}

// applyCopyOptions completes spec, which has its columns, from options that are distinct.
func applyCopyOptions(spec *CopySpec, options []sqlish.Option, from bool) error {
	if i := slices.IndexFunc(options, func(o sqlish.Option) bool { return o.Name.Text == "format" }); i >= 0 {
		var known bool
		if spec.Format, known = copyFormats[strings.ToLower(options[i].Value)]; !known {
			return fault.Errorf(options[i].Offset, schema.InvalidArgument, `COPY format "%s" not recognized`, options[i].Value).
				WithHint("Use text, csv or binary.")
		}
	}
	spec.Delimiter, spec.Null = '\t', `\N`
	if spec.Format == CopyCSV {
		spec.Delimiter, spec.Null, spec.Quote = ',', "", '"'
	}
	spec.ForceQuote = make([]bool, len(spec.Columns))
	spec.ForceNotNull = make([]bool, len(spec.Columns))
	spec.ForceNull = make([]bool, len(spec.Columns))
	for _, option := range options {
		if err := checkCopyOptionFits(option.Name, spec.Format, from); err != nil {
			return err
		}
		if err := applyCopyOption(spec, option); err != nil {
			return err
		}
	}
	spec.Escape = cmp.Or(spec.Escape, spec.Quote)
	if spec.Header == MatchHeader && !from {
		return schema.Errorf(schema.Unsupported, `cannot use "match" with HEADER in COPY TO`)
	}
	return checkCopyCharacters(spec)
}

func checkCopyOptionFits(name sqlish.Name, format CopyFormat, from bool) error {
	is := func(names ...string) bool { return slices.Contains(names, name.Text) }
	written := strings.ToUpper(name.Text)
	switch {
	case format == CopyBinary && is("delimiter", "null"):
		return fault.Errorf(name.Offset, schema.Syntax, "cannot specify %s in BINARY mode", written)
	case format != CopyCSV && is("quote", "escape", "force_quote", "force_not_null", "force_null"):
		return fault.Errorf(name.Offset, schema.Unsupported, "COPY %s requires CSV mode", written)
	case from && is("force_quote"):
		return fault.Errorf(name.Offset, schema.Unsupported, "COPY %s cannot be used with COPY FROM", written)
	case !from && is("force_not_null", "force_null"):
		return fault.Errorf(name.Offset, schema.Unsupported, "COPY %s cannot be used with COPY TO", written)
	default:
		return nil
	}
}

func applyCopyOption(spec *CopySpec, option sqlish.Option) (err error) {
	switch option.Name.Text {
	case "format":
	case "header":
		spec.Header, err = copyHeader(option, spec.Format)
	case "delimiter":
		spec.Delimiter, err = copyCharacter(option)
	case "quote":
		spec.Quote, err = copyCharacter(option)
	case "escape":
		spec.Escape, err = copyCharacter(option)
	case "null":
		spec.Null, err = bind.OptionText(option)
	case "force_quote":
		err = markCopyColumns(spec.ForceQuote, spec.Columns, option)
	case "force_not_null":
		err = markCopyColumns(spec.ForceNotNull, spec.Columns, option)
	case "force_null":
		err = markCopyColumns(spec.ForceNull, spec.Columns, option)
	case "freeze": // a hint about PostgreSQL's storage
		_, err = bind.OptionBool(option)
	case "encoding":
		var e setting.Encoding
		e, err = setting.FindEncoding(option.Value)
		spec.Encoding = Encoding(e)
	case "on_error":
		if !strings.EqualFold(option.Value, "stop") {
			err = schema.Errorf(schema.Unsupported, "COPY supports only ON_ERROR stop")
		}
	default:
		err = fault.Errorf(option.Name.Offset, schema.Syntax, `option "%s" not recognized`, option.Name.Text).
			Suggest(option.Name.Text, copyOptionNames)
	}
	return fault.At(option.Offset, err)
}

func copyHeader(option sqlish.Option, format CopyFormat) (CopyHeader, error) {
	header := MatchHeader
	if !strings.EqualFold(option.Value, "match") {
		if present, err := bind.OptionBool(option); err != nil || !present {
			return NoHeader, err
		}
		header = SkipHeader
	}
	if format == CopyBinary {
		return NoHeader, schema.Errorf(schema.Unsupported, "cannot specify HEADER in BINARY mode")
	}
	return header, nil
}

func copyCharacter(option sqlish.Option) (byte, error) {
	name := option.Name.Text
	if len(option.Value) != 1 {
		return 0, schema.Errorf(schema.Unsupported, "COPY %s must be a single one-byte character", name)
	}
	if option.Value == "\n" || option.Value == "\r" {
		return 0, schema.Errorf(schema.InvalidArgument, "COPY %s cannot be newline or carriage return", name)
	}
	return option.Value[0], nil
}

func markCopyColumns(marks []bool, columns []Column, option sqlish.Option) error {
	if option.Value == "*" {
		for i := range marks {
			marks[i] = true
		}
		return nil
	}
	if option.Columns == nil {
		return schema.Errorf(schema.InvalidArgument, `argument to option "%s" must be a list of column names`, option.Name.Text)
	}
	for _, name := range option.Columns {
		i := slices.IndexFunc(columns, func(c Column) bool { return c.Name == name.Text })
		if i < 0 {
			return fault.Errorf(name.Offset, schema.InvalidColumnReference, `%s column "%s" not referenced by COPY`,
				strings.ToUpper(option.Name.Text), name.Text)
		}
		marks[i] = true
	}
	return nil
}

// checkCopyCharacters refuses the choices that would make the data ambiguous.
func checkCopyCharacters(spec *CopySpec) error {
	d := spec.Delimiter
	startsEscape := d == '\\' || d == '.' || d >= 'a' && d <= 'z' || d >= '0' && d <= '9'
	csv := spec.Format == CopyCSV
	switch {
	case !csv && startsEscape:
		return schema.Errorf(schema.InvalidArgument, `COPY delimiter cannot be "%c"`, d)
	case csv && d == spec.Quote:
		return schema.Errorf(schema.InvalidArgument, "COPY delimiter and quote must be different")
	case strings.ContainsAny(spec.Null, "\r\n"):
		return schema.Errorf(schema.InvalidArgument, "COPY null representation cannot use newline or carriage return")
	case strings.IndexByte(spec.Null, d) >= 0:
		return schema.Errorf(schema.InvalidArgument, "COPY delimiter must not appear in the NULL specification")
	case csv && strings.IndexByte(spec.Null, spec.Quote) >= 0:
		return schema.Errorf(schema.InvalidArgument, "CSV quote character must not appear in the NULL specification")
	default:
		return nil
	}
}
