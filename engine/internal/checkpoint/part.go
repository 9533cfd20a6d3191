package checkpoint

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// The kinds of part in the store. They are stored: add to them, and never change one.
const (
	catalogPart     uint8 = 1 // of table 0: one page, the catalog as JSON, then each of its tables and views
	clockPart       uint8 = 2 // of table 0: one page, the log's clock as JSON
	tablePart       uint8 = 3 // one page, a table.Unpaged
	rowsPart        uint8 = 4
	signalPart      uint8 = 5 // by signal id
	dedupPart       uint8 = 6
	heldPart        uint8 = 7
	sessionPart     uint8 = 8 // of table 0
	usersPart       uint8 = 9
	neighboursPart  uint8 = 10
	graphPart       uint8 = 11 // by the table's Space
	purgePart       uint8 = 12 // of table 0: one empty page, while old files may name a forgotten user
	lineagePart     uint8 = 13 // of table 0: one page, state.Marks.History, on a node of a cluster
	keysPart        uint8 = 14 // of table 0: one page, state.Marks.NextKeys as JSON, if there are any
	keptPart        uint8 = 15
	retractionsPart uint8 = 16
)

// putPage stores what write writes.
func putPage(w *pieces.Writer, page uint32, write func(io.Writer) error) error {
	var err error
	stored := w.Page(page, func() { err = write(w) })
	return cmp.Or(err, stored)
}

func putJSON[T any](out *store.Checkpoint, part store.Part, value T) error {
	return putPage(out.Pages(part), 0, func(w io.Writer) error { return json.NewEncoder(w).Encode(value) })
}

func loadJSON[T any](st *store.Store, part store.Part, value *T) error {
	return decodePart(st, part, func(d *json.Decoder) error { return d.Decode(value) })
}

// decodePart reads a part that must have one page.
func decodePart(st *store.Store, part store.Part, decode func(*json.Decoder) error) error {
	found := false
	err := st.Read(part, func(_ uint32, r *pieces.Reader) error {
		found = true
		return decode(json.NewDecoder(r))
	})
	if err == nil && !found {
		return fmt.Errorf("part %d is missing: %w", part.Kind, schema.ErrMalformed)
	}
	return err
}

// definition follows the rest of the catalog in its page, so that only one at a time is held as JSON.
type definition struct {
	Table *schema.Table     `json:"table,omitempty"`
	View  *schema.SavedView `json:"view,omitempty"`
}

func putCatalog(out *store.Checkpoint, catalog *schema.Catalog) error {
	return putPage(out.Pages(store.Part{Kind: catalogPart}), 0, func(w io.Writer) error {
		rest, encoder := *catalog, json.NewEncoder(w)
		rest.Tables, rest.Views = nil, nil
		err := encoder.Encode(rest)
		for _, t := range catalog.Tables {
			err = cmp.Or(err, encoder.Encode(definition{Table: t}))
		}
		for i := range catalog.Views {
			err = cmp.Or(err, encoder.Encode(definition{View: &catalog.Views[i]}))
		}
		return err
	})
}

func loadCatalog(st *store.Store, catalog *schema.Catalog) error {
	return decodePart(st, store.Part{Kind: catalogPart}, func(d *json.Decoder) error {
		err := d.Decode(catalog)
		for err == nil && d.More() {
			var next definition
			err = d.Decode(&next)
			if next.Table != nil {
				catalog.Tables = append(catalog.Tables, next.Table)
			}
			if next.View != nil {
				catalog.Views = append(catalog.Views, *next.View)
			}
		}
		return err
	})
}
