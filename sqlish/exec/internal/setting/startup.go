package setting

import (
	"strings"
	"unicode"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// startupSettings returns the settings that a startup message asks for, by their names in lower case. A parameter
// of its own wins over the same one in "options".
func startupSettings(startup map[string]string) (map[string]string, error) {
	requested, err := parseStartupOptions(startup["options"])
	if err != nil {
		return nil, err
	}
	for name, value := range startup {
		switch {
		case name == "user" || name == "database" || name == "options" || strings.HasPrefix(name, "_pq_."):
		case name != "replication":
			requested[strings.Clone(strings.ToLower(name))] = value
		default:
			if mode, _ := boolOr()(value); mode != "off" {
				return nil, schema.Errorf(schema.Unsupported, "replication connections are not supported")
			}
		}
	}
	return requested, nil
}

// parseStartupOptions reads "-c name=value" and "--name=value".
func parseStartupOptions(options string) (map[string]string, error) {
	requested := make(map[string]string)
	words := splitStartupOptions(options)
	for i := 0; i < len(words); i++ {
		word := words[i]
		if word == "-c" && i+1 < len(words) {
			i++
			word += words[i]
		}
		name, value, assigns := strings.Cut(word, "=")
		if !assigns || !strings.HasPrefix(name, "-c") && !strings.HasPrefix(name, "--") {
			return nil, schema.Errorf(schema.Syntax, `invalid startup option "%s"`, words[i]).
				WithHint("Write each as -c name=value.")
		}
		requested[strings.ToLower(strings.ReplaceAll(name[len("-c"):], "-", "_"))] = value
	}
	return requested, nil
}

// splitStartupOptions splits at white space that no backslash escapes.
func splitStartupOptions(options string) []string {
	var words []string
	var word strings.Builder
	escaped := false
	for _, r := range options + " " {
		switch {
		case escaped || r != '\\' && !unicode.IsSpace(r):
			word.WriteRune(r)
			escaped = false
		case r == '\\':
			escaped = true
		case word.Len() > 0:
			words = append(words, word.String())
			word.Reset()
		}
	}
	return words
}
