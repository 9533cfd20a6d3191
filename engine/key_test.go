package engine_test

import (
	"bytes"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func (f *fixture) serialTable() *schema.Table {
	f.must(f.db.CreateTable(f.Context(), schema.Table{
		Name: "notes", Language: schema.DefaultLanguage,
		Columns: []schema.Column{{Name: "id", Type: schema.Int8, PrimaryKey: true, Generated: schema.Serial, FirstKey: 1}},
	}))
	t, err := f.db.Catalog().Table("notes")
	f.must(err)
	return t
}

func TestWritersShareFewReservationsAndNoKey(t *testing.T) {
	const writers, each = 4, 25_000
	f := newFixture(t)
	notes, before := f.serialTable(), f.db.Position()
	var keys [writers][each]int64
	var running sync.WaitGroup
	for w := range writers {
		running.Go(func() {
			tx := f.db.Begin()
			for i := range each {
				key, err := tx.NextKey(t.Context(), notes)
				if err != nil {
					t.Error(err)
					return
				}
				keys[w][i] = key.Int()
			}
		})
	}
	running.Wait()
	seen := map[int64]bool{}
	for w := range writers {
		for _, key := range &keys[w] {
			if seen[key] || key < 1 || key > writers*each {
				t.Fatalf("the key %d is a repeat, or follows a gap", key)
			}
			seen[key] = true
		}
	}
	if records := f.db.Position() - before; records > 10 {
		t.Errorf("%d keys took %d records", len(seen), records)
	}
}

func TestARestoredBackupRepeatsNoKeyThatWasGivenBeforeIt(t *testing.T) {
	f := newFixture(t)
	notes := f.serialTable()
	_, empty, err := f.db.Digest(t.Context())
	f.must(err)
	given, err := f.db.Begin().NextKey(t.Context(), notes)
	f.must(err)
	var backup bytes.Buffer
	f.must(f.db.Backup(&backup))
	f.must(f.db.Close())
	f.opts.FS = vfs.NewMem()
	f.must(engine.Restore(f.opts, &backup))
	f.open()
	if _, digest, err := f.db.Digest(t.Context()); err != nil || digest == empty {
		t.Errorf("the digest does not show the reservation: %v", err)
	}
	if next, err := f.db.Begin().NextKey(t.Context(), notes); err != nil || next.Int() <= given.Int() {
		t.Errorf("after %s came %s: %v", given, next, err)
	}
}
