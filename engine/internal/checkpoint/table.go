package checkpoint

import (
	"cmp"
	"math"

	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
)

// tableImage is one table of an image.
type tableImage struct {
	*table.Version
	live        *state.Table
	loan        state.Loan
	dedup, held journal.Journal
	unpaged     table.Unpaged
	clock       schema.Time
	// since names the version that the last checkpoint stored.
	since table.Stamps
	// graphUnsaved is set if the last checkpoint that read the graph may have missed changes of it.
	graphUnsaved bool
	// graphSaved tells the vector index that the checkpoint has its pages.
	graphSaved func()
}

func freezeTable(w *state.Writer, t *state.Table, now schema.Time) *tableImage {
	w.Change([]*state.Table{t}, 0, func() {
		t.History.Seal()
		t.History.Retractions.Seal()
		t.Dedup.Seal()
		t.Held.Seal()
	})
	im := &tableImage{
		live: t, loan: w.Freeze(t), dedup: t.Dedup.Journal, held: t.Held.Journal, since: t.Saved, graphUnsaved: t.GraphUnsaved,
		clock: w.Clock,
	}
	im.Version = im.loan.Version()
	im.unpaged = im.Unpaged()
	im.unpaged.History = im.History.ExtentAfterSaving(now)
	im.unpaged.Retractions = im.History.Retractions.ExtentAfterSaving(min(now, w.Clock))
	im.unpaged.Dedup, im.unpaged.Held = im.dedup.ExtentAfterSaving(w.Clock), im.held.ExtentAfterSaving(w.Clock)
	return im
}

// changedByItself reports whether the table has changed in a way that takes no record.
func (t *tableImage) changedByItself() bool {
	return t.graphUnsaved || t.unpaged.History.First != t.History.First ||
		t.unpaged.Dedup.First != t.dedup.First || t.unpaged.Held.First != t.held.First
}

func (t *tableImage) writePages(out *store.Checkpoint) (err error) {
	pages := func(kind uint8, id uint32) func(uint32, []byte) error {
		part := store.Part{Table: t.Def.ID, Kind: kind, ID: id}
		return func(page uint32, data []byte) error { return out.Put(part, page, data) }
	}
	if err := t.Rows.WritePages(t.since.Table, out.Pages(store.Part{Table: t.Def.ID, Kind: rowsPart})); err != nil {
		return err
	}
	for i, signal := range t.Def.Signals {
		if err := t.Ledger.SavePages(i, t.since.Table, pages(signalPart, signal.ID)); err != nil {
			return err
		}
	}
	if err := t.Users.WriteUsers(t.since.Users, out.Pages(store.Part{Table: t.Def.ID, Kind: usersPart})); err != nil {
		return err
	}
	if err := t.Kept.WritePages(t.since.Users, t.clock, out.Pages(store.Part{Table: t.Def.ID, Kind: keptPart})); err != nil {
		return err
	}
	if err := t.Users.SaveItems(t.since.Users, pages(neighboursPart, 0)); err != nil {
		return err
	}
	if t.Vectors != nil {
		t.graphUnsaved = t.Vectors.Pending() > 0
		if t.graphSaved, err = t.Vectors.SavePages(pages(graphPart, t.Def.Space)); err != nil {
			return err
		}
	}
	return putJSON(out, store.Part{Table: t.Def.ID, Kind: tablePart}, t.unpaged)
}

// writeJournals stores the new chunks, and again the old ones that name a user who has been forgotten since.
func (t *tableImage) writeJournals(st *store.Store, out *store.Checkpoint) error {
	id, keyType := t.Def.ID, t.Def.KeyType()
	savePaged := func(j *journal.Journal, extent journal.Extent, kind uint8) error {
		part := store.Part{Table: id, Kind: kind}
		stored := func(visit journal.Visitor) error {
			return st.Load(part, func(page uint32, data []byte) error { return visit(uint64(page), data) })
		}
		return j.Save(extent, keyType, stored, func(chunk uint64, data []byte) error { return out.Put(part, uint32(chunk), data) })
	}
	putHistory := func(chunk uint64, data []byte) error { return out.PutHistory(id, chunk, data) }
	// Past the committed chunks there may be some that a crash left. Those that are not about to be written anew
	// are blanked. The others may belong to a checkpoint that failed and is in force all the same.
	storedHistory := func(visit journal.Visitor) error {
		return st.History(id, t.unpaged.History.First, math.MaxUint64, func(chunk uint64, data []byte) error {
			switch {
			case chunk >= t.unpaged.History.Saved:
				return putHistory(chunk, nil)
			case chunk >= t.History.Saved:
				return nil
			default:
				return visit(chunk, data)
			}
		})
	}
	return cmp.Or(
		savePaged(&t.dedup, t.unpaged.Dedup, dedupPart),
		savePaged(&t.History.Retractions, t.unpaged.Retractions, retractionsPart),
		savePaged(&t.held, t.unpaged.Held, heldPart),
		t.History.Save(t.unpaged.History, keyType, storedHistory, putHistory),
	)
}

func (t *tableImage) appendParts(parts []store.Keep) []store.Keep {
	id := t.Def.ID
	for _, kind := range []uint8{tablePart, rowsPart, usersPart, neighboursPart, keptPart} {
		parts = append(parts, store.Keep{Part: store.Part{Table: id, Kind: kind}})
	}
	parts = append(parts,
		store.Keep{Part: store.Part{Table: id, Kind: graphPart, ID: t.Def.Space}},
		store.Keep{Part: store.Part{Table: id, Kind: dedupPart}, FromPage: uint32(t.unpaged.Dedup.First)},
		store.Keep{Part: store.Part{Table: id, Kind: heldPart}, FromPage: uint32(t.unpaged.Held.First)},
		store.Keep{Part: store.Part{Table: id, Kind: retractionsPart}, FromPage: uint32(t.unpaged.Retractions.First)},
	)
	for _, signal := range t.Def.Signals {
		parts = append(parts, store.Keep{Part: store.Part{Table: id, Kind: signalPart, ID: signal.ID}})
	}
	return parts
}

func (t *tableImage) noteSaved() {
	t.live.Saved, t.live.GraphUnsaved = t.loan.Stamps(), t.graphUnsaved
	if t.graphSaved != nil {
		t.graphSaved()
	}
	t.live.History.NoteSaved(&t.History.Journal, t.unpaged.History)
	t.live.History.Retractions.NoteSaved(&t.History.Retractions, t.unpaged.Retractions)
	t.live.Dedup.NoteSaved(&t.dedup, t.unpaged.Dedup)
	t.live.Held.NoteSaved(&t.held, t.unpaged.Held)
}
