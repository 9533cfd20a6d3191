package rank

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const pagedRows = 300

// pagedView has rows that were inserted at positions 1, 2 and so on. Every third has since been deleted.
func pagedView() *View {
	def := &schema.Table{ID: 7, Name: "items", Columns: []schema.Column{{Name: "id", Type: schema.Int8, PrimaryKey: true}}}
	view := &View{Def: def, Rows: rows.New(new(paged.Epoch), def)}
	for key := range int64(pagedRows) {
		view.Position++
		view.Rows.Insert([]schema.Value{schema.NewInt(schema.Int8, key)}, rows.Commit{Position: view.Position})
	}
	for row := uint32(0); row < pagedRows; row += 3 {
		view.Rows.Delete(row)
	}
	return view
}

// FuzzCursor reads its input as a cursor's text, as the body of a cursor whose checksum is right, and as a page.
func FuzzCursor(f *testing.F) {
	view := pagedView()
	text := new(cursor).encodeAfter([]scored{{row: 1}, {row: 200}, {row: 3}}, view)
	body, _ := unwrapCursor(text)
	f.Add([]byte(text))
	f.Add(body)
	f.Fuzz(func(t *testing.T, data []byte) {
		checkCursor(t, string(data), view)
		sealed := binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
		checkCursor(t, base64.RawURLEncoding.EncodeToString(sealed), view)
		checkPage(t, data, view)
	})
}

// checkCursor wants a refusal, or a cursor of distinct live rows, no more than it has served, that can be written
// and read again.
func checkCursor(t *testing.T, text string, view *View) {
	var c, again cursor
	if err := c.decode(text, view); err != nil {
		if refusal, ok := errors.AsType[*schema.Error](err); !ok || refusal.Kind != schema.InvalidArgument {
			t.Fatalf("%q is refused with %v", text, err)
		}
		return
	}
	if c.depth < len(c.rows) || c.depth > maxCursorDepth {
		t.Fatalf("%q has %d rows at depth %d", text, len(c.rows), c.depth)
	}
	for i, row := range c.rows {
		if row >= pagedRows || row%3 == 0 || i > 0 && row <= c.rows[i-1] {
			t.Fatalf("%q has the rows %v", text, c.rows)
		}
	}
	err := again.decode(c.encodeAfter(nil, view), view)
	if err != nil || again.depth != c.depth || !slices.Equal(again.rows, c.rows) {
		t.Fatalf("%+v came back as %+v, %v", c, again, err)
	}
}

// checkPage wants the cursor after a page to name those of its rows that are still there.
func checkPage(t *testing.T, numbers []byte, view *View) {
	var page []scored
	var want []uint32
	for _, number := range slices.Compact(slices.Sorted(slices.Values(numbers))) {
		page = append(page, scored{row: uint32(number)})
		if number%3 != 0 {
			want = append(want, uint32(number))
		}
	}
	slices.Reverse(page)
	var c cursor
	err := c.decode(new(cursor).encodeAfter(page, view), view)
	if err != nil || c.depth != len(page) || !slices.Equal(c.rows, want) {
		t.Fatalf("the rows %v of %d came back as %+v, %v", want, len(page), c, err)
	}
}
