package rank

// marks is a set of row numbers that costs its size, not the table's, to empty.
type marks struct {
	words []uint64
	added []uint32
}

// reset empties the set and makes room for rows below end.
func (m *marks) reset(end uint32) {
	for _, row := range m.added {
		m.words[row/64] = 0
	}
	m.added = m.added[:0]
	if need := int(end/64) + 1; need > len(m.words) {
		m.words = make([]uint64, need+need/8)
	}
}

func (m *marks) has(row uint32) bool { return m.words[row/64]>>(row%64)&1 != 0 }

func (m *marks) add(row uint32) {
	m.words[row/64] |= 1 << (row % 64)
	m.added = append(m.added, row)
}

func (m *marks) remove(row uint32) { m.words[row/64] &^= 1 << (row % 64) }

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
