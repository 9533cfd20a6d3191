package exec

import (
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// listing is a relation that describes the schema.
type listing struct {
	columns []Column
	// rows adds the rows about tables. With one, the statement asked about that table alone.
	rows func(add func(row ...schema.Value), tables []*schema.Table, one bool)
}

var listings = map[sqlish.Listing]listing{
	sqlish.ListTables: {rows: listTables, columns: []Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "columns", Type: schema.Text},
		{Name: "signals", Type: schema.TextArray},
		{Name: "language", Type: schema.Text},
		{Name: "event_retention", Type: schema.Text},
	}},
	sqlish.ListSignals: {rows: listSignals, columns: []Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "signal_name", Type: schema.Text},
		{Name: "half_lives", Type: schema.TextArray},
		{Name: "value", Type: schema.Float8},
		{Name: "deduplicate", Type: schema.Bool},
	}},
	sqlish.ListProfiles: {rows: listProfiles, columns: []Column{
		{Name: "table_name", Type: schema.Text},
		{Name: "profile_name", Type: schema.Text},
		{Name: "built_in", Type: schema.Bool},
		{Name: "definition", Type: schema.Text},
	}},
}

func listingPlan(tree *sqlish.ShowList) *plan {
	switch tree.What {
	case sqlish.ListPolicies:
		return &plan{command: "SHOW", columns: policyColumns, run: listPolicies}
	case sqlish.ListSessions:
		return &plan{command: "SHOW", effect: readsData, columns: summaryColumns, run: listSessions}
	case sqlish.ListRoles:
		return &plan{command: "SHOW", columns: roleColumns, run: listRoles}
	case sqlish.ListViews:
		return &plan{command: "SHOW", columns: viewColumns, run: listViews}
	case sqlish.ListLoad:
		// It does not count as a read, which would wait for the connection's own writes to reach the disk.
		return &plan{command: "SHOW", columns: loadColumns, run: showLoad}
	case sqlish.ListCluster:
		return &plan{command: "SHOW", columns: clusterColumns, run: showCluster}
	case sqlish.ListDigest:
		return &plan{command: "SHOW", effect: readsData, columns: digestColumns, run: showDigest}
	default:
		return schemaListingPlan(tree)
	}
}

func schemaListingPlan(tree *sqlish.ShowList) *plan {
	list := listings[tree.What]
	p := connectionPlan("SHOW", func(c *Conn) error {
		catalog := c.db.Catalog()
		if tree.Table == nil {
			list.rows(c.addRow, catalog.Tables, false)
			return nil
		}
		t, err := findTable(catalog, *tree.Table)
		if err == nil {
			list.rows(c.addRow, []*schema.Table{t}, true)
		}
		return err
	})
	p.columns = list.columns
	return p
}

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
	words := []string{schema.QuoteName(c.Name, nil), c.TypeName()}
	say := func(applies bool, phrase string) {
		if applies {
			words = append(words, phrase)
		}
	}
	say(c.PrimaryKey, "PRIMARY KEY")
	say(c.NotNull && !c.PrimaryKey, "NOT NULL")
	say(c.DefaultNow, "DEFAULT now()")
	say(len(c.Default) > 0, "DEFAULT '"+strings.ReplaceAll(c.DefaultValue(0).String(), "'", "''")+"'")
	say(c.Weight > 0, "SEARCHABLE")
	say(c.Weight > 0 && c.Weight != 1, "WEIGHT "+float8(c.Weight).String())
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
			add(schema.NewText(t.Name), schema.NewText(s.Name), schema.NewArray(schema.Text, halfLives),
				float8(s.Value), schema.NewBool(s.Deduplicate))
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
	for _, p := range builtIns {
		if !one || tables[0].Profile(p.name) == nil {
			add(schema.Null(schema.Text), schema.NewText(p.name), schema.NewBool(true), schema.NewText(p.definition))
		}
	}
}
