package selection

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/listing"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/ranking"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
	"github.com/tidal-pg/tidal-pg/sqlish/internal/tidal"
)

// readableRelation finds anything that a SELECT can name. Its errors have no position.
func readableRelation(current *schema.Catalog, meter expr.Meter, schemaName, name string) (*dialect.Relation, error) {
	system := catalog.New(catalog.Sources{Schema: current})
	if r, ok := system.Relation(cmp.Or(schemaName, "pg_catalog"), name); ok {
		return r, catalog.Check(r)
	}
	written := sqlish.Relation{Schema: schemaName, Name: name}
	missing := schema.Errorf(schema.UndefinedTable, `relation "%s.%s" does not exist`, schemaName, name)
	switch view := current.View(name); {
	case schemaName == "tidal" && slices.Contains(tidal.Relations, name):
		return tidalRelation(name), nil
	case schemaName == "tidal":
		return nil, missing.Suggest(name, tidal.Relations)
	case view != nil && relation.InPublic(written):
		return viewRelation(current, meter, view)
	case !relation.InPublic(written):
		if _, err := current.Table(schemaName); err != nil {
			return nil, missing
		}
	}
	r, err := relation.Find(current, written)
	if e, ok := errors.AsType[*schema.Error](err); ok {
		e.Position = 0
	}
	if err != nil {
		return nil, err
	}
	return storedRelation(r, name), nil
}

// allRelations lists what the catalog shows besides itself.
func allRelations(current *schema.Catalog, meter expr.Meter) []*dialect.Relation {
	var all []*dialect.Relation
	for _, t := range current.Tables {
		all = append(all, storedRelation(relation.ItemsOf(t), t.Name))
		for _, name := range relation.Companions {
			// A table without a CREATOR column has no follows or blocks.
			if r, err := relation.Find(current, sqlish.Relation{Schema: t.Name, Name: name}); err == nil {
				all = append(all, storedRelation(r, name))
			}
		}
	}
	for i, view := range current.Views {
		r, err := viewRelation(current, meter, &current.Views[i])
		if err != nil {
			r = describeRelation("public", view.Name, catalog.ViewOID(view.ID), nil, nil) // reading it says what is wrong
		}
		all = append(all, r)
	}
	for _, name := range tidal.Relations {
		all = append(all, tidalRelation(name))
	}
	return all
}

func storedRelation(r *relation.Relation, name string) *dialect.Relation {
	if r.Kind == relation.Items {
		described := describeRelation("public", name, catalog.TableOID(r.Table.ID), r.Columns, storedSource{r})
		described.PrimaryKey = r.Table.Key()
		described.Lookups = []int{r.Table.Key()}
		return described
	}
	described := describeRelation(r.Table.Name, name, catalog.CompanionOID(r.Table.ID, name), r.Columns, storedSource{r})
	described.Lookups = []int{0} // the item of stats, the user of a pair
	if r.Kind == relation.Events {
		described.Lookups, described.Bounded = relation.EventLookups, true
	}
	return described
}

func tidalRelation(name string) *dialect.Relation {
	list := listing.Of(sqlish.Listing(name))
	return describeRelation("tidal", name, catalog.TidalOID(name), list.Columns, listedSource{list})
}

func describeRelation(schemaName, name string, oid uint32, columns []result.Column, from source) *dialect.Relation {
	r := &dialect.Relation{Schema: schemaName, Name: name, OID: oid, PrimaryKey: -1, Source: from}
	for i, c := range columns {
		column := dialect.Column{Name: c.Name, Type: c.Type, Length: c.Length}
		if oid != 0 {
			column.Table, column.Number = oid, int16(i+1)
		}
		r.Columns = append(r.Columns, column)
	}
	return r
}

// rankingRelation describes a ranking in brackets. One that stands for values, as in IN (RETRIEVE …), has no room for the
// level.
func rankingRelation(r *ranking.Statement, isValue bool) *dialect.Relation {
	columns := r.Columns()
	if last := len(columns) - 1; isValue && last > 0 && columns[last].Name == schema.LevelColumn {
		columns = columns[:last]
	}
	return describeRelation("", r.Table.Name, 0, columns, rankedSource{ranking: r})
}

// viewRelation binds a view to the schema as it is now.
func viewRelation(current *schema.Catalog, meter expr.Meter, view *schema.SavedView) (*dialect.Relation, error) {
	tree, err := ranking.ParseView(view, meter)
	if err != nil {
		return nil, err
	}
	r, err := ranking.Bind(tree, current, &expr.Params{Meter: meter})
	if err != nil {
		return nil, fault.Within(err, `view "%s"`, view.Name)
	}
	from := rankedSource{ranking: r, view: view.Name}
	return describeRelation("public", view.Name, catalog.ViewOID(view.ID), r.Columns(), from), nil
}
