package engine

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// maxClockSkew is how far ahead of the server an event's time may be. It then counts as now.
	maxClockSkew = 5 * time.Minute
	// maxIDBytes bounds the id of a user or an event.
	maxIDBytes = 1024
	// firstTime is the start of the year 1.
	firstTime schema.Time = -62_135_596_800_000_000
)

// Event is one signal sent for one item.
type Event struct {
	Signal string
	// Item is a key, in the key's type.
	Item schema.Value
	// User is empty for none.
	User   string
	Weight float64
	// At counts only with HasAt; otherwise the event happens when it is committed.
	At    schema.Time
	HasAt bool
	// ID is empty for none.
	ID string
	// Session is zero for none.
	Session int64
}

func (e *Event) validate(t *schema.Table) error {
	switch {
	case e.Item.IsNull():
		return &schema.Error{
			Kind:    schema.NotNullViolation,
			Message: `the item of a signal on "` + t.Name + `" must not be NULL`,
			Table:   t.Name,
			Column:  "item_id",
		}
	case e.Item.Type() != t.KeyType():
		return schema.Errorf(schema.TypeMismatch, `the key of "%s" is %s, not %s`, t.Name, t.KeyType(), e.Item.Type())
	case !(e.Weight >= 0 && e.Weight <= schema.MaxWeight):
		return schema.Errorf(schema.InvalidArgument, "weight must be from 0 to 1e12, not %g", e.Weight).
			WithHint("For an event that counts against an item, declare a signal with a negative VALUE.")
	case len(e.User) > maxIDBytes || len(e.ID) > maxIDBytes:
		return schema.Errorf(schema.LimitExceeded, "the id of a user or an event can be at most %d bytes long", maxIDBytes)
	case e.HasAt && e.At < firstTime:
		return schema.Errorf(schema.TimeOutOfRange, "an event cannot be before the year 1")
	}
	return nil
}

func futureEventError(at, now schema.Time) error {
	return schema.Errorf(schema.TimeOutOfRange, "event time %s is more than 5 minutes ahead of the server's clock",
		schema.NewTime(at)).
		WithDetail("The server's time is %s.", schema.NewTime(now)).
		WithHint("Check the sender's clock and time zone.")
}
