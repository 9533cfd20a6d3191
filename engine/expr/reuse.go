package expr

import (
	"math"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Work is reused only in batches of these sizes: a smaller one would not repay it, and a larger one would hold much memory.
const minReusedRows, maxReusedRows = 64, 1024

// batchReads lets an expression that names a signal several times read it once for a batch.
type batchReads struct {
	rows   []uint32
	reads  []schema.Read
	values []float64 // len(rows) for each read
}

func (b *batchReads) begin(rows []uint32) {
	b.rows, b.reads, b.values = nil, b.reads[:0], b.values[:0]
	if len(rows) >= minReusedRows && len(rows) <= maxReusedRows {
		b.rows = rows
	}
}

// signal is [Source.Signal]. A branch of a CASE asks for only some of the batch's rows, and that read is not kept.
func (b *batchReads) signal(source Source, read schema.Read, rows []uint32, out []float64) {
	const maxReads = 8
	whole := len(b.rows) > 0 && len(rows) == len(b.rows) && &rows[0] == &b.rows[0]
	if i := slices.Index(b.reads, read); whole && i >= 0 {
		copy(out[:len(rows)], b.values[i*len(rows):])
		return
	}
	source.Signal(read, rows, out)
	if whole && len(b.reads) < maxReads {
		b.reads, b.values = append(b.reads, read), append(b.values, out[:len(rows)]...)
	}
}

// applyOnce spares a costly function the operands that it has just had. Most rows have one of a few small counts.
func applyOnce(function func(float64) float64, x []float64, mask int, out []float64) {
	const slotBits, scatter = 6, 0x9e3779b97f4a7c15
	var operands [1 << slotBits]uint64
	var results [1 << slotBits]float64
	results[0] = function(0) // no other slot is looked in for the zero that it starts with
	for i := range out {
		bits := math.Float64bits(x[i&mask])
		slot := bits * scatter >> (64 - slotBits)
		if operands[slot] != bits {
			operands[slot], results[slot] = bits, function(x[i&mask])
		}
		out[i] = results[slot]
	}
}
