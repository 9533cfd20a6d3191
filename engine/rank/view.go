package rank

import (
	"github.com/tidal-pg/tidal-pg/engine/internal/kept"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/text"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/engine/vector"
)

// View is a table at one moment.
type View struct {
	Def    *schema.Table
	Rows   *rows.Store
	Ledger *ledger.Ledger
	// Text is nil for a table with no searchable column.
	Text *text.Index
	// Vectors is nil for a table with no vector column. Unlike the rest, it may be ahead of a snapshot.
	Vectors *vector.Index
	Users   *users.Store
	// Kept may be nil, for a table that keeps no single events.
	Kept *kept.Store
	// Position is that of the last commit that changed the table.
	Position uint64
	// Standing leads to the table's standing orders. The zero value has none.
	Standing standing.Link
}

func (v *View) table() standing.Table {
	return standing.Table{Def: v.Def, Rows: v.Rows, Ledger: v.Ledger, Link: v.Standing}
}

func (v *View) eachCreator(rows []uint32, visit func(i int, creator schema.Value)) {
	if column := v.Def.Creator(); column >= 0 {
		v.Rows.Prefetch(column, rows)
		for i, row := range rows {
			visit(i, v.Rows.Value(column, row))
		}
	}
}

// eachCosine visits the rows that have a vector, unless direction is empty.
func (v *View) eachCosine(direction []float32, rows []uint32, visit func(i int, cosine float64)) {
	const ahead = 4
	if len(direction) == 0 {
		return
	}
	store := v.Rows
	store.Prefetch(v.Def.Vector(), rows)
	for i, row := range rows {
		if i+ahead < len(rows) {
			paged.PrefetchSlice(store.Vector(rows[i+ahead]))
		}
		if components := store.Vector(row); components != nil {
			visit(i, vector.Cosine(direction, components))
		}
	}
}
