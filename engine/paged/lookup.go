package paged

// Lookup is a hash table from keys to ids that stores no keys: it keeps each id beside 32 bits of its key's hash, and
// asks the caller whether an id has the key sought. Unlike a map it holds no pointers and can be in a snapshot.
type Lookup struct {
	slots Array[uint64] // hash<<32 | id+1, or zero; open addressing with linear probing
	mask  uint32
	count uint32
}

// NewLookup returns an empty table whose snapshots are counted by epoch.
func NewLookup(epoch *Epoch) Lookup {
	return Lookup{slots: NewArray[uint64](epoch), mask: PageSize - 1}
}

// Len returns the number of ids in the table.
func (l *Lookup) Len() int { return int(l.count) }

// Find returns the id stored under hash for which matches is true.
func (l *Lookup) Find(hash uint32, matches func(id uint32) bool) (uint32, bool) {
	for i := hash & l.mask; ; i = (i + 1) & l.mask {
		slot := l.slots.Get(i)
		if slot == 0 {
			return 0, false
		}
		if slotHash(slot) == hash && matches(uint32(slot)-1) {
			return uint32(slot) - 1, true
		}
	}
}

// Insert stores id under hash. The pair must not be in the table.
func (l *Lookup) Insert(hash, id uint32) {
	if l.count >= l.mask/8*5 {
		l.grow()
	}
	l.place(newSlot(hash, id))
	l.count++
}

// Delete removes id from under hash, if it is there.
func (l *Lookup) Delete(hash, id uint32) {
	hole := hash & l.mask
	for ; l.slots.Get(hole) != newSlot(hash, id); hole = (hole + 1) & l.mask {
		if l.slots.Get(hole) == 0 {
			return
		}
	}
	// Closing the gap, rather than leaving a tombstone, keeps probes short under any amount of churn.
	for i := (hole + 1) & l.mask; l.slots.Get(i) != 0; i = (i + 1) & l.mask {
		slot := l.slots.Get(i)
		if (i-slotHash(slot))&l.mask >= (i-hole)&l.mask {
			l.slots.Set(hole, slot)
			hole = i
		}
	}
	l.slots.Set(hole, 0)
	l.count--
}

func (l *Lookup) place(slot uint64) {
	i := slotHash(slot) & l.mask
	for l.slots.Get(i) != 0 {
		i = (i + 1) & l.mask
	}
	l.slots.Set(i, slot)
}

func (l *Lookup) grow() {
	old := l.slots
	l.slots = NewArray[uint64](old.epoch)
	l.mask = l.mask<<1 | 1
	for _, page := range old.pages {
		if page == nil {
			continue
		}
		for _, slot := range page {
			if slot != 0 {
				l.place(slot)
			}
		}
	}
}

func newSlot(hash, id uint32) uint64 { return uint64(hash)<<32 | uint64(id+1) }

func slotHash(slot uint64) uint32 { return uint32(slot >> 32) }
