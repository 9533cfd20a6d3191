package rows

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	keyColumn = iota
	groupColumn
	tagsColumn
	createdColumn
	priceColumn
)

var testTable = &schema.Table{Columns: []schema.Column{
	{Type: schema.Text, PrimaryKey: true},
	{Type: schema.Int8},
	{Type: schema.TextArray},
	{Type: schema.Timestamptz, Created: true},
	{Type: schema.Float8},
}}

// model is the rows by key.
type model map[string][]schema.Value

func randomRow(random *rand.Rand) []schema.Value {
	tag := func() schema.Value { return schema.NewText(strings.Repeat("t", random.IntN(5))) }
	row := []schema.Value{
		schema.NewText(fmt.Sprint("key", random.IntN(3000))),
		schema.NewInt(schema.Int8, int64(random.ExpFloat64()*2)),
		schema.NewArray(schema.Text, []schema.Value{tag(), tag()}),
		schema.NewTime(schema.Time(random.IntN(300))),
		schema.NewFloat(schema.Float8, random.Float64()),
	}
	if random.IntN(100) == 0 { // on either side of the length that gets memory of its own
		row[tagsColumn] = schema.NewArray(schema.Text, []schema.Value{tag(), schema.NewText(strings.Repeat("l", longBytes-random.IntN(24)))})
	}
	if c := random.IntN(20); c > keyColumn && c < len(row) {
		row[c] = schema.Null(row[c].Type())
	}
	return row
}

func (m model) change(random *rand.Rand, s *Store, deleting bool) {
	values := randomRow(random)
	key := values[keyColumn].Str()
	row, found := s.Find(values[keyColumn])
	switch {
	case !found && deleting:
	case !found:
		s.Insert(values, Commit{Position: 1})
		m[key] = values
	case deleting || random.IntN(3) == 0:
		s.Delete(row)
		delete(m, key)
	default:
		if other := randomRow(random); m[other[keyColumn].Str()] == nil {
			values = other
		}
		s.Update(row, values, Commit{Position: 2})
		delete(m, key)
		m[values[keyColumn].Str()] = values
	}
}

func keysOf(s *Store, next func() []uint32) (keys []string) {
	for rows := next(); len(rows) > 0; rows = next() {
		for _, row := range rows {
			keys = append(keys, s.Key(row).Str())
		}
	}
	return keys
}

func (m model) check(t *testing.T, s *Store) {
	t.Helper()
	for key, want := range m {
		row, found := s.Find(schema.NewText(key))
		if got := s.AppendValues(nil, row); !found || !slices.Equal(got, want) {
			t.Fatalf("row %s: found %v, %v, want %v", key, found, got, want)
		}
	}
	want := slices.Sorted(maps.Keys(m))
	if order := s.ByKey(); !slices.Equal(keysOf(s, order.Next), want) || s.Len() != len(m) {
		t.Fatal("wrong rows in key order")
	}
	youth := func(key string) int64 {
		if created := m[key][createdColumn]; !created.IsNull() {
			return created.Int()
		}
		return -1
	}
	slices.SortStableFunc(want, func(a, b string) int { return cmp.Compare(youth(b), youth(a)) })
	if order := s.ByAge(); !slices.Equal(keysOf(s, order.Next), want) {
		t.Fatal("wrong rows in order of age")
	}
	for n := range 6 {
		m.checkIndex(t, s, groupColumn, schema.NewInt(schema.Int8, int64(2*n)))
		m.checkIndex(t, s, tagsColumn, schema.NewText(strings.Repeat("t", n)))
	}
}

func (m model) checkIndex(t *testing.T, s *Store, column int, value schema.Value) {
	t.Helper()
	var got, want []string
	for key, row := range m {
		if row[column] == value || column == tagsColumn && slices.Contains(slices.Collect(row[column].Elements()), value) {
			want = append(want, key)
		}
	}
	set, known := s.Having(column, value)
	if set != nil {
		for _, row := range set.Fill(make([]uint32, 0, set.Len()+1), 0) {
			got = append(got, s.Key(row).Str())
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !known || !slices.Equal(got, want) {
		t.Fatalf("%d rows have %v, want %d", len(got), value, len(want))
	}
}

func TestStoreSnapshotsAndSavedPagesAgreeWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var epoch paged.Epoch
	s, m := New(&epoch, testTable), model{}
	pages, saved := map[uint32][]byte{}, paged.Stamp(0)
	for round := range 14 {
		then, thenModel := s.Snapshot(), maps.Clone(m)
		since := saved
		saved = epoch.Advance()
		for range 1 + random.IntN(5000) {
			m.change(random, s, round%5 == 3)
			if random.IntN(50) == 0 {
				s.Tighten()
			}
		}
		m.check(t, s)
		thenModel.check(t, then)

		_ = then.SavePages(since, func(page uint32, data []byte) error {
			pages[page] = slices.Clone(data)
			return nil
		})
		loaded := New(new(paged.Epoch), testTable)
		for page, data := range pages {
			if err := loaded.LoadPage(page, data); err != nil {
				t.Fatal(err)
			}
		}
		loaded.FinishLoad()
		thenModel.check(t, loaded)
	}
}

func heapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestDeletingAndUpdatingFreeTheirMemory(t *testing.T) {
	const total = 16 << 20
	def := &schema.Table{Columns: []schema.Column{{Type: schema.Int8, PrimaryKey: true}, {Type: schema.Text}}}
	for name, drop := range map[string]func(*Store, uint32){
		"delete": (*Store).Delete,
		"set null": func(s *Store, row uint32) {
			s.Update(row, []schema.Value{s.Key(row), schema.Null(schema.Text)}, Commit{})
		},
		"shorten": func(s *Store, row uint32) { s.Update(row, []schema.Value{s.Key(row), schema.NewText("s")}, Commit{}) },
	} {
		for _, length := range []int{4 << 10, 128 << 10} {
			s, text := New(new(paged.Epoch), def), schema.NewText(strings.Repeat("x", length))
			for n := range total / length {
				s.Insert([]schema.Value{schema.NewInt(schema.Int8, int64(n)), text}, Commit{})
			}
			before := heapBytes()
			for row := uint32(0); row < s.End(); row += 4 {
				drop(s, row)
			}
			s.Tighten()
			if freed := before - heapBytes(); freed < total/4*9/10 || s.Value(1, 1) != text {
				t.Errorf("%s of a quarter of the values of %d bytes freed %d of %d", name, length, freed, total)
			}
		}
	}
}

func TestAColumnOfUniqueValuesLosesItsIndex(t *testing.T) {
	s := New(new(paged.Epoch), &schema.Table{Columns: []schema.Column{
		{Type: schema.Int8, PrimaryKey: true}, {Type: schema.Int8}, {Type: schema.Int8, Creator: true},
	}})
	var value schema.Value
	for n := range int64(fewValues + 1) {
		value = schema.NewInt(schema.Int8, n)
		s.Insert([]schema.Value{value, value, value}, Commit{Position: 1})
	}
	_, plain := s.Having(1, value)
	_, creator := s.Having(2, value)
	if plain || !creator {
		t.Fatalf("indexed: plain column %v, creator %v", plain, creator)
	}
}
