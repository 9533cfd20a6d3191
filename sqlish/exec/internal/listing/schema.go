package listing

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

func listTables(add func(...schema.Value), tables []*schema.Table, _ bool) {
	for _, t := range tables {
		columns := make([]string, len(t.Columns))
		for i := range t.Columns {
			columns[i] = describeColumn(&t.Columns[i])
		}
		signals := make([]schema.Value, len(t.Signals))
		for i, s := range t.Signals {
			signals[i] = schema.NewText(s.Name)
		}
		add(schema.NewText(t.Name), schema.NewText(strings.Join(columns, ", ")), schema.NewArray(schema.Text, signals),
			schema.NewText(t.Language), schema.NewText(formatRetention(t.Retention)))
	}
}

// describeColumn returns the column as CREATE TABLE would define it.
func describeColumn(c *schema.Column) string {
	words := []string{schema.QuoteName(c.Name, sqlish.Reserved), c.TypeName()}
	if c.Generated == schema.Serial {
		words[1] = map[schema.Type]string{schema.Int2: "smallserial", schema.Int4: "serial", schema.Int8: "bigserial"}[c.Type]
	}
	say := func(applies bool, phrase string) {
		if applies {
			words = append(words, phrase)
		}
	}
	say(c.PrimaryKey, "PRIMARY KEY")
	say(c.NotNull && !c.PrimaryKey, "NOT NULL")
	say(c.DefaultNow && !c.DefaultMidnight, "DEFAULT now()")
	say(c.DefaultMidnight, "DEFAULT CURRENT_DATE")
	say(c.Generated == schema.RandomUUID, "DEFAULT gen_random_uuid()")
	say(c.Generated.IsIdentity(), "GENERATED "+strings.ToUpper(string(c.Generated))+" AS IDENTITY")
	say(c.Generated.IsIdentity() && c.FirstKey == 0, "(MINVALUE 0)")
	say(c.Generated.IsIdentity() && c.FirstKey > 1, fmt.Sprintf("(START WITH %d)", c.FirstKey))
	say(len(c.Default) > 0, "DEFAULT '"+strings.ReplaceAll(c.DefaultValue(0).String(), "'", "''")+"'")
	say(c.Weight > 0, "SEARCHABLE")
	say(c.Weight > 0 && c.Weight != 1, "WEIGHT "+result.Float8(c.Weight).String())
	say(c.Creator, "CREATOR")
	say(c.Created, "CREATED")
	return strings.Join(words, " ")
}

func listSignals(add func(...schema.Value), tables []*schema.Table, _ bool) {
	for _, t := range tables {
		for _, s := range t.Signals {
			halfLives := make([]schema.Value, len(s.HalfLives))
			for i, halfLife := range s.HalfLives {
				halfLives[i] = schema.NewText(schema.FormatDuration(halfLife))
			}
			every, seenFor := "", "forever"
			if s.Every > 0 {
				every = schema.FormatDuration(s.Every)
			}
			if s.SeenFor != nil {
				seenFor = schema.FormatDuration(*s.SeenFor)
			}
			add(schema.NewText(t.Name), schema.NewText(s.Name), schema.NewArray(schema.Text, halfLives),
				result.Float8(s.Value), schema.NewBool(s.Deduplicate), schema.NewBool(s.Once), result.TextOrNull(every), schema.NewText(seenFor))
		}
	}
}

// listProfiles gives the built-ins no table, and leaves out those that the one table asked about shadows.
func listProfiles(add func(...schema.Value), tables []*schema.Table, one bool) {
	for _, t := range tables {
		for _, p := range t.Profiles {
			add(schema.NewText(t.Name), schema.NewText(p.Name), schema.NewBool(false), schema.NewText(p.Definition))
		}
	}
	for name, definition := range ranking.BuiltIns {
		if !one || tables[0].Profile(name) == nil {
			add(schema.Null(schema.Text), schema.NewText(name), schema.NewBool(true), schema.NewText(definition))
		}
	}
}

func formatRetention(retention time.Duration) string {
	switch retention {
	case schema.RetainNone:
		return "none"
	case schema.RetainForever:
		return "forever"
	default:
		return schema.FormatDuration(retention)
	}
}

var viewColumns = []result.Column{
	{Name: "view_name", Type: schema.Text},
	{Name: "table_name", Type: schema.Text},
	{Name: "definition", Type: schema.Text},
}

func listViews(_ context.Context, r Request) error {
	for _, v := range r.Catalog.Views {
		r.Out.Add(schema.NewText(v.Name), schema.NewText(v.Table), schema.NewText(v.Definition))
	}
	return nil
}

var roleColumns = []result.Column{
	{Name: "role_name", Type: schema.Text},
	{Name: "member_of", Type: schema.Text},
	{Name: "login", Type: schema.Bool},
	{Name: "has_password", Type: schema.Bool},
}

func listRoles(_ context.Context, r Request) error {
	for _, role := range r.DB.Catalog().Roles {
		r.Out.Add(schema.NewText(role.Name), result.TextOrNull(role.Access.Group()), schema.NewBool(role.Login),
			schema.NewBool(role.Verifier != ""))
	}
	return nil
}
