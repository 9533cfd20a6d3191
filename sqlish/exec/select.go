package exec

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// selection is a bound SELECT. The Source of each relation that it reads is a [source].
type selection struct {
	query   *dialect.Query
	catalog *schema.Catalog
	// constant is set if it names no relation.
	constant bool
}

func (b *binder) selectRows(tree *sqlish.Select) (*plan, error) {
	s, err := b.selection(tree)
	if err != nil {
		return nil, err
	}
	p := s.plan("SELECT", s.run)
	p.columns = s.columns()
	p.constant = s.constant
	return p, nil
}

func (b *binder) selection(tree *sqlish.Select) (*selection, error) {
	text := []byte(tree.Text)
	relations := make(map[[2]string]*dialect.Relation)
	for i, subquery := range tree.Rankings {
		// The translator sees a relation in place of each ranking, in as many bytes, so that positions hold.
		name := fmt.Sprintf("\x01%d", i)
		r, err := b.ranking(subquery.Rank)
		if err != nil {
			return nil, err
		}
		relations[[2]string{"", name}] = r.asRelation(subquery.IsValue)
		span := subquery.Rank.Span
		standIn := `TABLE"` + name + `"`
		copy(text[span.Offset-tree.Offset:], standIn+strings.Repeat(" ", len(span.Text)-len(standIn)))
	}
	find := func(schemaName, name string) (r *dialect.Relation, err error) {
		key := [2]string{schemaName, name}
		if relations[key] == nil {
			relations[key], err = readableRelation(b.catalog, schemaName, name)
		}
		return relations[key], err
	}
	query, err := dialect.Translate(string(text), dialect.Env{Relation: find, Params: slices.Clone(b.params.Types)})
	if e, ok := errors.AsType[*schema.Error](err); ok && e.Position > 0 {
		moved := *e
		moved.Position += tree.Offset
		return nil, &moved
	}
	if err != nil {
		return nil, err
	}
	copy(b.params.Types, query.Params)
	return &selection{query: query, catalog: b.catalog, constant: len(relations) == 0}, nil
}

func (s *selection) columns() []Column {
	columns := make([]Column, len(s.query.Columns))
	for i, c := range s.query.Columns {
		columns[i] = Column{Name: c.Name, Type: c.Type, Length: c.Length, Table: c.Table, Number: c.Number}
	}
	return columns
}

// plan does not count a SELECT without relations as a read, so a health check waits for no write.
func (s *selection) plan(command string, run func(context.Context, *Conn) error) *plan {
	p := &plan{command: command, followsCatalog: true, run: run}
	for _, scan := range s.query.Scans {
		p.effect = readsData
		if t := sourceOf(scan.Relation).reads(); t != nil && !slices.Contains(p.alsoReads, t) {
			p.alsoReads = append(p.alsoReads, t)
		}
	}
	return p
}

func (s *selection) run(ctx context.Context, c *Conn) error {
	statement, err := s.open(ctx, c)
	if err != nil {
		return err
	}
	values, rows, err := c.executor.runner.Collect(ctx, statement, c.values[:0])
	if err != nil {
		return err
	}
	c.values = values
	c.result.Values = values
	c.result.Rows = rows
	c.count = rowCount{verb: verbSelect, rows: rows}
	return nil
}

// open fixes what one execution reads: it takes the snapshots and runs the rankings.
func (s *selection) open(ctx context.Context, c *Conn) (*analytic.Statement, error) {
	r := &reading{conn: c, system: c.systemCatalog(s.catalog)}
	statement := &analytic.Statement{
		Query: s.query, Args: c.env.Args, ProcessID: c.client.ProcessID(),
		Context: dialect.Context{
			Zone: c.env.Zone, Now: c.env.Now, User: c.settings.user(), Database: c.database, Catalog: r.system,
			Setting: func(name string) (string, bool) { return c.setting(strings.ToLower(name)) },
		},
	}
	for _, scan := range s.query.Scans {
		source, err := r.open(ctx, scan)
		if err != nil {
			return nil, err
		}
		statement.Sources = append(statement.Sources, source)
	}
	return statement, nil
}

func (c *Conn) systemCatalog(current *schema.Catalog) *catalog.Catalog {
	access := c.access()
	if access == schema.NoAccess {
		current = &schema.Catalog{} // functions such as pg_get_viewdef would describe the schema in a constant SELECT
	}
	return catalog.New(catalog.Sources{
		Schema:    current,
		Relations: func() []*dialect.Relation { return allRelations(current) },
		Items:     c.db.Len,
		Settings:  c.settings.describe,
		User:      c.settings.user(),
		Access:    access,
		Database:  c.database,
	})
}

func (s *settings) describe() []catalog.Setting {
	described := make([]catalog.Setting, len(settingTable))
	for i, def := range settingTable {
		key := strings.ToLower(def.name)
		value, _ := s.value(key)
		initial, _ := s.defaultValue(key)
		described[i] = catalog.Setting{
			Name: def.name, Value: value, Default: initial, Description: def.description, ReadOnly: def.parse == nil,
		}
	}
	return described
}
