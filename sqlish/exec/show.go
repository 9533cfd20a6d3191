package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/listing"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/setting"
)

var showAllColumns = []result.Column{
	{Name: "name", Type: schema.Text},
	{Name: "setting", Type: schema.Text},
	{Name: "description", Type: schema.Text},
}

func showPlan(tree *sqlish.Show) *plan {
	if tree.All {
		p := connectionPlan("SHOW", showAll)
		p.columns = showAllColumns
		return p
	}
	key := tree.Name.Text
	p := connectionPlan("SHOW", func(c *Conn) error {
		value, ok := c.settings.Show(key)
		if !ok {
			return setting.Unknown(key)
		}
		c.out.Add(schema.NewText(value))
		return nil
	})
	if key == setting.Position {
		p.effect = readsData // so that it covers the connection's earlier writes
	}
	p.columns = []result.Column{{Name: setting.Name(key), Type: schema.Text}}
	return p
}

func showAll(c *Conn) error {
	for _, def := range c.settings.Describe() {
		c.out.Add(schema.NewText(def.Name), schema.NewText(def.Value), schema.NewText(def.Description))
	}
	return nil
}

func listingPlan(tree *sqlish.ShowList) *plan {
	list := listing.Of(tree.What)
	p := &plan{command: "SHOW", columns: list.Columns, run: func(ctx context.Context, c *Conn) error {
		return list.Rows(ctx, listing.Request{
			DB: c.db, Catalog: c.tx.Catalog(), Identity: &c.identity, Activity: c.executor.activity, Now: c.env.Now, Table: tree.Table, Out: &c.out,
		})
	}}
	if list.ReadsData {
		p.effect = readsData
	}
	return p
}
