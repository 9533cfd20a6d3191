//go:build clients

package clients

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
)

// timeLayouts has the text form of each kind of time, by the type's name.
var timeLayouts = map[string]string{
	"date":        time.DateOnly,
	"timestamp":   "2006-01-02 15:04:05.999999",
	"timestamptz": "2006-01-02 15:04:05.999999-07",
}

// playInProcess is [stage.play] for a Go driver, which answers one step at a time.
func (s *stage) playInProcess(t *testing.T, answer func(step) []string) {
	t.Helper()
	var transcript strings.Builder
	for _, step := range s.steps {
		for _, line := range answer(step) {
			transcript.WriteString(line + "\n")
		}
		transcript.WriteString(stepEnd)
	}
	s.check(t, transcript.String())
}

// natives returns the values that a Go program would pass.
func natives(t *testing.T, args []argument) []any {
	t.Helper()
	values := make([]any, len(args))
	for i, arg := range args {
		var err error
		if values[i], err = arg.native(); err != nil {
			t.Fatal(err)
		}
	}
	return values
}

func (a argument) native() (value any, err error) {
	if a.null {
		return value, nil
	}
	switch a.kind {
	case "int":
		return strconv.Atoi(a.text)
	case "float":
		return strconv.ParseFloat(a.text, 64)
	case "bool":
		return strconv.ParseBool(a.text)
	case "date", "timestamp", "timestamptz":
		return time.Parse(timeLayouts[a.kind], a.text)
	case "texts":
		return strings.Split(strings.Trim(a.text, "{}"), ","), nil
	case "vector":
		var elements []float32
		err = json.Unmarshal([]byte("["+strings.Trim(a.text, "{}")+"]"), &elements)
		return elements, err
	}
	return a.text, nil
}

// textForm prints a value that a Go driver decoded from a column of the named type.
func textForm(value any, typeName string) string {
	switch v := value.(type) {
	case nil:
		return "NULL"
	case bool:
		return strconv.FormatBool(v)[:1]
	case []byte:
		return string(v)
	case [16]byte:
		return fmt.Sprintf("%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
	case time.Time:
		return v.UTC().Format(timeLayouts[typeName])
	case []any:
		elements := make([]string, len(v))
		for i, element := range v {
			elements[i] = textForm(element, "")
		}
		return "{" + strings.Join(elements, ",") + "}"
	case map[string]any:
		var members []string
		for name, member := range v {
			members = append(members, fmt.Sprintf("%q: %v", name, member))
		}
		return "{" + strings.Join(members, ", ") + "}"
	}
	return fmt.Sprint(value)
}
