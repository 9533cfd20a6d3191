package growth

import (
	"hash/maphash"
	"maps"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var seed = maphash.MakeSeed()

// tally counts what a commit adds to one table.
type tally struct {
	Table
	// bytes is for what takes memory each time, and the rest counts what takes it only once.
	bytes                 int64
	inserted, lessons     int64
	words, entries, users distinct
	values                []distinct // by column
}

func newTally(table Table) *tally {
	return &tally{Table: table, values: make([]distinct, len(table.def.Columns))}
}

func hashValue(v schema.Value) uint64 {
	return maphash.Comparable(seed, v.Int()) + maphash.String(seed, v.Str())
}

func (t *tally) addEvent(o *record.Op) {
	t.bytes += eventBytes + 2*int64(len(o.Encoded))
	t.entries.add(hashValue(o.Event.Item) * (2*uint64(o.SignalID) + 1))
	if signal := t.def.SignalByID(o.SignalID); o.Event.ID != "" || signal >= 0 && t.def.Signals[signal].Deduplicate {
		t.bytes += idBytes
	}
	if o.Event.User != "" {
		t.lessons++
		t.users.add(maphash.String(seed, o.Event.User))
	}
}

func (t *tally) addValue(c *schema.Column, indexed *distinct, v schema.Value) {
	if v.IsNull() {
		return
	}
	t.bytes += int64(len(v.Str()) + len(v.Str())/4)
	switch {
	case c.Type == schema.Vector:
		t.bytes += nodeBytes + int64(c.Length)
	case c.Type.IsArray():
		for element := range v.Elements() {
			t.addElement(c, indexed, element)
		}
	default:
		t.addElement(c, indexed, v)
	}
}

func (t *tally) addElement(c *schema.Column, indexed *distinct, v schema.Value) {
	if v.Type().Form() != schema.FloatForm && (!c.PrimaryKey || c.Creator) {
		t.bytes += listedBytes
		indexed.add(hashValue(v))
	}
	if c.Weight > 0 {
		t.addWords(v.Str())
	}
}

// addWords is far quicker than the text index's tokenizer, and finds at least as many words. It counts each run of
// letters and digits, each run between spaces that has several of those, and each pair of characters in the scripts
// that may be written without spaces.
func (t *tally) addWords(text string) {
	const threeByteRune, pairBytes = 0xe0, 6
	add := func(word string) {
		if word != "" {
			t.bytes += postingBytes
			t.words.add(maphash.String(seed, word))
		}
	}
	part, chunk := 0, 0
	for i := 0; i <= len(text); i++ {
		switch {
		case i == len(text) || text[i] <= ' ':
			add(text[part:i])
			if chunk < part && part < i {
				add(text[chunk:i])
			}
			part, chunk = i+1, i+1
		case text[i] >= threeByteRune:
			add(text[i:min(i+pairBytes, len(text))])
		case text[i] < 0x80 && text[i]|0x20-'a' >= 26 && text[i]-'0' >= 10:
			add(text[part:i])
			part = i + 1
		}
	}
}

func (t *tally) sum() int64 {
	beyond := func(wanted, spare int64) int64 { return max(wanted-spare, 0) }
	bytes := t.bytes + beyond(t.inserted, t.spareRows)*(rowBytes+cellBytes*int64(len(t.def.Columns)))
	for i := range t.values {
		values := t.values[i].count()
		if !t.def.Columns[i].Creator && values > (t.rows+t.inserted)*2/3 {
			values = min(values, alwaysIndexed) // the index is then given up
		}
		bytes += values * valueBytes
	}
	words := t.words.count()
	bytes += words*wordBytes + beyond(words, t.spareWords)*slotBytes
	bytes += t.entries.count()*entryBytes + t.lessons*lessonBytes + beyond(t.lessons*linkBytes, t.spareLinkBytes)
	tasteBytes := 0
	if vector := t.def.Vector(); vector >= 0 && t.lessons > 0 {
		tasteBytes = 5 * t.def.Columns[vector].Length
	}
	return bytes + t.users.count()*int64(userBytes+tasteBytes)
}

// distinct counts different hashes to within a few percent, in little memory: it keeps only those that start with
// enough zero bits, and asks for one more whenever it has too many.
type distinct struct {
	kept  map[uint64]struct{}
	zeros int
}

func (d *distinct) add(hash uint64) {
	const mostKept = 2048
	if hash>>(63-d.zeros) > 1 {
		return
	}
	if d.kept == nil {
		d.kept = map[uint64]struct{}{}
	}
	d.kept[hash] = struct{}{}
	if len(d.kept) > mostKept {
		d.zeros++
		maps.DeleteFunc(d.kept, func(hash uint64, _ struct{}) bool { return hash>>(63-d.zeros) > 1 })
	}
}

func (d *distinct) count() int64 { return int64(len(d.kept)) << d.zeros }
