package exec

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

func checkDistinct(options []sqlish.Option) error {
	seen := make(map[string]bool, len(options))
	for _, option := range options {
		if seen[option.Name.Text] {
			return errorAt(option.Name.Offset, schema.Syntax, `option "%s" is given more than once`, option.Name.Text)
		}
		seen[option.Name.Text] = true
	}
	return nil
}

func optionText(option sqlish.Option) (string, error) {
	if !option.HasValue {
		return "", errorAt(option.Offset, schema.Syntax, "%s requires a value", option.Name.Text)
	}
	return option.Value, nil
}

// optionBool reads an option that is true when it stands alone.
func optionBool(option sqlish.Option) (bool, error) {
	if !option.HasValue && option.Columns == nil {
		return true, nil
	}
	v, err := schema.Parse(schema.Bool, option.Value, time.UTC)
	if err != nil {
		return false, errorAt(option.Offset, schema.Syntax, "%s requires a Boolean value", option.Name.Text)
	}
	return v.Bool(), nil
}
