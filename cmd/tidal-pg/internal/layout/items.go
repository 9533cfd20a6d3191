package layout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/values"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var (
	keyNames     = []string{"item_id", "key", "uuid", "guid", "sku", "asin", "isbn", "slug"}
	creatorNames = []string{
		"creator_id", "author_id", "channel_id", "artist_id", "seller_id", "owner_id", "uploader_id",
		"creator", "author", "channel", "artist", "seller", "owner", "uploader", "created_by", "posted_by", "user_id",
	}
	createdNames = []string{
		"published_at", "published", "publish_date", "published_date", "publication_date", "created_at", "created", "creation_date",
		"created_date", "posted_at", "posted", "uploaded_at", "upload_date", "release_date", "released", "date", "timestamp", "time",
	}
	titleWords = []string{"title", "name", "headline", "subject"}
	proseWords = []string{
		"description", "body", "text", "content", "summary", "abstract", "overview", "caption", "tags", "keywords",
		"genre", "genres", "category", "categories", "topic", "topics",
	}
	codeWords     = []string{"version", "ver", "code", "sku", "zip", "zipcode", "postcode", "ref", "reference"}
	quantityWords = []string{
		"price", "cost", "amount", "total", "fee", "tax", "discount", "rate", "rating", "score", "weight", "usd", "eur", "gbp",
	}
	// typeForm keeps --type to a type, since it is written into a statement.
	typeForm = regexp.MustCompile(`^(\w+(\(\d+\)|\[\])?|double precision)$`)
)

func isIdentifier(name string) bool {
	return name == "id" || strings.HasSuffix(name, "_id") || slices.Contains(keyNames, name)
}

// isCode goes by the last word, since a zip_code is a code and a code_size is not.
func isCode(name string) bool {
	name = strings.TrimSuffix(strings.TrimSuffix(name, "_number"), "_no")
	return slices.Contains(codeWords, name[strings.LastIndex(name, "_")+1:])
}

// holdsIDs reports whether each value of the column names one item, user or the like.
func holdsIDs(column Column) bool {
	named := column.Key || isIdentifier(column.Name) || column.Name == "user" || slices.Contains(creatorNames, column.Name)
	return named && (column.Type.IsText() || column.Type.IsInteger() || column.Type == schema.UUID)
}

// IsKey reports whether a field with this header could be taken to identify the item.
func (o *Options) IsKey(header string) bool {
	names := slices.Concat([]string{"id", o.Key}, idNames(o.Table), keyNames)
	return slices.ContainsFunc(names, func(name string) bool {
		return name != "" && (fold(name) == fold(header) || fold(name) == fold(o.Map[header]))
	})
}

// findKey returns the field that identifies the item. Those with the given names come first.
func (p *Planner) findKey(names ...string) (*field, error) {
	if p.options.Key != "" {
		return p.named("--key", p.options.Key)
	}
	if f := p.find(slices.Concat(names, idNames(p.options.Table), keyNames[:1])...); f != nil {
		return f, nil
	}
	if p.source.Delimiter == "" && p.rows == 1 {
		return nil, fmt.Errorf("the file is one object, with the keys %q: if it wraps the rows, take their array out of it; otherwise give --key", p.source.Header)
	}
	return nil, fmt.Errorf("cannot tell which of the columns %q identifies the item: name it with --key", p.source.Header)
}

func (p *Planner) planItems(table *Table) error {
	key, err := p.findKey(table.Key().Name, "id")
	if err != nil {
		return err
	}
	if err := p.assign(key, table.Key()); err != nil {
		return err
	}
	for _, column := range table.Columns {
		if f := p.find(column.Name); f != nil && !column.Key {
			if err := p.assign(f, column); err != nil {
				return err
			}
		}
	}
	return p.checkMapped(table.Columns)
}

func (p *Planner) findNewKey() (*field, error) {
	key, err := p.findKey("id")
	if err == nil || p.options.Key != "" {
		return key, err
	}
	if f := p.find(keyNames...); f != nil {
		return f, nil
	}
	if first := p.fields[0]; isIdentifier(first.name) && !slices.Contains(creatorNames, first.name) {
		return first, nil
	}
	return nil, err
}

// definition is a column of a new table.
type definition struct {
	Column
	typeName, role string
	phrases        bool
}

func (p *Planner) planNewTable() error {
	key, err := p.findNewKey()
	if err != nil {
		return err
	}
	var columns []*definition
	for _, f := range slices.Concat([]*field{key}, p.fields) {
		if f.used || f != key && (f.dropped || f.blank()) {
			continue
		}
		hasVector := slices.ContainsFunc(columns, func(d *definition) bool { return d.Type == schema.Vector })
		column, err := p.define(f, f == key, hasVector)
		if err != nil {
			return fmt.Errorf("column %q: %w", f.header, err)
		}
		if err := p.assign(f, column.Column); err != nil {
			return err
		}
		columns = append(columns, column)
	}
	giveRole(columns, "CREATOR", creatorNames, schema.Int8, schema.Int4, schema.Text, schema.UUID)
	giveRole(columns, "CREATED", createdNames, schema.Timestamptz, schema.Timestamp, schema.Date)
	lines := make([]string, len(columns))
	for i, column := range columns {
		lines[i] = "  " + strings.TrimSpace(Quote(column.Name)+" "+column.typeName+" "+column.options())
	}
	p.plan.Statements = []string{fmt.Sprintf("CREATE TABLE %s (\n%s\n)", Quote(p.options.Table), strings.Join(lines, ",\n"))}
	return nil
}

func (p *Planner) define(f *field, key, hasVector bool) (*definition, error) {
	d := &definition{Column: Column{Name: f.name, Key: key}, typeName: f.typeName, phrases: 2*f.survey.Phrases > f.survey.Values}
	if d.typeName == "" && f.split != "" {
		d.typeName = "text[]"
	}
	if d.typeName != "" {
		var known bool
		if d.Type, known = leadingType(d.typeName); !known || !typeForm.MatchString(d.typeName) {
			return nil, fmt.Errorf("--type knows no type %q: try text, bigint, double precision, boolean, date, timestamptz, text[] or vector(n)", d.typeName)
		}
		if d.typeName == "double" {
			d.typeName = "double precision"
		}
		return d, nil
	}
	guess, err := p.guess(f, key)
	if guess.Type == schema.Vector && hasVector {
		guess.Type = schema.JSONB
	}
	if key && guess.Type != schema.Int8 && guess.Type != schema.UUID {
		guess.Type = schema.Text
	}
	d.Type, d.typeName = guess.Type, guess.Type.String()
	switch d.Type {
	case schema.Vector:
		d.typeName = fmt.Sprintf("vector(%d)", guess.Dimensions)
	case schema.Timestamptz:
		d.typeName = "timestamptz"
	}
	return d, err
}

// guess refuses strays before the table exists, while its types can still be chosen.
func (p *Planner) guess(f *field, key bool) (values.Guess, error) {
	reader, _, _ := p.conventions(f) // assign reports the doubts that matter for the type
	guess := f.survey.Guess(values.Hints{
		Identifier: key || isIdentifier(f.name),
		Time:       hasWord(f.name, "at", "date", "timestamp", "ts", "created", "published", "updated", "posted") || f.name == "time",
		Code:       isCode(f.name),
		Quantity:   hasWord(f.name, quantityWords...),
		Vector:     hasWord(f.name, "embedding", "embeddings", "vector", "vec", "emb"),
	}, reader.Mark, reader.Order)
	switch stray := guess.Stray; {
	case stray.Line > 0 && guess.Type == schema.Text:
		p.note("column %q is text because of values such as %.80q on line %d; --type chooses another type", f.header, stray.Text, stray.Line)
	case stray.Line > 0 && !p.options.SkipsBadRows:
		return guess, fmt.Errorf("%.80q on line %d does not fit among values of type %s: mend it, keep the column as text with --type '%s=text', or set such rows aside with --skip-bad-rows FILE",
			stray.Text, stray.Line, guess.Type, f.name)
	case guess.Code.Line > 0:
		p.note("column %q is text because %.80q on line %d looks like a code or a version; --type chooses another type", f.header, guess.Code.Text, guess.Code.Line)
	case f.survey.Measures():
		p.note("column %q is text because its numbers have units", f.header)
	}
	return guess, nil
}

// giveRole marks the column with the earliest of the names and one of the types.
func giveRole(columns []*definition, role string, names []string, types ...schema.Type) {
	for _, name := range names {
		for _, column := range columns {
			if fold(column.Name) == fold(name) && !column.Key && slices.Contains(types, column.Type) {
				column.role = role
				return
			}
		}
	}
}

func (d *definition) options() string {
	switch {
	case d.Key:
		return "PRIMARY KEY"
	case d.Type != schema.Text && d.Type != schema.TextArray || isIdentifier(d.Name) || hasWord(d.Name, "url"):
		return d.role
	case hasWord(d.Name, titleWords...):
		return "SEARCHABLE WEIGHT 2 " + d.role
	case d.phrases || d.Type == schema.TextArray || hasWord(d.Name, proseWords...):
		return "SEARCHABLE " + d.role
	default:
		return d.role
	}
}
