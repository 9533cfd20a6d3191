package values

import (
	"encoding/json"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

// innerID returns the string or number that a JSON object has as its id or $oid.
func innerID(object string) (records.Field, bool) {
	var members map[string]json.RawMessage
	if object[0] != '{' || json.Unmarshal([]byte(object), &members) != nil {
		return records.Field{}, false
	}
	for _, name := range []string{"id", "$oid"} {
		raw := members[name]
		if isDigits(strings.TrimPrefix(string(raw), "-")) {
			return records.Field{Text: string(raw), Kind: records.Number}, true
		}
		var text string
		if json.Unmarshal(raw, &text) == nil && strings.TrimSpace(text) != "" {
			return records.Field{Text: norm.NFC.String(strings.TrimSpace(text)), Kind: records.String}, true
		}
	}
	return records.Field{}, false
}
