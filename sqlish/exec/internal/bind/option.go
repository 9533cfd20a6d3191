package bind

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
)

// DistinctOptions refuses an option that is given twice.
func DistinctOptions(options []sqlish.Option) error {
	seen := make(map[string]bool, len(options))
	for _, option := range options {
		if seen[option.Name.Text] {
			return fault.Errorf(option.Name.Offset, schema.Syntax, `option "%s" is given more than once`, option.Name.Text)
		}
		seen[option.Name.Text] = true
	}
	return nil
}

// OptionText reads an option that needs a value.
func OptionText(option sqlish.Option) (string, error) {
	if !option.HasValue {
		return "", fault.Errorf(option.Offset, schema.Syntax, "%s requires a value", option.Name.Text)
	}
	return option.Value, nil
}

// OptionBool reads an option that is true when it stands alone.
func OptionBool(option sqlish.Option) (bool, error) {
	if !option.HasValue && option.Columns == nil {
		return true, nil
	}
	v, err := schema.Parse(schema.Bool, option.Value, time.UTC)
	if err != nil {
		return false, fault.Errorf(option.Offset, schema.Syntax, "%s requires a Boolean value", option.Name.Text)
	}
	return v.Bool(), nil
}
