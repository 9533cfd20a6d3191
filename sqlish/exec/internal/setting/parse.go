package setting

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxApplicationNameBytes = 63
	maxEfSearch             = 10_000
	// automatic is the value of a setting that is left to the server.
	automatic = "auto"
	noTarget  = "off"
)

func anyText(value string) (string, error) { return value, nil }

func oneOf(choices ...string) func(string) (string, error) {
	return func(value string) (string, error) {
		value = strings.ToLower(value)
		if slices.Contains(choices, value) {
			return value, nil
		}
		return "", fmt.Errorf("available values are %s", strings.Join(choices, ", "))
	}
}

// boolOr takes any spelling of a boolean, and the other choices.
func boolOr(choices ...string) func(string) (string, error) {
	other := oneOf(append([]string{"on", "off"}, choices...)...)
	return func(value string) (string, error) {
		switch v, err := schema.Parse(schema.Bool, value, time.UTC); {
		case err != nil:
			return other(value)
		case v.Bool():
			return "on", nil
		default:
			return "off", nil
		}
	}
}

func onlyOn(value string) (string, error) {
	value, err := boolOr()(value)
	if value == "off" {
		return "", errors.New("it is always on")
	}
	return value, err
}

func sameUser(string) (string, error) {
	return "", schema.Errorf(schema.Unsupported, "a connection cannot change its user")
}

func integerIn(low, high int) func(string) (string, error) {
	return func(value string) (string, error) {
		n, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || n < low || n > high {
			return "", fmt.Errorf("it takes an integer from %d to %d", low, high)
		}
		return strconv.Itoa(n), nil
	}
}

func parseEfSearch(value string) (string, error) {
	if strings.EqualFold(value, automatic) {
		return automatic, nil
	}
	return integerIn(1, maxEfSearch)(value)
}

// parseApplicationName keeps the name fit for a log line.
func parseApplicationName(value string) (string, error) {
	name := []byte(value[:min(len(value), maxApplicationNameBytes)])
	for i, b := range name {
		if b < ' ' || b > '~' {
			name[i] = '?'
		}
	}
	return string(name), nil
}

func parseDateStyle(value string) (string, error) {
	order := "MDY"
	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.ToUpper(value), ",", " ")) {
		switch word {
		case "ISO":
		case "MDY", "US", "NONEURO", "NONEUROPEAN", "DEFAULT":
			order = "MDY"
		case "DMY", "EURO", "EUROPEAN":
			order = "DMY"
		case "YMD":
			order = "YMD"
		default:
			return "", errors.New("only the ISO style is supported")
		}
	}
	return "ISO, " + order, nil
}

// timeUnits are the units of a timeout, from the largest.
var timeUnits = []struct {
	name   string
	length time.Duration
}{{"d", 24 * time.Hour}, {"h", time.Hour}, {"min", time.Minute}, {"s", time.Second}, {"ms", time.Millisecond}, {"us", time.Microsecond}}

// timeoutOf reads a number with a unit, or of milliseconds, and rounds it up to a whole millisecond.
func timeoutOf(value string) (time.Duration, error) {
	value = strings.TrimSpace(value)
	number := strings.TrimRightFunc(value, unicode.IsLetter)
	name := cmp.Or(value[len(number):], "ms")
	amount, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	for _, unit := range timeUnits {
		milliseconds := math.Ceil(amount * float64(unit.length) / float64(time.Millisecond))
		if err == nil && unit.name == name && amount >= 0 && milliseconds <= math.MaxInt32 {
			return time.Duration(milliseconds) * time.Millisecond, nil
		}
	}
	return 0, fmt.Errorf("it takes from 0 to %d ms, in the units us, ms, s, min, h or d", math.MaxInt32)
}

func parseTimeout(value string) (string, error) {
	timeout, err := timeoutOf(value)
	return formatTimeout(timeout), err
}

func formatTimeout(timeout time.Duration) string {
	for _, unit := range timeUnits {
		if timeout > 0 && timeout%unit.length == 0 {
			return strconv.FormatInt(int64(timeout/unit.length), 10) + unit.name
		}
	}
	return "0"
}

func parseTarget(value string) (string, error) {
	if strings.EqualFold(value, noTarget) {
		return noTarget, nil
	}
	target, err := timeoutOf(value)
	if err != nil {
		return "", fmt.Errorf("%w, or %s", err, noTarget)
	}
	return formatTarget(target), nil
}

func formatTarget(target time.Duration) string {
	if target == 0 {
		return noTarget
	}
	return formatTimeout(target)
}
