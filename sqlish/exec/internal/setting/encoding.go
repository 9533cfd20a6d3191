package setting

import (
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Encoding is a character set that a client may use, under PostgreSQL's name. Charmap is nil if text needs no converting.
type Encoding struct {
	Name    string
	Charmap *charmap.Charmap
}

// encodings has the other names of each, in upper case and without punctuation.
var encodings = map[Encoding][]string{
	{"UTF8", nil}:                     {"UNICODE"},
	{"SQL_ASCII", nil}:                {"SQLASCII"},
	{"LATIN1", charmap.ISO8859_1}:     {"ISO88591"},
	{"LATIN2", charmap.ISO8859_2}:     {"ISO88592"},
	{"LATIN3", charmap.ISO8859_3}:     {"ISO88593"},
	{"LATIN4", charmap.ISO8859_4}:     {"ISO88594"},
	{"LATIN5", charmap.ISO8859_9}:     {"ISO88599"},
	{"LATIN6", charmap.ISO8859_10}:    {"ISO885910"},
	{"LATIN7", charmap.ISO8859_13}:    {"ISO885913"},
	{"LATIN8", charmap.ISO8859_14}:    {"ISO885914"},
	{"LATIN9", charmap.ISO8859_15}:    {"ISO885915"},
	{"LATIN10", charmap.ISO8859_16}:   {"ISO885916"},
	{"ISO_8859_5", charmap.ISO8859_5}: {"ISO88595"},
	{"ISO_8859_6", charmap.ISO8859_6}: {"ISO88596"},
	{"ISO_8859_7", charmap.ISO8859_7}: {"ISO88597"},
	{"ISO_8859_8", charmap.ISO8859_8}: {"ISO88598"},
	{"KOI8R", charmap.KOI8R}:          {"KOI8"},
	{"KOI8U", charmap.KOI8U}:          nil,
	{"WIN866", charmap.CodePage866}:   {"WINDOWS866", "ALT"},
	{"WIN874", charmap.Windows874}:    {"WINDOWS874"},
	{"WIN1250", charmap.Windows1250}:  {"WINDOWS1250"},
	{"WIN1251", charmap.Windows1251}:  {"WINDOWS1251", "WIN"},
	{"WIN1252", charmap.Windows1252}:  {"WINDOWS1252"},
	{"WIN1253", charmap.Windows1253}:  {"WINDOWS1253"},
	{"WIN1254", charmap.Windows1254}:  {"WINDOWS1254"},
	{"WIN1255", charmap.Windows1255}:  {"WINDOWS1255"},
	{"WIN1256", charmap.Windows1256}:  {"WINDOWS1256"},
	{"WIN1257", charmap.Windows1257}:  {"WINDOWS1257"},
	{"WIN1258", charmap.Windows1258}:  {"WINDOWS1258"},
}

var punctuation = strings.NewReplacer("-", "", "_", "", "'", "")

// FindEncoding ignores punctuation as PostgreSQL does; asyncpg sends the name in quotes.
func FindEncoding(name string) (Encoding, error) {
	plain := punctuation.Replace(strings.ToUpper(name))
	for e, aliases := range encodings {
		if e.Name == plain || slices.Contains(aliases, plain) {
			return e, nil
		}
	}
	return Encoding{}, schema.Errorf(schema.Unsupported, `encoding "%s" is not supported`, name).
		WithHint("Use UTF8, or one that has a byte for each character, such as LATIN1 or WIN1252.")
}

// Check refuses values with a character that the encoding lacks.
func (e Encoding) Check(values []schema.Value) error {
	if e.Charmap == nil {
		return nil
	}
	for _, v := range values {
		switch t := v.Type(); {
		case t.IsArray() && t.Element().Form() == schema.StringForm:
			for element := range v.Elements() {
				if err := e.Check([]schema.Value{element}); err != nil {
					return err
				}
			}
		case t.IsText() || t == schema.JSONB:
			for _, r := range v.Str() {
				if _, ok := e.Charmap.EncodeRune(r); !ok {
					return schema.Errorf(schema.Untranslatable, `character %U of the result has no equivalent in encoding "%s"`, r, e.Name).
						WithHint("Nothing was written. SET client_encoding TO UTF8, which has every character.")
				}
			}
		}
	}
	return nil
}

func parseEncoding(value string) (string, error) {
	e, err := FindEncoding(value)
	return e.Name, err
}
