package engine

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestOrphansAreCountedAsTheCommitWouldHoldThem(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	def := &schema.Table{ID: 1, Columns: []schema.Column{{Name: "id", Type: schema.Int8, PrimaryKey: true}}}
	anyKey := func() schema.Value { return schema.NewInt(schema.Int8, random.Int64N(30)) }
	for range 200 {
		store, exists := rows.New(new(paged.Epoch), def), map[schema.Value]bool{}
		for range 20 {
			if key := anyKey(); !exists[key] {
				exists[key] = true
				store.Insert([]schema.Value{key}, rows.Commit{})
			}
		}
		body, events, want := []byte{byte(opTable), 1}, 0, 0
		for range random.IntN(400) {
			switch key := anyKey(); {
			case random.IntN(20) > 0:
				body = appendEvent(body, 1, &Event{Item: key, Weight: 1})
				if events++; !exists[key] {
					want++
				}
			case exists[key]:
				body, exists[key] = appendKeyOp(body, opDelete, key), false
			default:
				row := appendRowValues(nil, []schema.Value{key})
				body, exists[key] = append(binary.AppendUvarint(append(body, byte(opInsert)), uint64(len(row))), row...), true
			}
		}
		for room := max(want-1, 0); room <= want; room++ {
			count := orphans{table: def, rows: store, room: room, unread: events}
			if got := count.overflow(body, func(uint32) *schema.Table { return def }); got != (want > room) {
				t.Fatalf("%d orphans with room for %d: overflow is %t", want, room, got)
			}
		}
	}
}
