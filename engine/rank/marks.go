package rank

const (
	fewMarksBits = 9
	// fewMarks is how many rows a set holds before it changes to a bitmap.
	fewMarks = 1 << fewMarksBits / 2
	// removedMark flags a row that was removed, so that its place still leads on to those after it.
	removedMark = 1 << 31
)

// marks is a set of row numbers that costs its size, not the table's, to empty. While it is small it is a hash table
// that stays in the cache, where a bitmap of the whole table would cost a miss for each row.
type marks struct {
	few   [1 << fewMarksBits]uint32 // the row plus one, or zero
	words []uint64
	added []uint32
	many  bool
	end   uint32
}

// reset empties the set and makes room for rows below end.
func (m *marks) reset(end uint32) {
	if m.many {
		for _, row := range m.added {
			m.words[row/64] = 0
		}
	}
	if len(m.added) > 0 {
		clear(m.few[:])
	}
	m.added, m.many, m.end = m.added[:0], false, end
}

// place returns where a row is in the hash table, or would go.
func (m *marks) place(row uint32) *uint32 {
	const goldenRatio = 0x9e3779b1
	for i := row * goldenRatio >> (32 - fewMarksBits); ; i++ {
		if place := &m.few[i%uint32(len(m.few))]; *place == 0 || *place&^removedMark == row+1 {
			return place
		}
	}
}

func (m *marks) has(row uint32) bool {
	if m.many {
		return m.words[row/64]>>(row%64)&1 != 0
	}
	return *m.place(row) == row+1
}

func (m *marks) add(row uint32) {
	if !m.many && (len(m.added) == fewMarks || m.end >= removedMark) {
		m.changeToBitmap()
	}
	m.added = append(m.added, row)
	if m.many {
		m.words[row/64] |= 1 << (row % 64)
	} else {
		*m.place(row) = row + 1
	}
}

func (m *marks) changeToBitmap() {
	if need := int(m.end/64) + 1; need > len(m.words) {
		m.words = make([]uint64, need+need/8)
	}
	for _, row := range m.added {
		if m.has(row) {
			m.words[row/64] |= 1 << (row % 64)
		}
	}
	m.many = true
}

func (m *marks) remove(row uint32) {
	if m.many {
		m.words[row/64] &^= 1 << (row % 64)
	} else if place := m.place(row); *place != 0 {
		*place |= removedMark
	}
}

// appendAbsent appends the rows that are not in the set. dst may be rows[:0].
func (m *marks) appendAbsent(dst, rows []uint32) []uint32 {
	if len(m.added) == 0 {
		return append(dst, rows...)
	}
	for _, row := range rows {
		if !m.has(row) {
			dst = append(dst, row)
		}
	}
	return dst
}

// addNew adds the rows to the set, and appends those that were not in it. dst may end where rows begins.
func (m *marks) addNew(dst, rows []uint32) []uint32 {
	for _, row := range rows {
		if !m.has(row) {
			m.add(row)
			dst = append(dst, row)
		}
	}
	return dst
}
