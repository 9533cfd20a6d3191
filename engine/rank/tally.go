package rank

import (
	"hash/maphash"
	"math/bits"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/rows"
)

// tally counts a page's rows by the value of one column.
type tally struct {
	pace   *pace
	column int
	most   int
	open   int // values that are under the cap, or more than can ever reach it
	// groups is a hash table with room for a whole page of different values.
	groups []group
}

type group struct {
	number int64
	text   string
	count  int
}

var groupSeed = maphash.MakeSeed()

func (t *tally) reset(w *workspace, pageRows int) error {
	size := 1 << bits.Len(uint(pageRows+pageRows/2))
	groups, err := expr.Grow(w.env.Meter, t.groups[:0], size)
	if err != nil {
		return err
	}
	t.pace, t.groups = &w.pace, groups[:size]
	clear(t.groups)
	return w.pace.worked(size / 8)
}

// groupOf returns the group of a row's value, whose count may be zero, or nil for NULL and once the run has failed.
func (t *tally) groupOf(store *rows.Store, row uint32) *group {
	const goldenRatio = 0x9e3779b97f4a7c15
	v := store.Value(t.column, row)
	if !t.pace.handles(v) || v.IsNull() {
		return nil
	}
	number, text := v.Int(), v.Str()
	hash := uint64(number)
	if text != "" {
		hash = maphash.String(groupSeed, text)
	}
	for i := (hash ^ hash>>32) * goldenRatio >> 32; ; i++ {
		g := &t.groups[i&uint64(len(t.groups)-1)]
		if g.count == 0 {
			g.number, g.text = number, text
		}
		if g.number == number && g.text == text {
			return g
		}
	}
}
