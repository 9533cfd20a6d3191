package checkpoint

import (
	"io"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// image is the whole state at one position of the log.
type image struct {
	state.Marks
	catalog  *schema.Catalog
	sessions sessions.Changes
	tables   []*tableImage
}

// freeze costs microseconds a table.
func freeze(w *state.Writer, registry *sessions.Registry, now schema.Time) *image {
	if w.History != [len(w.History)]byte{} {
		// A node that lags must keep the events that a record still to come may read, as one that sets a half-life does.
		now = min(now, w.Clock)
	}
	im := &image{Marks: w.Marks, catalog: w.Catalog(), sessions: registry.Changes()}
	for _, def := range im.catalog.Tables {
		im.tables = append(im.tables, freezeTable(w, w.Table(def.ID), now))
	}
	return im
}

// giveBack spares later writes the copying of pages.
func (im *image) giveBack() {
	for _, t := range im.tables {
		t.loan.GiveBack()
	}
}

// changed reports whether the image differs from the last checkpoint, which was at the given position.
func (im *image) changed(last uint64) bool {
	return im.Position != last || slices.ContainsFunc(im.tables, (*tableImage).changedByItself)
}

func (im *image) write(st *store.Store, withCatalog bool, hurried func() bool) error {
	out := st.Begin(hurried)
	defer out.Abort()
	if withCatalog {
		if err := putCatalog(out, im.catalog); err != nil {
			return err
		}
	}
	if err := putJSON(out, store.Part{Kind: clockPart}, im.Clock); err != nil {
		return err
	}
	sessionPages := out.Pages(store.Part{Kind: sessionPart})
	putSessions := func(page uint32, write func(io.Writer) error) error { return putPage(sessionPages, page, write) }
	if err := im.sessions.WritePages(putSessions); err != nil {
		return err
	}
	var parts []store.Keep
	for _, kind := range []uint8{catalogPart, clockPart, sessionPart} {
		parts = append(parts, store.Keep{Part: store.Part{Kind: kind}})
	}
	if im.Unpurged != 0 {
		parts = append(parts, store.Keep{Part: store.Part{Kind: purgePart}})
		if err := out.Put(store.Part{Kind: purgePart}, 0, nil); err != nil {
			return err
		}
	}
	if im.History != [len(im.History)]byte{} {
		parts = append(parts, store.Keep{Part: store.Part{Kind: lineagePart}})
		if err := out.Put(store.Part{Kind: lineagePart}, 0, im.History[:]); err != nil {
			return err
		}
	}
	if len(im.NextKeys) > 0 {
		parts = append(parts, store.Keep{Part: store.Part{Kind: keysPart}})
		if err := putJSON(out, store.Part{Kind: keysPart}, im.NextKeys); err != nil {
			return err
		}
	}
	var histories []store.KeepHistory
	for _, t := range im.tables {
		if err := t.writeJournals(st, out); err != nil {
			return err
		}
		if err := t.writePages(out); err != nil {
			return err
		}
		parts = t.appendParts(parts)
		histories = append(histories, store.KeepHistory{Table: t.Def.ID, FromChunk: t.unpaged.History.First})
	}
	return out.Commit(im.Position, parts, histories)
}

func (im *image) noteSaved(w *state.Writer) {
	for _, t := range im.tables {
		w.Change([]*state.Table{t.live}, 0, t.noteSaved)
		w.Admit()
	}
}
