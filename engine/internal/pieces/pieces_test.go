package pieces

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// readerOf hands out the pieces in one buffer, as the store may.
func readerOf(page []byte) *Reader {
	buffer := make([]byte, Size)
	next := func() []byte {
		n := copy(buffer, page)
		page = page[n:]
		return buffer[:n]
	}
	return NewReader(next(), next)
}

func TestPiecesJoinToThePlainEncodingAndReadBack(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		// The first value puts the end of a piece at each place in the ones that follow.
		values := []schema.Value{schema.NewText(strings.Repeat("a", Size-4-int(seed))), schema.NewInt(schema.Int8, -1<<62)}
		for range random.IntN(40) {
			length := []int{0, 9, LongBytes, LongBytes + 1, 2 * Size}[random.IntN(5)]
			values = append(values, schema.NewText(strings.Repeat(string(rune('b'+random.IntN(20))), length)),
				schema.Null(schema.Text), schema.NewFloat(schema.Float8, random.Float64()))
		}
		var want, page []byte
		w := Whole(func(_ uint32, data []byte) error {
			page = slices.Clone(data)
			return nil
		})
		err := w.Page(0, func() {
			for _, v := range values {
				w.Value(v)
				want = schema.AppendValue(want, v)
			}
		})
		if err != nil || !bytes.Equal(page, want) || !bytes.Equal(readerOf(page).Rest(), want) || cap(w.Data) > 2*Size {
			t.Fatalf("seed %d: %d bytes, want %d, through a buffer of %d (%v)", seed, len(page), len(want), cap(w.Data), err)
		}
		whole, cut := readerOf(page), readerOf(page[:random.IntN(len(page))])
		for i, v := range values {
			cut.Value(v.Type())
			if whole.Value(v.Type()) != v {
				t.Fatalf("seed %d: value %d differs", seed, i)
			}
		}
		if whole.More() || whole.Err() != nil || cut.Err() == nil {
			t.Fatalf("seed %d: the page ended with %v, and one cut short with %v", seed, whole.Err(), cut.Err())
		}
	}
}
