package store

import "math"

// catalog lists what is on disk, so that a commit knows what to delete without
// reading pages and writes no tombstone for what was never there.
type catalog struct {
	committed map[Part]map[uint32]uint64 // each page's generation
	staged    map[pageID]struct{}        // pages that may have a version in the next generation
	pieced    map[version]bool           // versions that may have more than one piece
	floors    map[uint32]uint64          // for each table with history, the lowest chunk it may have
}

// readCatalog reads the keys from floorPrefix up, which hold no page or chunk.
// The manifest sorts before the versions that are judged against it.
func readCatalog(db *database) (manifest, *catalog, error) {
	var last manifest
	c := &catalog{
		committed: map[Part]map[uint32]uint64{},
		staged:    map[pageID]struct{}{},
		pieced:    map[version]bool{},
		floors:    map[uint32]uint64{},
	}
	iter, err := db.iterate([]byte{floorPrefix}, nil)
	if err != nil {
		return last, nil, err
	}
	err = scan(iter, func(key, value []byte) (err error) {
		switch key[0] {
		case floorPrefix:
			return c.readFloor(key, value)
		case manifestPrefix:
			last, err = decodeManifest(key, value)
			return err
		case versionPrefix:
			return c.readVersion(key, value, last.generation)
		default:
			return malformed(key)
		}
	})
	return last, c, err
}

func (c *catalog) readFloor(key, value []byte) error {
	table, chunk, err := decodeFloor(key, value)
	if err != nil {
		return err
	}
	c.floors[table] = chunk
	return nil
}

func (c *catalog) readVersion(key, value []byte, committed uint64) error {
	id, generation, err := decodePageKey(key)
	switch {
	case err != nil:
		return err
	case generation <= committed:
		c.setGeneration(id, generation)
	case generation == committed+1:
		c.staged[id] = struct{}{}
	default:
		return malformed(key)
	}
	if len(value) > 0 {
		c.pieced[version{id, generation}] = true
	}
	return nil
}

func (c *catalog) setGeneration(id pageID, generation uint64) {
	if c.committed[id.part] == nil {
		c.committed[id.part] = map[uint32]uint64{}
	}
	c.committed[id.part][id.page] = generation
}

// retention is what a commit keeps: the first page of each part and the first
// chunk of each table.
type retention struct {
	pages  map[Part]uint32
	chunks map[uint32]uint64
}

func newRetention(parts []Keep, history []KeepHistory) retention {
	r := retention{pages: map[Part]uint32{}, chunks: map[uint32]uint64{}}
	for _, keep := range parts {
		r.pages[keep.Part] = keep.FromPage
	}
	for _, keep := range history {
		r.chunks[keep.Table] = keep.FromChunk
	}
	return r
}

func (r retention) keeps(id pageID) bool {
	from, ok := r.pages[id.part]
	return ok && id.page >= from
}

// change is what a commit does to the catalog, to be applied once it is durable.
type change struct {
	generation uint64
	keep       retention
	added      []pageID
	dropped    []pageID
	unpieced   []version
}

// plan adds to b the deletions that commit the written pages as generation.
func (c *catalog) plan(b *batch, generation uint64, written map[pageID]struct{}, keep retention) change {
	planned := change{generation: generation, keep: keep}
	remove := func(v version) {
		b.delete(v.pieceKey(0))
		b.delete(pageKey(versionPrefix, v.pageID, v.generation))
		if c.pieced[v] {
			b.deleteRange(v.laterPieces())
			planned.unpieced = append(planned.unpieced, v)
		}
	}
	for id := range c.staged {
		if _, ok := written[id]; !ok || !keep.keeps(id) {
			remove(version{id, generation})
			continue
		}
		if superseded, ok := c.committed[id.part][id.page]; ok {
			remove(version{id, superseded})
		}
		planned.added = append(planned.added, id)
	}
	for part, pages := range c.committed {
		if keep.keeps(pageID{part: part}) {
			continue
		}
		for page, pageGeneration := range pages {
			if id := (pageID{part: part, page: page}); !keep.keeps(id) {
				remove(version{id, pageGeneration})
				planned.dropped = append(planned.dropped, id)
			}
		}
	}
	c.planHistory(b, keep)
	return planned
}

func (c *catalog) planHistory(b *batch, keep retention) {
	for table, floor := range c.floors {
		from, kept := keep.chunks[table]
		switch {
		case !kept:
			b.deleteRange(historyKey(table, floor), successor(historyKey(table, math.MaxUint64)))
			b.delete(floorKey(table))
		case from > floor:
			b.deleteRange(historyKey(table, floor), historyKey(table, from))
			b.set(encodeFloor(table, from))
		}
	}
}

func (c *catalog) apply(committed change) {
	c.staged = map[pageID]struct{}{}
	for _, id := range committed.added {
		c.setGeneration(id, committed.generation)
	}
	for _, v := range committed.unpieced {
		delete(c.pieced, v)
	}
	for _, id := range committed.dropped {
		delete(c.committed[id.part], id.page)
		if len(c.committed[id.part]) == 0 {
			delete(c.committed, id.part)
		}
	}
	for table, floor := range c.floors {
		if from, kept := committed.keep.chunks[table]; kept {
			c.floors[table] = max(floor, from)
		} else {
			delete(c.floors, table)
		}
	}
}
