package values

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
)

var (
	pythonList     = regexp.MustCompile(`^\[\s*(('[^'\\]*'|"[^"\\]*")\s*,?\s*)+\]$`)
	pythonString   = regexp.MustCompile(`'[^']*'|"[^"]*"`)
	elementEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
)

// bracketedList reads a list of strings or whole numbers, as JSON or Python writes it.
func bracketedList(text string) (elements []string, ok bool) {
	var raws []json.RawMessage
	if json.Unmarshal([]byte(text), &raws) != nil {
		if !pythonList.MatchString(text) {
			return nil, false
		}
		for _, quoted := range pythonString.FindAllString(text, -1) {
			elements = append(elements, quoted[1:len(quoted)-1])
		}
		return elements, true
	}
	for _, raw := range raws {
		element := string(raw)
		if !isDigits(element) && (raw[0] != '"' || json.Unmarshal(raw, &element) != nil) {
			return nil, false
		}
		elements = append(elements, element)
	}
	return elements, true
}

// components splits what may be a vector. NumPy separates with spaces alone.
func components(text string) []string {
	if ends := text[:1] + text[len(text)-1:]; ends != "[]" && ends != "{}" {
		return nil
	}
	if inner := text[1 : len(text)-1]; !strings.Contains(inner, ",") {
		return strings.Fields(inner)
	}
	return strings.Split(text[1:len(text)-1], ",")
}

// vectorLength is zero unless the text is a list of numbers.
func vectorLength(text string) int {
	if text[0] != '[' && text[0] != '{' {
		return 0
	}
	parts := components(text)
	for _, part := range parts {
		if _, err := strconv.ParseFloat(strings.TrimSpace(part), 32); err != nil {
			return 0
		}
	}
	return len(parts)
}

func arrayLiteral(elements []string) string {
	var quoted []string
	for _, element := range elements {
		if element = strings.TrimSpace(element); element != "" {
			quoted = append(quoted, `"`+elementEscapes.Replace(element)+`"`)
		}
	}
	return "{" + strings.Join(quoted, ",") + "}"
}
