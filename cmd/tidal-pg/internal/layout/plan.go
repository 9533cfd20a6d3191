// Package layout plans an import: which field of a file goes to which column, how it is read, and what must be created
// first. It sees the whole file before it decides, and refuses what stays ambiguous. It changes nothing on the server.
// One goroutine uses a Planner or a Plan at a time.
package layout

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/values"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Options are the user's choices. A field is named by its header, or by the name that Map gives it.
type Options struct {
	Table       string
	Events      bool
	Key, Signal string
	// Map renames fields; an empty name leaves the field out.
	Map, Split, Types map[string]string
	Mark              values.Mark
	Order             values.Order
	Zone              *time.Location
	// SkipsBadRows is set if rows that do not fit are set aside.
	SkipsBadRows bool
}

// Plan says how to import a file.
type Plan struct {
	// Statements create what is missing.
	Statements []string
	Notes      []string
	// Targets start with the one that identifies the item.
	Targets []Target
	// Signal is that of every event, if no field gives it.
	Signal string
	// FirstEvents is set if the table has none of the file's signals, and so cannot hold any of its events.
	FirstEvents bool
	// Timed is set if the events have times, so that two equal rows are most likely one event.
	Timed bool
}

// Target is a column and the field that fills it.
type Target struct {
	Column, Header string
	Field          int
	reader         values.Reader
	required       bool
	// spellings has the signal that each text stands for.
	spellings map[string]string
	// clock is set if Field has only the day.
	clock *clock
}

// Read returns the column's value in a record, or "" for NULL.
func (t *Target) Read(record *records.Record) (string, error) {
	field := record.Field(t.Field)
	if t.clock != nil {
		return t.clock.join(record, field, t.reader)
	}
	value, err := t.reader.Read(field)
	switch {
	case err != nil:
		return "", err
	case value == "" && t.required:
		return "", fmt.Errorf("%s needs a value, and %q is none", t.Column, field.Text)
	case t.spellings != nil && t.spellings[value] == "":
		return "", fmt.Errorf("%.80q cannot be the name of a signal", value)
	case t.spellings != nil:
		return t.spellings[value], nil
	default:
		return value, nil
	}
}

// field is one column of the file.
type field struct {
	index        int
	header, name string
	// mapped is set if the user chose the name, dropped if the user left the field out.
	mapped, dropped, used bool
	split, typeName       string
	survey                values.Survey
	// distinct holds the first few different values, which for one field are the signals.
	distinct map[string]struct{}
}

// Planner gathers what a plan depends on.
type Planner struct {
	options Options
	source  *records.Source
	fields  []*field
	plan    Plan
	// firstBad says what is wrong with the first row, if no row can be read.
	firstBad error
	rows     int
}

// NewPlanner returns a planner that has seen no row.
func NewPlanner(source *records.Source, options Options) *Planner {
	return &Planner{options: options, source: source}
}

// Add takes the file's next row.
func (p *Planner) Add(record *records.Record) {
	if record.Err != nil {
		if p.firstBad == nil {
			p.firstBad = fmt.Errorf("line %d: %w", record.Line, record.Err)
		}
		return
	}
	p.rows++
	for i := len(p.fields); i < len(p.source.Header); i++ {
		p.fields = append(p.fields, &field{index: i, header: p.source.Header[i], distinct: map[string]struct{}{}})
	}
	for i, f := range p.fields {
		value := record.Field(i)
		f.survey.Add(value, record.Line)
		if p.options.Events && len(f.distinct) <= maxSpellings && value.Text != "" {
			f.distinct[shorten(value.Text, maxSpellingBytes)] = struct{}{}
		}
	}
}

// Plan is called once, after the last row. The table is nil if it does not exist.
func (p *Planner) Plan(table *Table) (*Plan, error) {
	if p.rows == 0 {
		return nil, cmp.Or(p.firstBad, errors.New("the file has no rows of data"))
	}
	err := p.nameFields()
	switch {
	case err != nil:
	case p.options.Events:
		err = p.planEvents(table)
	case table == nil:
		err = p.planNewTable()
	default:
		err = p.planItems(table)
	}
	if err != nil {
		return nil, err
	}
	if p.options.Events || table != nil {
		p.noteColumns()
	}
	return &p.plan, nil
}

func (p *Planner) nameFields() error {
	for i, name := range columnNames(p.source.Header) {
		p.fields[i].name = name
	}
	err := p.apply("--map", p.options.Map, func(f *field, to string) { f.name, f.mapped, f.dropped = to, true, to == "" })
	return cmp.Or(err,
		p.apply("--split", p.options.Split, func(f *field, separator string) { f.split = separator }),
		p.apply("--type", p.options.Types, func(f *field, name string) { f.typeName = strings.ToLower(name) }))
}

// apply finds every field before it changes any, so that two can swap names.
func (p *Planner) apply(flag string, settings map[string]string, set func(*field, string)) error {
	chosen := map[*field]string{}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		f, err := p.named(flag, name)
		if err != nil {
			return err
		}
		chosen[f] = settings[name]
	}
	for f, setting := range chosen {
		set(f, setting)
	}
	return nil
}

func (p *Planner) named(flag, name string) (*field, error) {
	for _, matches := range []func(*field) bool{
		func(f *field) bool { return f.header == name },
		func(f *field) bool { return fold(f.name) == fold(name) },
		func(f *field) bool { return fold(f.header) == fold(name) },
	} {
		if i := slices.IndexFunc(p.fields, matches); i >= 0 {
			return p.fields[i], nil
		}
	}
	return nil, fmt.Errorf("%s names %q, but the file's columns are %q", flag, name, p.source.Header)
}

// find returns a free field that was mapped to the first name, or else the one with the earliest of the names, or nil.
func (p *Planner) find(names ...string) *field {
	for _, f := range p.fields {
		if f.mapped && !f.used && fold(f.name) == fold(names[0]) {
			return f
		}
	}
	for _, name := range names {
		for _, f := range p.fields {
			if !f.used && !f.dropped && fold(f.name) == fold(name) {
				return f
			}
		}
	}
	return nil
}

// conventions returns the mark and the order for a field, each with the doubt about it, if any.
func (p *Planner) conventions(f *field) (reader values.Reader, markDoubt, orderDoubt error) {
	reader = values.Reader{Mark: p.options.Mark, Order: p.options.Order, Zone: p.options.Zone, Split: f.split}
	if reader.Mark == values.UnknownMark {
		reader.Mark, markDoubt = f.survey.SettleMark(agreed(p.fields, (*values.Survey).Mark), p.source.Delimiter == ",")
	}
	if reader.Order == values.UnknownOrder {
		reader.Order, orderDoubt = f.survey.SettleOrder(agreed(p.fields, (*values.Survey).Order))
	}
	if reader.Order != values.Serial && f.survey.Serials() {
		orderDoubt = errors.New("these look like a spreadsheet's day numbers: give --date-order serial, or for a new column --type with another type")
	}
	return reader, markDoubt, orderDoubt
}

// agreed returns what all the fields that show a convention have in common, or zero.
func agreed[T comparable](fields []*field, shown func(*values.Survey) T) (common T) {
	var none T
	for _, f := range fields {
		if own := shown(&f.survey); own != none {
			if common != none && common != own {
				return none
			}
			common = own
		}
	}
	return common
}

// assign sends a field to a column.
func (p *Planner) assign(f *field, column Column) error {
	reader, markDoubt, orderDoubt := p.conventions(f)
	reader.Type = column.Type
	reader.Identifier = column.Key || isIdentifier(column.Name)
	reader.Wholes = reader.Identifier && f.survey.Wholes() && f.typeName == ""
	reader.Unwraps = holdsIDs(column)
	reader.Hours = column.Type.IsTime() && f.survey.Hours()
	var doubt error
	switch rounded := f.survey.Rounded; {
	case reader.Identifier && rounded.Line > 0 && f.typeName == "":
		doubt = fmt.Errorf("%q on line %d looks like a long id that a spreadsheet has rounded: export the column as text, or keep it as it is with --type '%s=text'",
			rounded.Text, rounded.Line, f.name)
	case column.Type.IsNumeric():
		doubt = markDoubt
	case column.Type.IsTime():
		doubt = orderDoubt
	case f.split != "" && column.Type != schema.TextArray && column.Type != schema.Vector:
		doubt = fmt.Errorf("--split makes a list, but %s has type %s", column.Name, column.Type)
	}
	if doubt != nil {
		return fmt.Errorf("column %q: %w", f.header, doubt)
	}
	if n := f.survey.Placeholders; n > 0 && !column.Type.IsText() && !column.Key && f.split == "" {
		p.note("column %q: placeholders such as n/a or NULL are read as no value (%d of them)", f.header, n)
	}
	if reader.Unwraps && f.survey.Structures > 0 {
		p.note(`column %q: a JSON object is read as the "id" or "$oid" inside it`, f.header)
	}
	if reader.Hours {
		p.note("column %q: ten digits are read as yyyymmddhh, since all fit that form; if they are Unix seconds, write them as milliseconds", f.header)
	}
	f.used = true
	p.plan.Targets = append(p.plan.Targets, Target{Column: column.Name, Header: f.header, Field: f.index, reader: reader, required: column.Key})
	return nil
}

func (p *Planner) note(format string, arguments ...any) {
	p.plan.Notes = append(p.plan.Notes, fmt.Sprintf(format, arguments...))
}

func (p *Planner) noteColumns() {
	var used, ignored []string
	for _, target := range p.plan.Targets {
		used = append(used, fmt.Sprintf("%q as %s", target.Header, Quote(target.Column)))
	}
	p.note("using %s", strings.Join(used, ", "))
	for _, f := range p.fields {
		if !f.used && !f.blank() {
			ignored = append(ignored, fmt.Sprintf("%q", f.header))
		}
	}
	if ignored != nil {
		p.note("ignoring %s; --map from=to sends a field to a column", strings.Join(ignored, ", "))
	}
}

// blank reports whether the field is only the result of a spare delimiter.
func (f *field) blank() bool { return f.header == "" && f.survey.Values == 0 }

// checkMapped refuses a --map that had no effect.
func (p *Planner) checkMapped(columns []Column) error {
	var names []string
	for _, column := range columns {
		names = append(names, column.Name)
	}
	for _, f := range p.fields {
		if f.mapped && !f.dropped && !f.used {
			return fmt.Errorf("--map sends %q to %q, which is taken or not one of %s", f.header, f.name, strings.Join(names, ", "))
		}
	}
	return nil
}
