package schema

import "strings"

// ValidateName checks the length of the name of a table, column, signal or other such thing.
func ValidateName(what, name string) error {
	if name == "" || len(name) > maxNameBytes {
		return Errorf(InvalidArgument, "a %s name must be 1 to %d bytes long", what, maxNameBytes)
	}
	return nil
}

// QuoteName returns a name as SQL must write it: in quotes, unless it is a word in lower case that is not reserved.
// Each grammar has its own reserved words. With a nil reserved there are none.
func QuoteName(name string, reserved func(word string) bool) string {
	isWord := name != "" && !isDigit(name[0]) && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") == ""
	if isWord && (reserved == nil || !reserved(name)) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}
