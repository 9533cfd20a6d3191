package rows

import (
	"math"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/pieces"
	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// column holds one value for each row, with no pointer per row.
type column struct {
	typ  schema.Type
	form schema.Form
	// numbers holds an integer, a float's bits, or where a string lies in its page's buffer.
	numbers paged.Array[int64]
	// buffers holds the strings of each page of rows. A buffer is only appended to, and replaced when it is full.
	buffers paged.Array[[]byte]
	// long holds the strings of over longBytes, each in memory of its own. So a buffer stays within a few megabytes.
	long  paged.Array[string]
	nulls paged.Bitset
	index valueIndex
}

// A string's place is its offset above lengthBits bits of length.
const (
	lengthBits = 27
	// MaxValueBytes is the size of the largest value.
	MaxValueBytes = 1<<lengthBits - 1
	longBytes     = pieces.LongBytes
	// longPlace is the place of every long string. It has no length, as it takes none of the buffer.
	longPlace = -1 << lengthBits

	// A buffer is tightened once more than one part in wasteShare is no longer in use, and over leastWasteBytes.
	wasteShare      = 8
	leastWasteBytes = 256
	// A loaded page keeps at most one part in spareShare of spare room.
	spareShare = 64
)

func newColumn(epoch *paged.Epoch, def *schema.Column) column {
	return column{
		typ:     def.Type,
		form:    def.Type.Form(),
		numbers: paged.NewArray[int64](epoch),
		buffers: paged.NewArray[[]byte](epoch),
		long:    paged.NewArray[string](epoch),
		nulls:   paged.NewBitset(epoch),
		index:   newValueIndex(epoch, def),
	}
}

func (c *column) value(row uint32) schema.Value {
	switch {
	case c.nulls.Has(row):
		return schema.Null(c.typ)
	case c.form == schema.IntForm:
		return schema.NewInt(c.typ, c.numbers.Get(row))
	case c.form == schema.FloatForm:
		return schema.NewFloat(c.typ, math.Float64frombits(uint64(c.numbers.Get(row))))
	default:
		return schema.NewString(c.typ, c.text(row))
	}
}

func (c *column) text(row uint32) string {
	buffer, place := c.buffers.Get(row/paged.PageSize), c.numbers.Get(row)
	if place < 0 {
		return *c.long.At(row)
	}
	return schema.View(stringAt(buffer, place))
}

func stringAt(buffer []byte, place int64) []byte {
	return buffer[place>>lengthBits:][:place&MaxValueBytes]
}

func (c *column) fill(rows []uint32, out *schema.Batch) {
	out.Reset(c.typ, len(rows))
	switch c.form {
	case schema.IntForm:
		for i, row := range rows {
			out.Ints[i] = c.numbers.Get(row)
		}
	case schema.FloatForm:
		for i, row := range rows {
			out.Floats[i] = math.Float64frombits(uint64(c.numbers.Get(row)))
		}
	case schema.StringForm:
		for i, row := range rows {
			out.Strings[i] = c.text(row)
		}
	}
	if c.nulls.Empty() {
		return
	}
	for i, row := range rows {
		if c.nulls.Has(row) {
			out.SetNull(i)
		}
	}
}

func (c *column) set(row uint32, v schema.Value) {
	if v.IsNull() {
		c.nulls.Add(row)
		c.clear(row)
		return
	}
	c.nulls.Remove(row)
	switch c.form {
	case schema.IntForm:
		c.numbers.Set(row, v.Int())
	case schema.FloatForm:
		c.numbers.Set(row, int64(math.Float64bits(v.Float())))
	case schema.StringForm:
		c.setText(row, v.Str())
	}
}

// clear lets go of a row's value.
func (c *column) clear(row uint32) {
	number := c.numbers.Get(row)
	if number == longPlace && c.form == schema.StringForm {
		c.long.Set(row, "")
	}
	if number != 0 {
		c.numbers.Set(row, 0)
	}
}

func (c *column) setText(row uint32, text string) {
	if len(text) > longBytes {
		c.keepLong(row, strings.Clone(text))
		return
	}
	c.clear(row)
	page := row / paged.PageSize
	places := c.numbers.EditPage(page)
	buffer := c.buffers.Edit(page)
	if len(text) > cap(*buffer)-len(*buffer) {
		*buffer = repack(*buffer, places, c.nextCapacity(page, usedBytes(places)+len(text)))
	}
	places[row%paged.PageSize] = int64(len(*buffer))<<lengthBits | int64(len(text))
	*buffer = append(*buffer, text...)
}

// keepLong makes text itself, and no copy, the row's value.
func (c *column) keepLong(row uint32, text string) {
	c.nulls.Remove(row)
	c.numbers.Set(row, longPlace)
	c.long.Set(row, text)
}

// nextCapacity expects a new page to be like the one before it, so that a load neither copies much nor wastes much.
func (c *column) nextCapacity(page uint32, needed int) int {
	if page > 0 && len(c.buffers.Get(page)) == 0 {
		if guess := len(c.buffers.Get(page - 1)); guess >= needed {
			return guess
		}
	}
	return needed + needed/4
}

// tighten frees the strings that a page no longer uses, if they are enough to pay for moving the others.
func (c *column) tighten(page uint32) {
	buffer := c.buffers.Get(page)
	if len(buffer) == 0 {
		return
	}
	used := usedBytes(c.numbers.Page(page))
	if used == 0 || len(buffer)-used > max(len(buffer)/wasteShare, leastWasteBytes) {
		c.buffers.Set(page, repack(buffer, c.numbers.EditPage(page), used))
	}
}

// trim gives up a loaded page's spare room, so that a state takes no more memory after a restart than before it.
func (c *column) trim(page uint32) {
	if buffer := c.buffers.Get(page); cap(buffer)-len(buffer) > max(len(buffer)/spareShare, leastWasteBytes) {
		c.buffers.Set(page, append(make([]byte, 0, len(buffer)), buffer...))
	}
}

func usedBytes(places *[paged.PageSize]int64) (used int) {
	for _, place := range places {
		used += int(place & MaxValueBytes)
	}
	return used
}

// repack moves the strings still in use to a new buffer.
func repack(old []byte, places *[paged.PageSize]int64, capacity int) []byte {
	buffer := make([]byte, 0, capacity)
	for i, place := range places {
		if place != longPlace {
			places[i] = int64(len(buffer))<<lengthBits | place&MaxValueBytes
			buffer = append(buffer, stringAt(old, place)...)
		}
	}
	return buffer
}
