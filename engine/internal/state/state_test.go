package state

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/ledger"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// twoTables returns a state whose tables have a key and a number.
func twoTables(t *testing.T) (*State, []*schema.Table) {
	s, catalog := New(nil), &schema.Catalog{}
	var tables []*table.Table
	for id := range uint32(2) {
		def := &schema.Table{ID: id + 1, Columns: []schema.Column{
			{Name: "id", Type: schema.Int8, PrimaryKey: true}, {Name: "n", Type: schema.Int8},
		}}
		made, err := table.New(def, &table.Unpaged{NewestEvent: ledger.Never})
		if err != nil {
			t.Fatal(err)
		}
		for key := range int64(1000) {
			made.Insert([]schema.Value{schema.NewInt(schema.Int8, key), schema.NewInt(schema.Int8, 0)}, &record.Commit{})
		}
		catalog.Tables, tables = append(catalog.Tables, def), append(tables, made)
	}
	s.Write(func(w *Writer) {
		adopted := make([]*Table, len(tables))
		for i, t := range tables {
			adopted[i] = w.Adopt(t)
		}
		w.Define(catalog, adopted...)
	})
	return s, catalog.Tables
}

// setAll gives every row of the tables the same number, as one change, and calls between after each row.
func setAll(s *State, defs []*schema.Table, n int64, work record.Cost, between func()) {
	s.Write(func(w *Writer) {
		var tables []*Table
		for _, def := range defs {
			tables = append(tables, w.Table(def.ID))
		}
		w.Change(tables, work, func() {
			for _, t := range tables {
				for row := range t.Rows.All() {
					t.Update(row, []schema.Value{t.Rows.Key(row), schema.NewInt(schema.Int8, n)}, &record.Commit{})
					between()
				}
			}
		})
	})
}

// number returns the number that all rows have, or -1 if they differ.
func number(view *rank.View) int64 {
	first := view.Rows.Value(1, 0).Int()
	for row := range view.Rows.All() {
		if view.Rows.Value(1, row).Int() != first {
			return -1
		}
	}
	return first
}

func peekNumber(t *testing.T, s *State, def *schema.Table) (n int64) {
	if err := s.Peek(def, func(view *rank.View) { n = number(view) }); err != nil {
		t.Error(err)
	}
	return n
}

func TestAReaderThatNeverPausesHoldsUpTheWriterOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, defs := twoTables(t)
		var reader sync.WaitGroup
		reader.Go(func() {
			_ = s.Read(t.Context(), Read{Table: defs[0]}, nil, func(view *rank.View, _ rank.Pacer) error {
				time.Sleep(time.Hour)
				if n := number(view); n != 0 {
					t.Errorf("the reader's version changed to %d", n)
				}
				return nil
			})
		})
		synctest.Wait()
		began := time.Now()
		setAll(s, defs, 1, 0, func() {})
		setAll(s, defs, 2, 0, func() {})
		if waited := time.Since(began); waited != patience {
			t.Errorf("two changes waited %s", waited)
		}
		if n := peekNumber(t, s, defs[0]); n != 2 {
			t.Errorf("a new reader sees %d", n)
		}
		reader.Wait()
	})
}

func TestTheWriterDoesNotWaitForALongReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, defs := twoTables(t)
		began := time.Now()
		err := s.Read(t.Context(), Read{Table: defs[0]}, nil, func(view *rank.View, pacer rank.Pacer) error {
			err := pacer.Long()
			setAll(s, defs, 1, 0, func() {})
			if n := number(view); n != 0 || time.Since(began) != 0 {
				t.Errorf("the reader sees %d after %s", n, time.Since(began))
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	})
}

func TestReadsGoOnDuringABulkChangeAndAChangeOfAnotherTable(t *testing.T) {
	s, defs := twoTables(t)
	expect := func(def *schema.Table, want int64) func() {
		return sync.OnceFunc(func() {
			if n := peekNumber(t, s, def); n != want {
				t.Errorf("a reader sees %d, not %d", n, want)
			}
		})
	}
	setAll(s, defs, 1, bulkCost, expect(defs[0], 0))
	setAll(s, defs[:1], 2, 0, expect(defs[1], 1))
}

func TestAChangeOfTwoTablesIsSeenWholeAndInOrder(t *testing.T) {
	const changes = 200
	s, defs := twoTables(t)
	var readers sync.WaitGroup
	for i := range 4 {
		readers.Go(func() {
			for last, turn := int64(0), i; last < changes; turn++ {
				read := Read{Table: defs[turn%2], Slow: i == 1}
				_ = s.Read(context.Background(), read, nil, func(view *rank.View, pacer rank.Pacer) error {
					if i == 0 && turn%5 == 0 {
						_ = pacer.Long()
					}
					n := number(view)
					if n < last {
						t.Errorf("read %d after %d", n, last)
						n = changes
					}
					last = n
					return nil
				})
			}
		})
	}
	kept, err := s.Borrow(defs[0])
	if err != nil {
		t.Fatal(err)
	}
	kept.Abandon()
	for n := range int64(changes) {
		setAll(s, defs, n+1, record.Cost(n%3)*bulkCost/2, func() {})
	}
	readers.Wait()
	if n := number(&kept.Version().View); n != 0 {
		t.Errorf("a snapshot changed to %d", n)
	}
}

func TestAReadAtAClosedDoorCanBeCancelled(t *testing.T) {
	s, defs := twoTables(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	setAll(s, defs, 1, 0, sync.OnceFunc(func() {
		if err := s.Read(ctx, Read{Table: defs[0]}, nil, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}))
	if inside := s.writer.Table(defs[0].ID).current.readers; inside != (readers{}) {
		t.Errorf("it is still counted: %+v", inside)
	}
}

func TestAStaleDefinitionIsRefused(t *testing.T) {
	s, defs := twoTables(t)
	s.Write(func(w *Writer) { w.Define(&schema.Catalog{Tables: defs[1:]}) })
	for _, def := range []*schema.Table{defs[0], new(*defs[1])} {
		if err := s.Peek(def, func(*rank.View) {}); !errors.Is(err, ErrSchemaChanged) {
			t.Errorf("table %d: got %v", def.ID, err)
		}
	}
}
