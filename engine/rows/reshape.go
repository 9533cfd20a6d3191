package rows

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// AddColumn adds a column after the others, with the same value in every row.
func (s *Store) AddColumn(def *schema.Column, value schema.Value) {
	s.columns = append(s.columns, newColumn(s.epoch, def))
	c := &s.columns[len(s.columns)-1]
	for row := range s.All() {
		c.set(row, value)
		c.index.add(row, value, s.count)
		if !value.IsNull() {
			*s.tags.Edit(row) |= s.tagBits(len(s.columns)-1, value)
			s.history.Edit(row) // marks its page for the next checkpoint
		}
	}
	if def.Type == schema.Vector {
		s.vector = len(s.columns) - 1
	}
	if def.Created {
		s.created = len(s.columns) - 1
		s.inserted = newColumn(s.epoch, &schema.Column{Type: schema.Timestamptz})
		s.sortByAge()
	}
}

// Reshape moves the store to def, in which one column has changed: convert gives its new values, or is nil if it is
// gone. Rows keep their ages when a CREATED column ceases to be one, and those of no known age are created now.
func (s *Store) Reshape(def *schema.Table, position int, convert func(schema.Value) schema.Value, now schema.Time) {
	old := s.columns[position]
	aged := position == s.created || convert != nil && position == def.Created()
	if aged {
		s.inserted = newColumn(s.epoch, &schema.Column{Type: schema.Timestamptz})
	}
	if aged && def.Created() < 0 {
		for row := range s.All() {
			created := now
			if v := old.value(row); !v.IsNull() {
				created = v.Time()
			}
			s.inserted.set(row, schema.NewTime(created))
		}
	}
	if convert == nil {
		s.columns = slices.Delete(s.columns, position, position+1)
	} else {
		s.columns[position] = newColumn(s.epoch, &def.Columns[position])
		for row := range s.All() {
			c, value := &s.columns[position], convert(old.value(row))
			c.set(row, value)
			c.index.add(row, value, s.count)
		}
	}
	s.key, s.created, s.vector = def.Key(), def.Created(), def.Vector()
	if aged {
		s.sortByAge()
	}
	var values []schema.Value
	for row := range s.All() {
		values = s.AppendValues(values[:0], row)
		s.tags.Set(row, s.tagOf(values))
		s.history.Edit(row)
	}
}
