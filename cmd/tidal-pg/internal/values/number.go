package values

import (
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

// Mark is a decimal mark.
type Mark int

// The decimal marks.
const (
	UnknownMark Mark = iota
	Point
	Comma
)

// exactDigits is how many digits of a whole number a double always keeps.
const exactDigits = 15

var (
	numberForms = [...]*regexp.Regexp{
		Point: regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?([eE][-+]?\d+)?$`),
		Comma: regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+))(,\d+)?([eE][-+]?\d+)?$`),
	}
	numberSigns = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "−", "-")
	plainForms  = [...]*strings.Replacer{
		Point: strings.NewReplacer(",", "", " ", "", "'", ""),
		Comma: strings.NewReplacer(".", "", " ", "", "'", "", ",", "."),
	}
	// rounded is how a spreadsheet shows a long number, having dropped its last digits.
	rounded = regexp.MustCompile(`^\d([.,]\d+)?(E\+(09|[1-9]\d)|e\+[1-9]\d)$`)
	// measure is a number with a unit or a currency.
	measure = regexp.MustCompile(`^(\p{Sc} ?-?\d[\d., ]*|-?\d[\d., ]*(\p{Sc}|%| \pL{1,3}))$`)
)

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

// isCode reports whether the text would lose something as a number: a leading zero, or a telephone number's plus.
func isCode(text string) bool {
	const shortestTelephone = 9
	return len(text) > 1 && text[0] == '0' && isDigits(text[1:2]) || len(text) >= shortestTelephone && text[0] == '+' && isDigits(text[1:])
}

// isLettered reports whether the text is like 2E3, which is more often a code than a power of ten.
func isLettered(field records.Field) bool {
	i := strings.IndexAny(field.Text, "eE")
	return i > 0 && field.Kind != records.Number && isDigits(field.Text[:i]) && isDigits(field.Text[i+1:])
}

// plainNumber rewrites a number with a decimal point and no grouping.
func plainNumber(text string, mark Mark) (string, bool) {
	whole, fraction, pointed := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	if isDigits(whole) && (!pointed || mark == Point && isDigits(fraction)) {
		return text, true
	}
	if first := text[0]; first >= 'A' && first <= '~' || isDigits(whole) && isDigits(fraction) && len(fraction) != 3 {
		return "", false
	}
	text = width.Narrow.String(numberSigns.Replace(text))
	if !numberForms[mark].MatchString(text) {
		return "", false
	}
	text = strings.TrimPrefix(plainForms[mark].Replace(text), "+")
	_, err := strconv.ParseFloat(text, 64)
	return text, err == nil
}

// wholeNumber rewrites a plain number as a bigint, if it is exactly one.
func wholeNumber(plain string) (string, bool) {
	if strings.ContainsAny(plain, "eE") {
		f, err := strconv.ParseFloat(plain, 64)
		if plain = strconv.FormatFloat(f, 'f', -1, 64); err != nil || len(plain) > exactDigits {
			return "", false
		}
	}
	whole, fraction, _ := strings.Cut(plain, ".")
	if strings.Trim(fraction, "0") != "" {
		return "", false
	}
	_, err := strconv.ParseInt(whole, 10, 64)
	return whole, err == nil
}
