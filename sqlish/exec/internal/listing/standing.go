package listing

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

var standingOrderColumns = []result.Column{
	{Name: "table_name", Type: schema.Text},
	{Name: "formula", Type: schema.Text},
	{Name: "rows", Type: schema.Int8},
	{Name: "bytes", Type: schema.Int8},
	{Name: "reads", Type: schema.Int8},
	{Name: "valid_until", Type: schema.Timestamptz},
}

func listStandingOrders(_ context.Context, r Request) error {
	for _, t := range r.Catalog.Tables {
		for _, o := range r.DB.StandingOrders(t) {
			formula, until := schema.Null(schema.Text), schema.Null(schema.Timestamptz)
			if r.Identity.IsAdmin() { // a formula holds the constants of someone's statement
				formula = schema.NewText(o.Formula)
			}
			if o.Moves {
				until = schema.NewTime(o.Until)
			}
			r.Out.Add(schema.NewText(t.Name), formula, result.Bigint(o.Rows), result.Bigint(o.Bytes), result.Bigint(o.Reads), until)
		}
	}
	return nil
}
