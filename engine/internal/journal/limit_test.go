package journal

import (
	"math/rand/v2"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestTheLimitCountsEventsAsTheCommitWouldHoldThem(t *testing.T) {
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
		body, events, want := record.AppendUseTable(nil, &schema.Table{ID: 1}), 0, 0
		for range random.IntN(400) {
			switch key := anyKey(); {
			case random.IntN(20) > 0:
				body = record.AppendSignal(body, 1, &record.Event{Item: key, Weight: 1})
				events++
				if !exists[key] {
					want++
				}
			case exists[key]:
				body, exists[key] = record.AppendKeyOp(body, record.Delete, key), false
			default:
				row := record.AppendRow(nil, []schema.Value{key})
				body, exists[key] = record.AppendInsert(body, row), true
			}
		}
		for room := max(want-1, 0); room <= want; room++ {
			limit := HeldLimit{Table: def, Rows: store, Room: room, Events: events}
			if got := limit.Check(body, func(uint32) *schema.Table { return def }) != nil; got != (want > room) {
				t.Fatalf("%d events to hold with room for %d: overflow is %t", want, room, got)
			}
		}
	}
}
