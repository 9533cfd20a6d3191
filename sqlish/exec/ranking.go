package exec

import (
	"context"

	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

func (b *binder) rank(tree *sqlish.Rank) (*plan, error) {
	r, err := ranking.Bind(tree, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, c *Conn) error {
		if err := c.ranker.Run(ctx, r, rank.Request{}); err != nil {
			return err
		}
		c.out.Borrow(c.ranker.Result.Values, c.ranker.Result.Rows)
		return nil
	}
	return &plan{command: "SELECT", effect: readsData, table: r.Table, ranks: []*schema.Table{r.Table}, columns: r.Columns(), run: run}, nil
}

var explainColumns = []result.Column{{Name: "QUERY PLAN", Type: schema.Text}}

func (b *binder) explain(tree *sqlish.Explain) (*plan, error) {
	query, ok := tree.Statement.(*sqlish.Rank)
	if !ok {
		return nil, fault.Errorf(tree.Statement.Source().Offset, schema.Unsupported, "EXPLAIN supports only RETRIEVE and SEARCH")
	}
	timing, err := ranking.ExplainTiming(tree.Options)
	if err != nil {
		return nil, err
	}
	r, err := ranking.Bind(query, b.catalog, b.params)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, c *Conn) error {
		if err := c.ranker.Run(ctx, r, rank.Request{Explain: !tree.Analyze, Analyze: tree.Analyze}); err != nil {
			return err
		}
		c.ranker.Explain(&c.out, tree.Analyze, timing)
		return nil
	}
	return &plan{command: "EXPLAIN", effect: readsData, table: r.Table, ranks: []*schema.Table{r.Table}, columns: explainColumns, run: run}, nil
}
