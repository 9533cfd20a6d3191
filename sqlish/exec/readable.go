package exec

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

var (
	companionNames = []string{"events", "stats", "follows", "blocks", "hides"}
	// tidalNames are the relations of the schema tidal, each of which has the rows of a SHOW.
	tidalNames = []string{"tables", "signals", "profiles", "policies", "sessions", "load"}
)

// readableRelation finds anything that a SELECT can name. Its errors have no position.
func readableRelation(current *schema.Catalog, schemaName, name string) (*dialect.Relation, error) {
	system := catalog.New(catalog.Sources{Schema: current})
	if r, ok := system.Relation(cmp.Or(schemaName, "pg_catalog"), name); ok {
		return r, catalog.Check(r)
	}
	written := sqlish.Relation{Schema: schemaName, Name: name}
	missing := schema.Errorf(schema.UndefinedTable, `relation "%s.%s" does not exist`, schemaName, name)
	switch view := current.View(name); {
	case schemaName == "tidal" && slices.Contains(tidalNames, name):
		return tidalRelation(name), nil
	case schemaName == "tidal":
		return nil, missing.Suggest(name, tidalNames)
	case view != nil && inPublic(written):
		return viewRelation(current, view)
	case !inPublic(written):
		if _, err := current.Table(schemaName); err != nil {
			return nil, missing
		}
	}
	r, err := findRelation(current, written)
	if e, ok := errors.AsType[*schema.Error](err); ok {
		e.Position = 0
	}
	if err != nil {
		return nil, err
	}
	return r.readable(name), nil
}

// allRelations lists what the catalog shows besides itself.
func allRelations(current *schema.Catalog) []*dialect.Relation {
	var all []*dialect.Relation
	for _, t := range current.Tables {
		all = append(all, itemsOf(t).readable(t.Name))
		for _, name := range companionNames {
			// A table without a CREATOR column has no follows or blocks.
			if r, err := findRelation(current, sqlish.Relation{Schema: t.Name, Name: name}); err == nil {
				all = append(all, r.readable(name))
			}
		}
	}
	for i, view := range current.Views {
		r, err := viewRelation(current, &current.Views[i])
		if err != nil {
			r = describeRelation("public", view.Name, catalog.ViewOID(view.ID), nil, nil) // reading it says what is wrong
		}
		all = append(all, r)
	}
	for _, name := range tidalNames {
		all = append(all, tidalRelation(name))
	}
	return all
}

func (r *relation) readable(name string) *dialect.Relation {
	if r.kind == itemRelation {
		described := describeRelation("public", name, catalog.TableOID(r.table.ID), r.columns, r)
		described.PrimaryKey = r.table.Key()
		described.Lookups = []int{r.table.Key()}
		return described
	}
	described := describeRelation(r.table.Name, name, catalog.CompanionOID(r.table.ID, name), r.columns, r)
	if r.kind != eventRelation {
		described.Lookups = []int{0} // the item of stats, the user of a pair
	}
	return described
}

func tidalRelation(name string) *dialect.Relation {
	show := listingPlan(&sqlish.ShowList{What: sqlish.Listing(name)})
	return describeRelation("tidal", name, catalog.TidalOID(name), show.columns, shownSource{show})
}

func describeRelation(schemaName, name string, oid uint32, columns []Column, from source) *dialect.Relation {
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

// asRelation describes a ranking in brackets. One that stands for values, as in IN (RETRIEVE …), has no room for the
// level.
func (r *ranking) asRelation(isValue bool) *dialect.Relation {
	columns := r.columns()
	if last := len(columns) - 1; isValue && last > 0 && columns[last].Name == schema.LevelColumn {
		columns = columns[:last]
	}
	return describeRelation("", r.table.Name, 0, columns, rankedSource{ranking: r})
}
