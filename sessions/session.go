package sessions

import (
	"encoding/json"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Session is an agent acting for a user.
type Session struct {
	ID    int64  `json:"id"`
	Agent string `json:"agent"`
	// User is empty for none.
	User string `json:"user,omitempty"`
	// Owner is the role that started it. OwnerID is that role's id, or zero if the client had proved no password.
	Owner   string `json:"owner,omitempty"`
	OwnerID uint32 `json:"owner_id,omitempty"`
	// Policy is never nil, and has no name if none was given.
	Policy    *Policy     `json:"policy"`
	StartedAt schema.Time `json:"started_at"`
	ExpiresAt schema.Time `json:"expires_at"`

	Closed     bool        `json:"closed,omitempty"`
	AutoClosed bool        `json:"auto_closed,omitempty"`
	ClosedAt   schema.Time `json:"closed_at,omitempty"`

	SignalsWritten int64 `json:"signals_written,omitempty"`
	// Rejections counts the signals that its policy or its rate limit refused.
	Rejections int64 `json:"rejections,omitempty"`
	// Engaged holds its last signals that were for or against an item, oldest first. It is replaced, never changed.
	Engaged []Engagement `json:"engaged,omitempty"`
}

// maxEngaged is how many engagements a session keeps.
const maxEngaged = 20

// Engagement is one signal that a session sent.
type Engagement struct {
	Table uint32 `json:"table"`
	// Key is the item's, as a stored value.
	Key []byte `json:"key"`
	// Strength is 1 for an ordinary positive event, and negative against the item.
	Strength float32 `json:"strength"`
}

// State returns "open" or "closed".
func (s *Session) State() string {
	if s.Closed {
		return "closed"
	}
	return "open"
}

// Duration returns how long the session lasted, or has by now. It ends at its expiry at the latest.
func (s *Session) Duration(now schema.Time) time.Duration {
	if s.Closed {
		now = s.ClosedAt
	}
	return time.Duration(max(min(now, s.ExpiresAt)-s.StartedAt, 0)) * time.Microsecond
}

// CheckOpen refuses a session that is closed, or expired by now.
func (s *Session) CheckOpen(now schema.Time) error {
	const hint = "Start a new one with START SESSION."
	switch {
	case s.AutoClosed || !s.Closed && now >= s.ExpiresAt:
		return schema.Errorf(schema.WrongState, "session %d expired at %s", s.ID, schema.NewTime(s.ExpiresAt)).WithHint(hint)
	case s.Closed:
		return schema.Errorf(schema.WrongState, "session %d is closed", s.ID).WithHint(hint)
	default:
		return nil
	}
}

// CheckSignal refuses a signal that the session may not send, or may not send for that user.
func (s *Session) CheckSignal(signal, user string) error {
	if !s.Policy.permits(signal) {
		return schema.Errorf(schema.Denied, `policy "%s" does not let session %d send the signal "%s"`,
			s.Policy.Name, s.ID, signal)
	}
	return s.CheckUser(user)
}

// CheckUser refuses a user other than the session's, if both are named.
func (s *Session) CheckUser(user string) error {
	if user != "" && s.User != "" && user != s.User {
		return schema.Errorf(schema.Denied, `session %d does not act for user "%s"`, s.ID, user).
			WithHint("Leave out FOR USER: a session knows its user.")
	}
	return nil
}

// CheckRoom refuses more signals than the policy leaves room for.
func (s *Session) CheckRoom(signals int) error {
	if most := s.Policy.MaxSignals; most != nil && s.SignalsWritten+int64(signals) > *most {
		return schema.Errorf(schema.LimitExceeded, `policy "%s" lets session %d send at most %d signals`,
			s.Policy.Name, s.ID, *most).
			WithDetail("It has sent %d, and this commit has %d.", s.SignalsWritten, signals)
	}
	return nil
}

// Summary returns the session as a jsonb value with the fields of its summary.
func (s *Session) Summary(now schema.Time) (schema.Value, error) {
	orNull := func(text string) *string {
		if text == "" {
			return nil
		}
		return &text
	}
	data, err := json.Marshal(struct {
		ID             int64     `json:"session_id"`
		Agent          string    `json:"agent_id"`
		User           *string   `json:"user_id"`
		Policy         *string   `json:"policy"`
		State          string    `json:"state"`
		StartedAt      time.Time `json:"started_at"`
		Duration       int64     `json:"duration_ms"`
		SignalsWritten int64     `json:"signals_written"`
		Rejections     int64     `json:"rejections"`
		AutoClosed     bool      `json:"auto_closed"`
	}{
		ID: s.ID, Agent: s.Agent, User: orNull(s.User), Policy: orNull(s.Policy.Name), State: s.State(),
		StartedAt: s.StartedAt.Std(), Duration: s.Duration(now).Milliseconds(),
		SignalsWritten: s.SignalsWritten, Rejections: s.Rejections, AutoClosed: s.AutoClosed,
	})
	if err != nil {
		return schema.Value{}, err
	}
	return schema.Parse(schema.JSONB, string(data), time.UTC)
}
