package ledger

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/paged"
)

// lanes is how many signals share a directory. A score reads all of a row's signals, and so finds them in one cache
// line.
const lanes = 4

// directory holds, by row, the slot of its entry for each of some signals, or zero.
type directory = paged.Array[[lanes]uint32]

// slotTable is one signal's lane of a directory.
type slotTable struct {
	directory *directory
	number    int // of the lane, counting through all the directories
}

func (t slotTable) get(row uint32) uint32 {
	if page := t.directory.Page(row / paged.PageSize); page != nil {
		return page[row%paged.PageSize][uint(t.number)%lanes]
	}
	return 0
}

func (t slotTable) set(row, slot uint32) { t.directory.Edit(row)[t.number%lanes] = slot }

// freeLane returns the first lane that no signal uses.
func (l *Ledger) freeLane() slotTable {
	number := 0
	for slices.ContainsFunc(l.signals, func(s signal) bool { return s.slots.number == number }) {
		number++
	}
	if number/lanes == len(l.directories) {
		l.directories = append(l.directories, new(paged.NewArray[[lanes]uint32](l.epoch)))
	}
	return slotTable{directory: l.directories[number/lanes], number: number}
}

// Prefetch starts to bring into the cache what any read of the rows needs first.
func (l *Ledger) Prefetch(rows []uint32) {
	for _, d := range l.directories {
		for _, row := range rows {
			d.Prefetch(row)
		}
	}
}
