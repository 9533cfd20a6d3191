package checkpoint

import (
	"encoding/json"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// The kinds of part in the store. They are stored: add to them, and never change one.
const (
	catalogPart    uint8 = 1 // of table 0: one page, the catalog as JSON
	clockPart      uint8 = 2 // of table 0: one page, the log's clock as JSON
	tablePart      uint8 = 3 // one page, a table.Unpaged
	rowsPart       uint8 = 4
	signalPart     uint8 = 5 // by signal id
	dedupPart      uint8 = 6
	heldPart       uint8 = 7
	sessionPart    uint8 = 8 // of table 0
	usersPart      uint8 = 9
	neighboursPart uint8 = 10
	graphPart      uint8 = 11
	purgePart      uint8 = 12 // of table 0: one empty page, while old files may name a forgotten user
)

func putJSON[T any](out *store.Checkpoint, part store.Part, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return out.Put(part, 0, data)
}

func loadJSON[T any](st *store.Store, part store.Part, value *T) error {
	found := false
	err := st.Load(part, func(_ uint32, data []byte) error {
		found = true
		return json.Unmarshal(data, value)
	})
	if err == nil && !found {
		return fmt.Errorf("part %d is missing: %w", part.Kind, schema.ErrMalformed)
	}
	return err
}
