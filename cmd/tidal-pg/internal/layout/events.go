package layout

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	maxSignals       = 64
	maxSpellings     = 4 * maxSignals
	maxSpellingBytes = 4 * maxNameBytes
)

// eventColumns are those after item_id, with the other names that logs give them.
var eventColumns = []struct {
	Column
	synonyms []string
}{
	{Column{Name: "signal", Type: schema.Text}, []string{"event_type", "event_name", "event", "action", "interaction", "type"}},
	{Column{Name: "user_id", Type: schema.Text}, []string{"user", "uid", "customer_id", "visitor_id", "username"}},
	{Column{Name: "weight", Type: schema.Float8}, nil},
	{Column{Name: "at", Type: schema.Timestamptz}, []string{
		"timestamp", "event_time", "event_timestamp", "occurred_at", "datetime", "created_at", "ts", "time", "date", "when",
	}},
	{Column{Name: "event_id", Type: schema.Text}, nil},
	{Column{Name: "session_id", Type: schema.Int8}, nil},
}

// signalValues has the VALUE of new signals whose names say that they are no sign of interest.
var signalValues = map[string]string{
	"skip": "-1", "dislike": "-1", "downvote": "-1", "thumbs_down": "-1", "not_interested": "-1", "hide": "-1", "report": "-1",
	"impression": "0",
}

func (p *Planner) planEvents(table *Table) error {
	item, err := p.findItem(table)
	if err != nil {
		return err
	}
	columns := []Column{{Name: "item_id", Type: table.Key().Type, Key: true}}
	if err := p.assign(item, columns[0]); err != nil {
		return err
	}
	for _, column := range eventColumns {
		columns = append(columns, column.Column)
		f := p.find(append([]string{column.Name}, column.synonyms...)...)
		// A log's own sessions are not the server's.
		if f == nil || column.Name == "signal" && p.options.Signal != "" || column.Name == "session_id" && !f.mapped {
			continue
		}
		if err := p.assignEvent(f, column.Column); err != nil {
			return err
		}
	}
	if err := p.checkMapped(columns); err != nil {
		return err
	}
	if err := p.checkTime(); err != nil {
		return err
	}
	if weight := p.target("weight"); weight != nil {
		if n := p.rows - p.fields[weight.Field].survey.Values; n > 0 {
			p.note("column %q: a row without a weight counts with weight 1 (%d of them)", weight.Header, n)
		}
	}
	return p.planSignals(table)
}

func (p *Planner) assignEvent(f *field, column Column) error {
	if date := p.find("date"); date != nil && column.Name == "at" && f.name == "time" {
		return p.assignJoined(date, f, column)
	}
	return p.assign(f, column)
}

// findItem takes a column called id only as a last resort, since in a log that is often the event's own.
func (p *Planner) findItem(table *Table) (*field, error) {
	if key := table.Key().Name; key != "id" {
		return p.findKey("item_id", key, "item", strings.TrimSuffix(table.Name, "s"))
	}
	item, err := p.findKey("item_id", "item", strings.TrimSuffix(table.Name, "s"))
	if err == nil || p.options.Key != "" {
		return item, err
	}
	rival := slices.ContainsFunc(p.fields, func(f *field) bool {
		return strings.HasSuffix(f.name, "_id") && !hasWord(f.name, "user", "customer", "visitor", "session", "event")
	})
	if f := p.find("id"); f != nil && !rival {
		return f, nil
	}
	return nil, err
}

func (p *Planner) target(column string) *Target {
	if i := slices.IndexFunc(p.plan.Targets, func(t Target) bool { return t.Column == column }); i >= 0 {
		return &p.plan.Targets[i]
	}
	return nil
}

// checkTime keeps old events from counting as new because their time went unnoticed.
func (p *Planner) checkTime() error {
	if at := p.target("at"); at != nil {
		at.required, p.plan.Timed = true, true
		return nil
	}
	for _, f := range p.fields {
		if f.used || f.dropped {
			continue
		}
		if guess, _ := p.guess(f, false); guess.Type.IsTime() {
			return fmt.Errorf("column %q holds times: give --map '%s=at' if they are the events', or --map '%[2]s=' to count the events as of now", f.header, f.name)
		}
	}
	p.note("no column gives a time, so the events count as of now")
	return nil
}

func (p *Planner) planSignals(table *Table) error {
	spellings := []string{p.options.Signal}
	target := p.target("signal")
	if target != nil {
		spellings = slices.Sorted(maps.Keys(p.fields[target.Field].distinct))
	} else if p.options.Signal == "" {
		return fmt.Errorf("none of the columns %q names the signal: give --signal NAME for all rows, or --map COLUMN=signal", p.source.Header)
	}
	signals := slices.Clone(table.Signals)
	names := map[string]string{}
	p.plan.FirstEvents = true
	for _, spelling := range spellings {
		name := signalName(spelling, signals)
		names[spelling] = name
		if slices.Contains(table.Signals, name) {
			p.plan.FirstEvents = false
		}
		if name != "" && !slices.Contains(signals, name) {
			signals = append(signals, name)
			p.plan.Statements = append(p.plan.Statements, createSignal(name, table.Name))
		}
	}
	switch {
	case target == nil && names[p.options.Signal] == "":
		return fmt.Errorf("%q cannot be the name of a signal", p.options.Signal)
	case target == nil:
		p.plan.Signal = names[p.options.Signal]
	case len(signals) > maxSignals || len(spellings) > maxSpellings:
		return fmt.Errorf("column %q has too many different values, since a table has at most %d signals: give --signal NAME, or --map COLUMN=signal",
			target.Header, maxSignals)
	default:
		target.spellings, target.required = names, true
	}
	return nil
}

// signalName returns the existing signal that is spelled much the same, or a name for a new one, or "" if there can be none.
func signalName(spelling string, existing []string) string {
	if slices.Contains(existing, spelling) {
		return spelling
	}
	if i := slices.IndexFunc(existing, func(name string) bool { return fold(name) == fold(spelling) }); i >= 0 {
		return existing[i]
	}
	name := snake(spelling)
	if len(name) > maxNameBytes || slices.Contains([]string{"engagement", "positive", "negative", "null", "n_a"}, name) {
		return ""
	}
	return name
}

func createSignal(name, table string) string {
	statement := fmt.Sprintf("CREATE SIGNAL IF NOT EXISTS %s ON %s", Quote(name), Quote(table))
	if value, found := signalValues[name]; found {
		statement += " VALUE " + value
	}
	return statement
}
