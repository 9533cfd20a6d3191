package copyfmt

import (
	"io"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const windowBytes = 64 << 10

// window holds the part of a stream that has been received but not used up.
type window struct {
	source io.Reader
	meter  expr.Meter
	memory []byte
	data   []byte // a part of memory
	err    error  // why no more can be had: io.EOF at the end
}

// has reports whether data holds n bytes, reading as needed. That may move data.
func (w *window) has(n int) bool {
	return len(w.data) >= n || w.fill(n)
}

func (w *window) fill(n int) bool {
	if n > MaxRowBytes {
		w.err = schema.Errorf(schema.LimitExceeded, "COPY row is larger than the limit of %d bytes", MaxRowBytes).
			WithHint("Check that every quote is closed, and that FORMAT matches the data.")
		return false
	}
	for len(w.data) < n && w.err == nil {
		if len(w.data) == cap(w.data) {
			if w.err = w.makeRoom(); w.err != nil {
				return false
			}
		}
		var count int
		count, w.err = w.source.Read(w.data[len(w.data):cap(w.data)])
		w.data = w.data[:len(w.data)+count]
	}
	return len(w.data) >= n
}

// makeRoom grows with the bytes that have arrived, never with a length that the data claims.
func (w *window) makeRoom() error {
	size := min(max(2*len(w.data), windowBytes), MaxRowBytes)
	if size > cap(w.memory) {
		if err := w.meter.Spend(2 * size); err != nil { // and as much for the row without its escapes
			return err
		}
	}
	w.memory = slices.Grow(w.memory[:0], size)
	w.data = append(w.memory, w.data...)
	return nil
}

// take uses up n bytes. They stay valid until the next call of has.
func (w *window) take(n int) []byte {
	taken := w.data[:n]
	w.data = w.data[n:]
	return taken
}

// failure returns why has was false, or nil if the stream just ended.
func (w *window) failure() error {
	if w.err == io.EOF { //nolint:errorlint // a Reader returns io.EOF itself
		return nil
	}
	return w.err
}
