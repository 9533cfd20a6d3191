package rank

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	cursorVersion = 1
	// maxCursorDepth is the number of rows after which paging ends.
	maxCursorDepth = 10_000
	maxCursorChars = 64 + 8*maxCursorDepth
	checksumBytes  = 4
)

// cursor lists the rows that earlier pages served. A position in the order would be shorter, but scores move between
// pages, and rows would then repeat or be skipped.
//
// Its text is URL-safe base64 of: a version byte; as varints, the table's id, the position of the table's last commit,
// the number of rows served, and the gaps between the sorted row numbers; and a CRC-32. A row inserted after that
// position has a reused number, and is not the row that was served.
type cursor struct {
	depth int
	rows  []uint32
}

func (c *cursor) decode(text string, view *View) error {
	c.depth, c.rows = 0, c.rows[:0]
	if text == "" {
		return nil
	}
	body, ok := unwrapCursor(text)
	if !ok {
		return invalidCursor()
	}
	d := schema.NewDecoder(body)
	version, table, position, depth := d.Byte(), d.Uvarint(), d.Uvarint(), d.Uvarint()
	for listed, row := uint64(0), uint64(0); d.More(); listed++ {
		previous := row
		row += d.Uvarint()
		// The checksum finds accidents only: anyone can write a cursor that has the right one.
		if listed >= depth || listed > 0 && row <= previous {
			return invalidCursor()
		}
		if row < uint64(view.Rows.End()) && view.Rows.Live().Has(uint32(row)) && view.Rows.Born(uint32(row)) <= position {
			c.rows = append(c.rows, uint32(row))
		}
	}
	if d.Err() != nil || version != cursorVersion || depth > maxCursorDepth ||
		table != uint64(view.Def.ID) || position > view.Position {
		return schema.Errorf(schema.InvalidArgument, "cursor expired").
			WithDetail(`It was not made on "%s" as that table now is.`, view.Def.Name).
			WithHint("Start again from the first page.")
	}
	c.depth = int(depth)
	return nil
}

func invalidCursor() error {
	return schema.Errorf(schema.InvalidArgument, "invalid cursor").
		WithHint("Pass the _next_cursor of the previous page unchanged, or NULL for the first page.")
}

// CursorPosition returns the log position that a node must have reached to honour a cursor, or zero if it is none.
func CursorPosition(text string) uint64 {
	body, ok := unwrapCursor(text)
	if !ok {
		return 0
	}
	d := schema.NewDecoder(body)
	_, _ = d.Byte(), d.Uvarint()
	return d.Uvarint()
}

func unwrapCursor(text string) ([]byte, bool) {
	if len(text) > maxCursorChars {
		return nil, false
	}
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(data) <= checksumBytes {
		return nil, false
	}
	body, sum := data[:len(data)-checksumBytes], data[len(data)-checksumBytes:]
	return body, crc32.ChecksumIEEE(body) == binary.LittleEndian.Uint32(sum)
}

// encodeAfter returns the cursor that has also served the page.
func (c *cursor) encodeAfter(page []scored, view *View) string {
	c.rows = appendRows(c.rows, page)
	slices.Sort(c.rows)
	data := append(make([]byte, 0, 32+3*len(c.rows)), cursorVersion)
	data = binary.AppendUvarint(data, uint64(view.Def.ID))
	data = binary.AppendUvarint(data, view.Position)
	data = binary.AppendUvarint(data, uint64(c.depth+len(page)))
	previous := uint32(0)
	for _, row := range c.rows {
		data = binary.AppendUvarint(data, uint64(row-previous))
		previous = row
	}
	data = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return base64.RawURLEncoding.EncodeToString(data)
}
