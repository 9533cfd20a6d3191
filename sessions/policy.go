package sessions

import (
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

// DefaultDuration is how long a session lasts unless its policy says otherwise.
const DefaultDuration = 24 * time.Hour

// Policy says what a session may do. A session keeps the policy as it was when the session started.
type Policy struct {
	Name string `json:"name,omitempty"`
	// Allow, unless empty, names the only signals that may be sent, on any table.
	Allow []string `json:"allow,omitempty"`
	// Deny names signals that may not be sent, even if allowed.
	Deny        []string      `json:"deny,omitempty"`
	MaxDuration time.Duration `json:"max_duration_ns"`
	// MaxSignals is nil for no limit.
	MaxSignals *int64 `json:"max_signals,omitempty"`
	// Rate is zero for the server's default.
	Rate load.Rate `json:"rate,omitzero"`
}

// defaultPolicy is that of a session started without one.
var defaultPolicy = &Policy{MaxDuration: DefaultDuration}

// Validate checks the policy's name and limits.
func (p *Policy) Validate() error {
	if err := schema.ValidateName("policy", p.Name); err != nil {
		return err
	}
	if p.MaxDuration < time.Millisecond {
		return schema.Errorf(schema.InvalidArgument, "MAX DURATION must be at least 1ms, not %s", p.MaxDuration)
	}
	if p.MaxSignals != nil && *p.MaxSignals < 0 {
		return schema.Errorf(schema.InvalidArgument, "MAX SIGNALS must not be negative, not %d", *p.MaxSignals)
	}
	if p.Rate != (load.Rate{}) {
		if err := p.Rate.Validate(); err != nil {
			return schema.Errorf(schema.InvalidArgument, "%v", err)
		}
	}
	return nil
}

func (p *Policy) permits(signal string) bool {
	return (len(p.Allow) == 0 || slices.Contains(p.Allow, signal)) && !slices.Contains(p.Deny, signal)
}
