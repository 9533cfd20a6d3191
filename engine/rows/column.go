package rows

import (
	"math"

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
	nulls   paged.Bitset
	index   valueIndex
}

// A string's place is its offset above lengthBits bits of length.
const (
	lengthBits = 27
	// MaxValueBytes is the size of the largest value.
	MaxValueBytes = 1<<lengthBits - 1
	// maxBufferGuess bounds how much a page reserves on the evidence of the page before.
	maxBufferGuess = 4 << 20
)

func newColumn(epoch *paged.Epoch, def *schema.Column) column {
	return column{
		typ:     def.Type,
		form:    def.Type.Form(),
		numbers: paged.NewArray[int64](epoch),
		buffers: paged.NewArray[[]byte](epoch),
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
	return schema.View(stringAt(c.buffers.Get(row/paged.PageSize), c.numbers.Get(row)))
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
		if c.numbers.Get(row) != 0 {
			c.numbers.Set(row, 0)
		}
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

func (c *column) setText(row uint32, text string) {
	page := row / paged.PageSize
	places := c.numbers.EditPage(page)
	places[row%paged.PageSize] = 0
	buffer := c.buffers.Edit(page)
	if len(text) > cap(*buffer)-len(*buffer) {
		*buffer = repack(*buffer, places, len(text), c.guessBytes(page))
	}
	places[row%paged.PageSize] = int64(len(*buffer))<<lengthBits | int64(len(text))
	*buffer = append(*buffer, text...)
}

// guessBytes expects a page to be like the one before it, so that a load neither copies much nor wastes much.
func (c *column) guessBytes(page uint32) int {
	if page == 0 {
		return 0
	}
	return min(len(c.buffers.Get(page-1)), maxBufferGuess)
}

// repack moves the strings still in use to a new buffer that has room for more bytes besides.
func repack(old []byte, places *[paged.PageSize]int64, more, guess int) []byte {
	size := more
	for _, place := range places {
		size += int(place & MaxValueBytes)
	}
	if len(old) == 0 && guess >= size {
		size = guess
	} else {
		size += size / 4
	}
	buffer := make([]byte, 0, size)
	for i, place := range places {
		places[i] = int64(len(buffer))<<lengthBits | place&MaxValueBytes
		buffer = append(buffer, stringAt(old, place)...)
	}
	return buffer
}
