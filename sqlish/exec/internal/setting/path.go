package setting

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

const (
	defaultPath    = `"$user", public`
	maxPathSchemas = 100
)

var (
	pathEntry  = regexp.MustCompile(`^\s*(?:"((?:[^"]|"")*)"|([^\s,"][^\s,]*))\s*(?:,|$)`)
	errBadPath = errors.New("it takes a list of up to 100 schemas, with commas between them")
)

func parsePath(value string) (string, error) {
	_, err := schemasOf(value)
	return value, err
}

// schemasOf leaves out "$user": no role has a schema, and one that has a table's name must not be given its companions.
func schemasOf(path string) (schemas []string, err error) {
	if path == defaultPath {
		return nil, nil
	}
	for rest := strings.TrimSpace(path); rest != ""; {
		match := pathEntry.FindStringSubmatch(rest)
		if match == nil || len(schemas) == maxPathSchemas {
			return nil, errBadPath
		}
		schemas = append(schemas, strings.ReplaceAll(match[1], `""`, `"`)+strings.ToLower(match[2]))
		rest = rest[len(match[0]):]
	}
	schemas = slices.DeleteFunc(schemas, func(name string) bool { return name == "$user" || name == "" })
	if slices.Equal(schemas, []string{"public"}) {
		return nil, nil
	}
	return schemas, nil
}
