// Package pieces writes and reads a stored page as a run of pieces, so that no page has to be in memory whole, however
// long its values or lists.
//
// A page is its pieces joined. Each but the last has [Size] bytes, and they are cut with no regard to the content. A
// [Writer] or a [Reader] serves one goroutine, and keeps its first error to be checked once.
package pieces

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// Size is the length of a piece. It is stored, and must not change. Pebble reuses its buffers for blocks this small.
	Size = 64 << 10
	// LongBytes is the length past which a string is given memory of its own. No vector is longer.
	LongBytes = 16 << 10

	// stringTag starts the stored form of a string.
	stringTag = 3
)

// Writer cuts the pages of one part into pieces.
type Writer struct {
	// Data is what has not been passed on. Append short things to it, and call [Writer.Spill] between them.
	Data []byte

	put         func(page, piece uint32, data []byte) error
	page, piece uint32
	err         error
}

// NewWriter returns a writer that calls put with each piece, whose data is good during the call only.
func NewWriter(put func(page, piece uint32, data []byte) error) *Writer { return &Writer{put: put} }

// Whole returns a writer that joins the pieces again, and calls save with each page.
func Whole(save func(page uint32, data []byte) error) *Writer {
	var joined []byte
	return NewWriter(func(page, piece uint32, data []byte) error {
		joined = append(joined[:piece*Size], data...)
		if len(data) == Size {
			return nil
		}
		return save(page, joined)
	})
}

// Page stores what fill writes as one page. Its last piece is short, if need be empty.
func (w *Writer) Page(page uint32, fill func()) error {
	w.page, w.piece, w.Data = page, 0, w.Data[:0]
	fill()
	w.Spill()
	w.pass(w.Data)
	return w.err
}

// Spill passes on the pieces that are full.
func (w *Writer) Spill() {
	for len(w.Data) >= Size {
		w.pass(w.Data[:Size])
		w.Data = append(w.Data[:0], w.Data[Size:]...)
	}
}

func (w *Writer) pass(data []byte) {
	if w.err == nil {
		w.err = w.put(w.page, w.piece, data)
	}
	w.piece++
}

// Write implements [io.Writer].
func (w *Writer) Write(data []byte) (int, error) {
	w.text(schema.View(data))
	return len(data), w.err
}

func (w *Writer) text(text string) {
	for w.Spill(); text != "" && w.err == nil; w.Spill() {
		n := min(len(text), Size-len(w.Data))
		w.Data, text = append(w.Data, text[:n]...), text[n:]
	}
}

// Value writes what [schema.AppendValue] appends.
func (w *Writer) Value(v schema.Value) {
	if text := v.Str(); len(text) > LongBytes {
		w.Data = binary.AppendUvarint(append(w.Data, stringTag), uint64(len(text)))
		w.text(text)
		return
	}
	w.Data = schema.AppendValue(w.Data, v)
	w.Spill()
}
