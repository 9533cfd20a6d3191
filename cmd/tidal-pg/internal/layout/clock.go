package layout

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/values"
)

// clock is the field that has the time of day, in a file that has the day in another.
type clock struct {
	index  int
	header string
}

// assignJoined sends a day and a time of day to one column.
func (p *Planner) assignJoined(date, timeOfDay *field, column Column) error {
	reader, _, _ := p.conventions(timeOfDay)
	if timeOfDay.survey.Guess(values.Hints{Time: true}, reader.Mark, reader.Order).Type.IsTime() {
		return errors.New(`both "date" and "time" hold dates: choose one, as with --map time=at --map date=`)
	}
	if err := p.assign(date, column); err != nil {
		return err
	}
	timeOfDay.used = true
	p.target(column.Name).clock = &clock{index: timeOfDay.index, header: timeOfDay.header}
	p.note("joining %q and %q into %s", date.header, timeOfDay.header, column.Name)
	return nil
}

// join reads the day by itself first, so that it can have any form that a date can.
func (c *clock) join(record *records.Record, date records.Field, reader values.Reader) (string, error) {
	inUTC := reader
	inUTC.Zone = time.UTC
	midnight, err := inUTC.Read(date)
	if err != nil {
		return "", err
	}
	day, whole := strings.CutSuffix(midnight, "T00:00:00Z")
	if !whole {
		return "", fmt.Errorf("%.80q is not a plain date, to which column %q could add the time of day", date.Text, c.header)
	}
	timeOfDay := record.Field(c.index).Text
	at, err := reader.Read(records.Field{Text: day + " " + timeOfDay})
	if err != nil || timeOfDay == "" {
		return "", fmt.Errorf("%.80q in column %q is not a time of day, such as 14:05:00 or 2:05 PM", timeOfDay, c.header)
	}
	return at, nil
}
